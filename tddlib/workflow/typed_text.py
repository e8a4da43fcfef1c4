"""YAML as people type it and as Windows saves it. Values stay text until a key asks for a type."""

import codecs
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from tddlib import checks

MAX_BYTES = 1_000_000
DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
SPACES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""})
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


def read_document(path: Path) -> Node:
    """Parse a file in UTF-8, UTF-16 or Windows-1252."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES:,} bytes")
    text = _decode(raw).translate(SPACES).rstrip("\x1a").expandtabs(2)
    try:
        document = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        line = mark.line if mark else 0
        shown = "".join(text.splitlines()[line : line + 1]).strip()[:60]
        raise ValueError(f"line {line + 1}, {shown!r}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError):
        raise ValueError("not a YAML text file") from None
    if document is None or is_blank(document):
        raise ValueError("the file is empty")
    return document


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", "replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    if b"\0" in raw[:2]:  # UTF-16 with no mark
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be", "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def is_blank(node: Node) -> bool:
    """Whether a key was given no value."""
    return isinstance(node, ScalarNode) and node.value.strip().lower() in ("", "~", "null")


def as_mapping(node: Node, known: Sequence[str], inside: str = "") -> dict[str, Node]:
    """The values by key, in any letter case. Unknown and repeated keys are errors."""
    if not isinstance(node, MappingNode):
        raise ValueError(
            f"{_line(node)}{inside}expected `key: value`, with a space after the colon"
        )
    found: dict[str, Node] = {}
    for key_node, value in node.value:
        typed = as_text("a key", key_node)
        key = re.sub(r"[\s-]+", "_", typed.translate(DASHES).lower())
        if key not in known:
            hint = "write decimals with a point" if key.isdigit() else checks.suggest(key, known)
            raise ValueError(f"{_line(key_node)}{inside}unknown key {typed!r}: {hint}")
        if key in found:
            raise ValueError(f"{_line(key_node)}{inside}key {key!r} is repeated: give it once")
        found[key] = value
    return found


def as_text(key: str, node: Node) -> str:
    """A single value, as typed."""
    if not isinstance(node, ScalarNode):
        raise ValueError(f"{_line(node)}{key}: expected a single value")
    return node.value.strip()


def as_list(key: str, node: Node, decimals: bool = False) -> list[Node]:
    """The items of a list; a single value counts as a list of one.

    With `decimals`, a list such as [0,5, 1,5] is refused: it may be two numbers or four.
    """
    if not isinstance(node, SequenceNode):
        return [node]
    scalars = [item for item in node.value if isinstance(item, ScalarNode)]
    pairs = list(itertools.pairwise(scalars))
    tight = [b.start_mark.index == a.end_mark.index + 1 for a, b in pairs]
    for (a, b), close in zip(pairs, tight, strict=True):
        if decimals and close and not all(tight) and b.value[:1].isdigit():
            raise ValueError(
                f"{_line(a)}{key}: '{a.value},{b.value}' looks like a decimal comma: "
                "write decimals with a point, and put a space after each comma"
            )
    return list(node.value)


def as_number(key: str, node: Node) -> int | float:
    """A number such as 8, 8.0 or 1e4; for a key that ends in _db, also "10 dB"."""
    typed = as_text(key, node)
    text = typed.translate(DASHES).strip("“”‘’").lower()
    if key.endswith("_db"):
        text = text.removesuffix("db").strip()
    problem = ""
    if re.search(r"\d,\d", text):
        problem = (
            "has a comma: write decimals with a point, no thousands separator, and lists in [ ]"
        )
    elif key in ("draws", "coherence") and re.fullmatch(r"\d{1,3}\.\d{3}", text):
        problem = "is ambiguous: write a whole number, with no thousands separator"
    elif not NUMBER.fullmatch(text) or len(text) > 100:
        problem = "is not a number" if text else "has no value"
    if problem:
        raise ValueError(f"{_line(node)}{key}: {typed[:60]!r} {problem}")
    if text.lstrip("+-").isdigit():
        return int(text)
    return int(float(text)) if float(text).is_integer() and abs(float(text)) < 1e15 else float(text)


def _line(node: Node) -> str:
    return f"line {node.start_mark.line + 1}: "
