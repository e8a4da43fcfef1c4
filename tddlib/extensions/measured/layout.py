"""From an array with named axes, and the part of it that is picked, to rows of channels."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from tddlib.extensions.measured.formats import Picks
from tddlib.maths.arrays import ComplexArray, squared
from tddlib.plumbing import checks

DRAWS = ("draw", "drop", "subcarrier", "time")  # names for one kind of axis
AXES = ("antenna", "user", *DRAWS, "position", "station", "complex")
ORDER = ("station", "position", "draw", "user", "antenna")
DELAYS = ("path", "tap", "delay", "cluster", "ray")  # names for an axis that must be combined
COMBINE = (
    "Delay paths are parts of one channel, not draws of it: first sum over them, for the channel "
    "at the carrier, or transform them to subcarriers (numpy.fft.fft, for evenly spaced taps)"
)


class Axis(NamedTuple):
    """An axis as the user named it."""

    name: str
    number: int  # its place in `axes`
    picked: range | list[int]

    @property
    def kind(self) -> str:
        return "draw" if self.name in DRAWS else self.name

    @property
    def label(self) -> str:
        return f"{self.name} (axis {self.number})"


class Layout:
    """The user's `axes` and `select`. Call it with a shape for the indices to read."""

    def __init__(self, axes: object, select: object) -> None:
        if not isinstance(select, Mapping | None):
            raise ValueError(f"select = {select!r}: must be like {{'antenna': range(8)}}")
        self.given, self.select = axes, select or {}

    def __call__(self, shape: tuple[int, ...], contents: str) -> Picks:
        names = _names(self.given, shape, contents)
        places = [p for p, length in enumerate(shape) if len(names) == len(shape) or length != 1]
        picks: list[range | list[int]] = [range(length) for length in shape]
        for key, wanted in self.select.items():
            place = places[_number(key, names)]
            picks[place] = _indices(f"select[{key!r}]", wanted, shape[place])
        self.axes = [Axis(name, n, picks[places[n]]) for n, name in enumerate(names)]
        for axis in self.axes:
            if axis.name == "station" and len(axis.picked) > 1:
                raise ValueError(
                    f"the channels of {len(axis.picked)} stations cannot serve as one station's: "
                    f"pick one, with select={{'station': 0}}; {contents}"
                )
        return picks

    def arrange(self, data: np.ndarray, contents: str) -> tuple[ComplexArray, list[Axis]]:
        """A complex copy with its axes in `ORDER`, and those axes."""
        data, axes = data.reshape([len(axis.picked) for axis in self.axes]), list(self.axes)
        parts = [data]
        for axis in [axis for axis in axes if axis.name == "complex"]:
            if len(axis.picked) != 2 or np.iscomplexobj(data) or len(parts) > 1:
                raise ValueError(
                    f"one axis may be 'complex': a real array's, of length 2; {contents}"
                )
            parts = list(np.moveaxis(data, axis.number, 0))
            axes.remove(axis)
        if len(parts) == 1 and not np.iscomplexobj(data):
            raise ValueError(
                "the channels are real numbers: give both parts, as variable=['real part', "
                f"'imaginary part'] or as an axis named 'complex'; {contents}"
            )
        order, kinds = [], [axis.kind for axis in axes]
        for kind in ORDER:
            places = [place for place, other in enumerate(kinds) if other == kind]
            if kind in ("position", "draw") and len(places) > 1:
                # The axis along which rows differ most goes outermost: the data is split on it.
                places.sort(key=lambda place: _likeness(parts, place, kinds))
            order += places
        values = np.empty(parts[0].transpose(order).shape, np.result_type(data.dtype, np.complex64))
        for target, part in zip(
            [values] if len(parts) == 1 else [values.real, values.imag], parts, strict=True
        ):
            target[...] = part.transpose(order)
        kept = [axes[place] for place in order if kinds[place] != "station"]
        return values.reshape([len(axis.picked) for axis in kept]), kept


def count(axes: Sequence[Axis], *kinds: str) -> int:
    """The length of the axes of these kinds, once they are merged."""
    return math.prod(len(axis.picked) for axis in axes if axis.kind in kinds)


def _name(given: object) -> str:
    return str(given).strip().lower().removesuffix("s")


def _names(axes: object, shape: tuple[int, ...], contents: str) -> list[str]:
    long = [length for length in shape if length != 1]
    names = []
    if isinstance(axes, Sequence | np.ndarray) and not isinstance(axes, str):
        names = [_name(name) for name in axes]
    if not names or len(names) not in (len(shape), len(long)) or 0 in shape:
        raise ValueError(
            f"axes = {axes!r} does not fit the shape {shape}: list one of {', '.join(AXES)} for "
            f"each axis (those of length 1 may all be left out); {contents}. {COMBINE}"
        )
    for name in names:
        if name in DELAYS:
            raise ValueError(f"axis {name!r} cannot be used as it is. {COMBINE}; {contents}")
        if name not in AXES:
            raise ValueError(
                f"unknown axis {name!r}: {checks.suggest(name, AXES)}; {contents}. {COMBINE}"
            )
    if "antenna" not in names:
        raise ValueError(f"axes = {axes!r} names no 'antenna' axis; {contents}")
    if "user" in names and "position" in names:
        raise ValueError(
            f"axes = {axes!r} has both fixed users and a pool of positions: if the users move "
            f"from draw to draw, name both axes 'position'; {contents}"
        )
    return names


def _number(key: object, names: list[str]) -> int:
    """The place in `axes` of a key of `select`: a name, or the place itself."""
    found = [n for n, name in enumerate(names) if _name(key) in (name, str(n))]
    if len(found) > 1:
        raise ValueError(f"select: {key!r} names axes {found}: use one of those numbers as the key")
    if not found:
        raise ValueError(f"select: no axis {key!r}: give one of {names}, or its place from 0")
    return found[0]


def _indices(name: str, wanted: Any, length: int) -> range | list[int]:
    """From a slice, a range, the text "start:stop:step", a mask, a list or one index."""
    if isinstance(wanted, str) and re.fullmatch(r"\s*\d*\s*(:\s*\d*\s*){1,2}", wanted):
        wanted = slice(*(int(part) if part.strip() else None for part in wanted.split(":")))
    if isinstance(wanted, slice):
        with suppress(TypeError, ValueError):
            wanted = range(length)[wanted] if (wanted.stop or 0) <= length else [wanted.stop - 1]
    if (
        isinstance(wanted, range)
        and wanted
        and wanted.step > 0
        and 0 <= wanted[0] <= wanted[-1] < length
    ):
        return wanted
    listed = np.ravel(checks.plain(wanted[: length + 1] if isinstance(wanted, range) else wanted))
    listed = np.flatnonzero(listed) if listed.dtype == bool and len(listed) == length else listed
    found = [checks.whole(name, index, 0, length - 1) for index in listed.tolist()]
    if not found or len(set(found)) < len(found):
        raise ValueError(f"{name} must pick at least one index, and none twice")
    return found


def _likeness(parts: list[np.ndarray], axis: int, kinds: Sequence[str]) -> float:
    """The mean squared correlation between rows that are neighbours along an axis."""
    antennas = tuple(place for place, kind in enumerate(kinds) if kind == "antenna")
    index = [slice(16) if place == axis else slice(None) for place in range(len(kinds))]
    for place in sorted(set(range(len(kinds))) - {axis, *antennas}):  # a sample of a large array
        index[place] = slice(None, None, parts[0][tuple(index)].size // 2**19 + 1)
    along = sum(
        unit * part[tuple(index)].astype(complex)
        for unit, part in zip((1, 1j), parts, strict=False)
    )
    along = np.nan_to_num(along, posinf=0, neginf=0)
    before, after = np.delete(along, -1, axis), np.delete(along, 0, axis)
    most = (squared(before).sum(antennas) * squared(after).sum(antennas)).sum()
    return float(squared((before * after.conj()).sum(antennas)).sum() / most) if most else 0.0
