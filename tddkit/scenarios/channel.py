"""The `channel` key of a scenario file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from tddkit import typed_text as typed
from tddkit.scenarios.keys import CHANNELS, OF_A_CHANNEL, homes
from tddkit.scenarios.values import PAPERS, as_path, as_setting
from tddlib.extensions.correlated.scattering import Scattering
from tddlib.extensions.correlated.supplied import Correlated
from tddlib.extensions.measured import Measured
from tddlib.extensions.measured.files import read_array
from tddlib.extensions.measured.layout import AXES
from tddlib.extensions.reduced import Rayleigh
from tddlib.fading import Channel
from tddlib.plumbing import checks
from tddlib.plumbing.input_arrays import complex_array
from tddlib.points import Values


class HasData(Exception):
    """The file names channel data, and the reader was asked to load none."""


class ChannelReader(NamedTuple):
    """Reads channels whose paths are relative to `folder`."""

    folder: Path
    load: bool = True

    def __call__(self, node: Node) -> Channel | None:
        model, given = _model(node)
        if model == "scattering":
            options: Values = {key: as_setting(key, value, False) for key, value in given.items()}
            return Scattering(**options)
        if "reduced" in given:
            return Rayleigh(typed.as_flag("reduced", given["reduced"]))
        if model == "correlated":
            return Correlated(**{key: self._matrix(key, value) for key, value in given.items()})
        if model == "measured":
            scale = typed.as_text("scale", given["scale"]).lower() if "scale" in given else "each"
            listed = isinstance(given["file"], SequenceNode)
            paths = [self._path(item) for item in typed.as_items(given["file"])]
            return Measured(
                paths if listed else paths[0],
                _words("variable", given),
                _words("axes", given),
                scale=scale,
                select=_select(given["select"]) if "select" in given else None,
                keep_all="keep_all" in given and typed.as_flag("keep_all", given["keep_all"]),
            )
        return None

    def _path(self, node: Node) -> Path:
        if not self.load:
            raise HasData
        return as_path("file", node, self.folder)

    def _matrix(self, key: str, node: Node) -> np.ndarray:
        if isinstance(node, SequenceNode):
            return complex_array(key, typed.as_any(key, node, numeric=complex))
        given = {"file": node}
        if isinstance(node, MappingNode):
            given = typed.as_mapping(node, ("file", "variable"), f"{key}: ")
        if "file" not in given:
            raise ValueError(f"{key}: file is missing")
        return read_array(self._path(given["file"]), _words("variable", given))[0]


def _model(node: Node) -> tuple[str, dict[str, Node]]:
    """The model's name, which its keys imply if it is not given, and those keys."""
    if isinstance(node, ScalarNode):
        name, given = node.value.strip().lower(), {}
    else:
        given = typed.as_mapping(node, ["model", *CHANNELS, *OF_A_CHANNEL], "channel: ", homes())
        name = next((model for model, keys in CHANNELS.items() if set(keys) & set(given)), "")
        if len(given) == 1 and set(given) <= set(CHANNELS):  # the form `scattering: {...}`
            name, inner = given.popitem()
            given = typed.as_mapping(inner, CHANNELS[name], f"channel: {name}: ", homes())
        elif "model" in given:
            name = typed.as_text("model", given.pop("model")).lower()
    if name not in (*CHANNELS, *PAPERS):
        raise ValueError(
            f"channel: unknown model {name[:60]!r}: {checks.suggest(name, [*CHANNELS, 'iid'])}"
        )
    given = {key: value for key, value in given.items() if not typed.is_blank(value)}
    if name in PAPERS:
        name = "rayleigh"
    for key in set(given) - set(CHANNELS[name]):
        raise ValueError(f"channel: the {name} model has no key {key!r}")
    if name != "rayleigh" and CHANNELS[name][0] not in given:
        raise ValueError(f"channel: the {name} model needs {CHANNELS[name][0]}")
    return name, given


def _select(node: Node) -> dict[Any, Any]:
    """By axis: an index, a list of them, or start:stop as in Python."""
    keys = [*AXES, *(f"{name}s" for name in AXES), *map(str, range(32))]
    found: dict[Any, Any] = {}
    for key, value in typed.as_mapping(node, keys, "select: ").items():
        ranged = isinstance(value, ScalarNode) and ":" in value.value
        found[key] = value.value if ranged else typed.as_any("select", value, numeric=True)
    return found


def _words(key: str, given: dict[str, Node]) -> Any:
    return (
        [typed.as_text(key, item) for item in typed.as_items(given[key])] if key in given else None
    )
