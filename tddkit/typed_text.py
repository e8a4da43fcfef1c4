"""YAML as people type it and as Windows saves it. Values stay text until a key asks for a type."""

import codecs
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from tddlib import scenario
from tddlib.plumbing import checks
from tddlib.plumbing.settings import Shape

MAX_BYTES = 1_000_000
DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
SPACES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""})
NUMBER = re.compile(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)(e[-+]?\d+)?")
FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
MAX_VALUES = 100_000  # in one setting; a few aliases can stand for billions
# By the end of a key: the most that it can count. Past that, "64,128" is not one number.
COUNTS = {
    **{name: s.limits[1] for name, s in scenario.SETTINGS.items() if s.shape is Shape.WHOLE},
    **dict.fromkeys(["draws", "samples", "sizes", "steps", "words", "seed"], math.inf),
}
# A scheme's options, as in "ZF [power=beam, estimator=LS]". Inside a [list] or a {mapping}, YAML
# would take their brackets and commas for its own, so it is shown Unicode's noncharacters instead.
OPTIONS = re.compile(r"(?<=[\w)])(?: *\[\s*\w+\s*=[^][{}:#]*\])+")
HIDDEN = str.maketrans("[],", "\ufdd0\ufdd1\ufdd2")
SHOWN = {hidden: shown for shown, hidden in HIDDEN.items()}


class _Loader(yaml.BaseLoader):
    """Gives back the brackets and commas that were hidden."""

    def compose_scalar_node(self, anchor: Any) -> ScalarNode:
        node = super().compose_scalar_node(anchor)
        node.value = node.value.translate(SHOWN)
        return node


def read_document(path: Path) -> Node:
    """Parse a file that must not be empty."""
    document = parse(read_text(path))
    if document is None or is_blank(document):
        raise ValueError("the file is empty")
    return document


def read_text(path: Path) -> str:
    """A file in UTF-8, UTF-16 or Windows-1252."""
    try:
        if path.exists() and not path.is_file():
            raise ValueError("is not a file")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES:,} bytes")
    return _decode(raw)


def parse(text: str) -> Node | None:
    """The tree of a YAML text, with every value still as it was typed."""
    text = text.translate(SPACES).rstrip("\x1a").expandtabs(2)
    try:
        return yaml.compose(OPTIONS.sub(lambda found: found[0].translate(HIDDEN), text), _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        line = mark.line if mark else 0
        shown = "".join(text.splitlines()[line : line + 1]).strip()[:60]
        raise ValueError(f"line {line + 1}, {shown!r}: not valid YAML: {error.problem}") from None
    except (OverflowError, ValueError):
        raise ValueError("not valid YAML: a \\U escape is not a character") from None
    except (yaml.YAMLError, RecursionError):
        raise ValueError("not a YAML text file") from None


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


def as_mapping(
    node: Node,
    known: Sequence[str],
    inside: str = "",
    elsewhere: Mapping[str, str] | None = None,
    budget: Iterator[int] | None = None,
) -> dict[str, Node]:
    """The values by key, in any letter case. Unknown and repeated keys are errors.

    `elsewhere` says, of keys that are known in another place, where they belong.
    """
    budget = budget or iter(range(MAX_VALUES))
    if next(itertools.islice(budget, len(node.value), None), None) is None:
        raise ValueError(f"{_line(node)}{inside}too many values are merged with <<")
    if not isinstance(node, MappingNode):
        raise ValueError(
            f"{_line(node)}{inside}expected `key: value`, with a space after the colon"
        )
    found: dict[str, Node] = {}
    merged: dict[str, Node] = {}
    for key_node, value in node.value:
        typed = as_text("a key", key_node)
        key = typed if typed in known else re.sub(r"[\s-]+", "_", typed.translate(DASHES).lower())
        if key == "<<" and value is not node:  # YAML's way to share settings
            for shared in reversed(as_items(value)):
                merged |= as_mapping(shared, known, inside, elsewhere, budget)
            continue
        if key not in known and elsewhere and key in elsewhere:
            raise ValueError(f"{_line(key_node)}{inside}{key} {elsewhere[key]}")
        if key not in known:
            comma = "write decimals with a point, and no thousands separator"
            hint = comma if key.isdigit() else checks.suggest(key, known)
            raise ValueError(f"{_line(key_node)}{inside}unknown key {typed[:60]!r}: {hint}")
        if key in found:
            raise ValueError(f"{_line(key_node)}{inside}key {key!r} is repeated: give it once")
        found[key] = value
    return merged | found


def as_text(key: str, node: Node) -> str:
    """A single value, as typed."""
    if not isinstance(node, ScalarNode):
        raise ValueError(f"{_line(node)}{key}: expected a single value")
    with suppress(UnicodeError):  # an escaped surrogate pair is one character
        return node.value.strip().encode("utf-16", "surrogatepass").decode("utf-16")
    raise ValueError(f"{_line(node)}{key}: a \\u escape is not a character")


def as_flag(key: str, node: Node) -> bool:
    """True or false, yes or no, on or off, 1 or 0."""
    text = as_text(key, node)
    if (flag := (FLAGS | {"1": True, "0": False}).get(text.lower())) is None:
        raise ValueError(f"{_line(node)}{key}: {text[:60]!r} must be true or false")
    return flag


def as_items(node: Node) -> list[Node]:
    """The items of a list; a single value counts as a list of one."""
    return list(node.value) if isinstance(node, SequenceNode) else [node]


def as_list(key: str, node: Node) -> list[Node]:
    """`as_items`, refusing a comma that may lie inside a number, as in [0,5, 1,5]."""
    scalars = [item for item in as_items(node) if isinstance(item, ScalarNode)]
    pairs = list(itertools.pairwise(scalars))
    tight = [b.start_mark.index == a.end_mark.index + 1 for a, b in pairs]
    spaced, most = not all(tight), _most(key)
    for a, b in itertools.compress(pairs, tight):
        joined, fault = f"{a.value},{b.value}", ""
        if re.fullmatch(r"[-+]?\d{1,3},\d{3}", joined) and (
            b.value[0] == "0" or spaced and abs(int(a.value + b.value)) <= (most or 0)
        ):
            fault = "looks like one number with a thousands comma: leave that comma out"
        elif most is None and re.match(r"\d" if spaced else r"0\d", b.value):
            fault = "looks like a decimal comma: write decimals with a point"
        if fault:
            raise ValueError(
                f"{_line(a)}{key}: {joined[:60]!r} {fault}, and put a space after each comma"
            )
    return as_items(node)


def as_number(key: str, node: Node) -> int | float:
    """A number such as 8, 8.0, 1e4 or 10_000; for a key that ends in _db, also "10 dB"."""
    typed = as_text(key, node)
    text = typed[:200].translate(DASHES).strip("“”‘’").lower()
    if key.endswith("_db"):
        text = text.removesuffix("db").strip()
    if key.endswith("_deg"):
        text = re.sub(r"\s*(°|deg(rees)?)$", "", text)
    problem = ""
    if re.search(r"\d,\d", text):
        problem = (
            "has a comma: write decimals with a point, no thousands separator, and lists in [ ]"
        )
    elif re.search(r"\d\s*(:|\.\.)\s*-?\d", text):
        problem = "is not a number: ranges are not read, so list the values"
    elif re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) and 1000 * float(text) <= (_most(key) or 0):
        problem = "is ambiguous: write a whole number, with no thousands separator"
    elif len(typed) > 100 or not NUMBER.fullmatch(text):
        problem = "is not a number" if text else "has no value"
    if problem:
        raise ValueError(f"{_line(node)}{key}: {typed[:60]!r} {problem}")
    if text.lstrip("+-").replace("_", "").isdigit():
        return int(text)
    return int(float(text)) if float(text).is_integer() and abs(float(text)) < 1e15 else float(text)


def as_numbers(key: str, node: Node, most: int = checks.MAX_USERS) -> Any:
    """One number, or a list with one for each user."""
    if not isinstance(node, SequenceNode):
        return as_number(key, node)
    if len(node.value) > most:
        raise ValueError(f"{key} has {len(node.value)} values: the limit is {most} users")
    return [as_number(key, item) for item in as_list(key, node)]


def as_any(key: str, node: Node, numeric: bool | type[complex] = False) -> Any:
    """Nested lists and mappings. Unless `numeric`, what does not look like a number stays text."""
    budget = iter(range(MAX_VALUES))

    def read(node: Node, depth: int) -> Any:
        if next(budget, None) is None or depth > 20:
            raise ValueError(f"{_line(node)}{key}: too many values, or nested too deep")
        if isinstance(node, SequenceNode):
            return [read(item, depth + 1) for item in as_list(key, node)]
        if isinstance(node, MappingNode) and not numeric:
            return {as_text(key, name): read(item, depth + 1) for name, item in node.value}
        text = as_text(key, node).translate(DASHES).lower()
        if numeric is complex and text.endswith(("i", "j")):
            with suppress(ValueError):
                return complex(text[:-1].replace(" ", "") + "j")
        if numeric or re.fullmatch(r"[-+.]{0,2}\d[\d\s.,:_e+-]*", text[:200]) and not node.style:
            return as_number(key, node)
        if NUMBER.fullmatch(text[:200]):
            return as_number(key, node)
        return None if is_blank(node) or text == "none" else FLAGS.get(text, as_text(key, node))

    return read(node, 0)


def _most(key: str) -> float | None:
    return next((most for end, most in COUNTS.items() if key.endswith(end)), None)


def _line(node: Node) -> str:
    return f"line {node.start_mark.line + 1}: "
