"""The build's settings, read by the rules of `typed_text`, as each notebook's parameters."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from tddkit import typed_text as typed
from tddkit.project import Notebook
from tddlib.plumbing import checks

KEYS = ("quick", "seed", "solutions", "notebooks")
WITHOUT_SOLUTIONS = "without solutions"  # among a job's values; no parameter can have this name
RESERVED = ("quick", "output_dir")

# Values not yet read, with where each was typed, by key: ("seed",) or (notebook, parameter).
Entries = dict[tuple[str, ...], tuple[str, Node]]


class Settings(NamedTuple):
    """The kind of build, and the values that papermill injects into each notebook."""

    quick: bool
    parameters: dict[str, dict[str, Any]]


def read_config(
    config: Mapping[str, Any],
    notebooks: Sequence[Notebook],
    files: Sequence[Path] = (),
    arguments: Sequence[str] = (),
    refused: Collection[str] = (),
) -> Settings:
    """Raise ValueError for any key or value that would otherwise be ignored or misread.

    `files` and `arguments` ("key=value") are what the user typed, each overriding those before
    it. `config` is Snakemake's own reading, and serves only where they are not given.
    """
    texts = [(f"--config {a[:40]}", a.replace("=", ": ", 1)) for a in arguments]
    if not files and not arguments:
        texts = [("config", json.dumps(config, default=str, ensure_ascii=False))]
    entries: Entries = {}
    for where, source in [*((Path(file).name, Path(file)) for file in files), *texts]:
        with _inside(where):
            text = typed.read_text(source) if isinstance(source, Path) else str(source)
            for key, node in _entries(typed.parse(text), notebooks, refused):
                entries[key] = where, node

    shared: dict[str, Any] = {"quick": False}
    solutions = True
    own: dict[str, dict[str, Any]] = {notebook.name: {} for notebook in notebooks}
    defaults = {notebook.name: notebook.defaults for notebook in notebooks}
    for key, (where, node) in entries.items():
        with _inside(": ".join([where, *key[:-1]])):
            if len(key) == 2:
                own[key[0]][key[1]] = _like(key[1], node, defaults[key[0]][key[1]])
            elif key == ("quick",):
                shared["quick"] = not typed.is_blank(node) and typed.as_flag("quick", node)
            elif key == ("solutions",):
                solutions = typed.is_blank(node) or typed.as_flag("solutions", node)
            elif not typed.is_blank(node):
                shared["seed"] = checks.whole(
                    "seed", typed.as_number("seed", node), 0, checks.MAX_SEED
                )
    parameters = {
        name: {key: value for key, value in shared.items() if key in defaults[name]} | own[name]
        for name in own
    }
    for notebook in notebooks:
        if notebook.has_solutions and not solutions:
            parameters[notebook.name][WITHOUT_SOLUTIONS] = True
    return Settings(shared["quick"], parameters)


@contextmanager
def _inside(where: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def _entries(
    document: Node | None, notebooks: Sequence[Notebook], refused: Collection[str]
) -> Iterator[tuple[tuple[str, ...], Node]]:
    def mapping(node: Node | None, known: Sequence[str], inside: str) -> dict[str, Node]:
        return {} if node is None or typed.is_blank(node) else typed.as_mapping(node, known, inside)

    top = mapping(document, KEYS, "")
    yield from (((key,), top[key]) for key in ("quick", "seed", "solutions") if key in top)
    names = [*(notebook.name for notebook in notebooks), *refused]
    given = mapping(top.get("notebooks"), names, "notebooks: ")
    for notebook in notebooks:
        known = [name for name in notebook.defaults if name not in RESERVED]
        for name, node in mapping(given.get(notebook.name), known, f"{notebook.name}: ").items():
            yield (notebook.name, name), node


def _like(name: str, node: Node, default: Any) -> Any:
    """A value of the same kind as the notebook's own."""
    if isinstance(default, str):
        return typed.as_text(name, node)
    if isinstance(node, ScalarNode) and node.value.lstrip().startswith(("[", "{")):
        node = typed.parse(node.value) or node  # a list that was quoted for the shell
    if isinstance(default, bool):
        return typed.as_flag(name, node)
    if isinstance(default, int | float):
        if isinstance(node, MappingNode | SequenceNode) or not any(map(str.isdigit, node.value)):
            raise ValueError(f"{name}: must be a number, such as {default}")
        return typed.as_number(name, node)
    if not isinstance(default, list | tuple):
        return typed.as_any(name, node)
    if not isinstance(node, SequenceNode):
        raise ValueError(f"{name}: must be a list, such as {list(default)}")
    if default and all(isinstance(item, str) for item in default):
        return [typed.as_text(name, item) for item in node.value]
    return typed.as_any(
        name, node, numeric=bool(default) and all(type(v) in (int, float) for v in default)
    )
