"""Snakemake's `config`: checked, and turned into each notebook's parameters."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import yaml

from tddlib import checks
from tddlib.workflow.notebooks import Notebook

KEYS = ("quick", "seed", "notebooks")
RESERVED = ("quick", "output_dir")


class Settings(NamedTuple):
    """The kind of build, and the values that papermill injects into each notebook."""

    quick: bool
    parameters: dict[str, dict[str, Any]]


def read_config(config: Mapping[str, Any], notebooks: Sequence[Notebook]) -> Settings:
    """Raise ValueError for any key or parameter that would otherwise be ignored."""
    _known("config", config, KEYS)
    quick = _typed(config.get("quick", False))
    if quick not in (True, False):
        raise ValueError(f"config: quick = {quick!r}: must be true or false")
    shared: dict[str, Any] = {"quick": bool(quick)}
    if config.get("seed") is not None:
        shared["seed"] = checks.whole("config: seed", _typed(config["seed"]), 0, checks.MAX_SEED)

    overrides = _known("config: notebooks", config.get("notebooks"), [n.name for n in notebooks])
    parameters = {}
    for notebook in notebooks:
        where = f"config: notebooks: {notebook.name}"
        names = [name for name in notebook.defaults if name not in RESERVED]
        chosen = {key: value for key, value in shared.items() if key in notebook.defaults}
        for name, value in _known(where, overrides.get(notebook.name), names).items():
            chosen[name] = _like(f"{where}: {name}", value, notebook.defaults[name])
        parameters[notebook.name] = chosen
    return Settings(bool(quick), parameters)


def _known(where: str, mapping: object, names: Sequence[str]) -> Mapping[str, Any]:
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise ValueError(f"{where} = {mapping!r}: must be a set of `key: value` pairs")
    for key in mapping:
        if key not in names:
            raise ValueError(f"{where}: unknown key {key!r}: {checks.suggest(key, names)}")
    return mapping


def _typed(value: Any) -> Any:
    """Values from the command line arrive as text, even inside lists."""
    if isinstance(value, str):
        with suppress(yaml.YAMLError):
            value = yaml.safe_load(value)
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)  # YAML takes 1e4 for text
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return [_typed(item) for item in value] if isinstance(value, list) else value


def _like(where: str, value: Any, default: Any) -> Any:
    if isinstance(default, str):
        return str(value)
    value = _typed(value)
    if isinstance(default, list) and not isinstance(value, list):
        raise ValueError(f"{where} = {value!r}: must be a list, such as {default}")
    if isinstance(default, int | float) and not isinstance(value, int | float):
        raise ValueError(f"{where} = {value!r}: must be a number, such as {default}")
    return value
