"""From an array with named axes to clean rows of channels."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tddlib import checks
from tddlib.arrays import ComplexArray, IntArray, hermitian, row_power, squared

AXES = ("antenna", "user", "draw", "position", "complex")
SCALES = ("each", "common", "none")


class Rows(NamedTuple):
    """Stored channels, in their stored order."""

    values: ComplexArray  # (rows, K, M), or (rows, 1, M) for a pool of positions
    unit: IntArray  # the draw or position of each row, numbered 0, 1, ... with no gaps
    pool: bool
    missing: int
    repeated: int


def arrange(data: np.ndarray, axes: object, contents: str) -> Rows:
    """Merge repeated axes, and drop the rows that are missing or are exact repeats."""
    names = _names(axes, data.shape, contents)
    if len(names) != data.ndim:
        data = data.squeeze()
    if "complex" in names:
        parts = np.moveaxis(data, names.index("complex"), 0)
        if len(parts) != 2 or np.iscomplexobj(parts) or names.count("complex") > 1:
            raise ValueError(f"one axis may be 'complex': a real array's, of length 2; {contents}")
        data, names = parts[0] + 1j * parts[1], [name for name in names if name != "complex"]
    if not np.iscomplexobj(data):
        raise ValueError(
            "the channels are real numbers: give both parts, as variable=['real part', "
            f"'imaginary part'] or as an axis named 'complex'; {contents}"
        )
    data = np.where(np.isfinite(data), data, np.nan).astype(np.complex128, copy=False)
    order, shape = [], []
    for kind in ("position", "draw", "user", "antenna"):
        own = [axis for axis, name in enumerate(names) if name == kind]
        if kind in ("position", "draw") and len(own) > 1:
            # Rows that are most alike go side by side, so that they land in one chunk.
            own.sort(key=lambda axis: _likeness(data, axis, names))
        order += own
        shape.append(math.prod(data.shape[axis] for axis in own))
    values = np.ascontiguousarray(data.transpose(order)).reshape(-1, *shape[2:])

    power = row_power(values)
    present = (np.isfinite(power) & (power > 0)).all(axis=1)
    if not present.any():
        raise ValueError(
            "every row is missing: each holds NaN, or is all zeros. Leave out any dead antenna "
            f"or absent user, by passing a slice of the array; {contents}"
        )
    first = {hash(values[row].tobytes()): row for row in np.flatnonzero(present)[::-1]}
    kept = np.sort(list(first.values()))
    pool = "position" in names
    unit = np.unique(kept // shape[1] if pool else kept, return_inverse=True)[1]
    return Rows(values[kept], unit, pool, int((~present).sum()), int(present.sum()) - len(kept))


def scaled(rows: Rows, scale: str) -> Rows:
    """Unit mean power for each user or position, or for the whole set, or as stored."""
    if scale not in SCALES:
        raise ValueError(f"scale = {scale!r}: {checks.suggest(scale, SCALES)}")
    power = row_power(rows.values) / rows.values.shape[-1]
    if scale == "none":
        return rows
    if scale == "common":
        return rows._replace(values=rows.values / np.sqrt(power.mean()))
    if rows.pool:
        mean = (np.bincount(rows.unit, power[:, 0]) / np.bincount(rows.unit))[rows.unit, None]
    else:
        mean = power.mean(axis=0)
        _warn_of_path_loss(rows.values, power)
    return rows._replace(values=rows.values / np.sqrt(mean)[..., None])


def _names(axes: object, shape: tuple[int, ...], contents: str) -> list[str]:
    long = [length for length in shape if length != 1]
    listed = isinstance(axes, Sequence | np.ndarray) and not isinstance(axes, str)
    names = [str(name).strip().lower().removesuffix("s") for name in axes] if listed else []  # type: ignore[attr-defined]
    if not listed or len(names) not in (len(shape), len(long)):
        raise ValueError(
            f"axes = {axes!r} does not fit the shape {shape}: list one of {', '.join(AXES)} for "
            f"each axis (those of length 1 may all be left out); {contents}"
        )
    for name in names:
        if name not in AXES:
            raise ValueError(f"unknown axis {name!r}: {checks.suggest(name, AXES)}; {contents}")
    if "antenna" not in names:
        raise ValueError(f"axes = {axes!r} names no 'antenna' axis; {contents}")
    if "user" in names and "position" in names:
        raise ValueError(
            f"axes = {axes!r} has both fixed users and a pool of positions: if the users move "
            f"from draw to draw, name both axes 'position'; {contents}"
        )
    return names


def _likeness(data: ComplexArray, axis: int, names: Sequence[str]) -> float:
    """The mean squared correlation between rows that are neighbours along an axis."""
    antennas = tuple(place for place, name in enumerate(names) if name == "antenna")
    along = np.nan_to_num(data.take(np.arange(min(data.shape[axis], 16)), axis))
    before, after = np.delete(along, -1, axis), np.delete(along, 0, axis)
    most = (squared(before).sum(antennas) * squared(after).sum(antennas)).sum()
    return float(squared((before * after.conj()).sum(antennas)).sum() / most) if most else 0.0


def _warn_of_path_loss(values: ComplexArray, power: np.ndarray) -> None:
    """Gaussian fading spreads a user's power by Tr(R²) / Tr(R)², and little more."""
    some = values[:: len(values) // 200 + 1].swapaxes(0, 1)
    some = some / np.sqrt(row_power(some))[..., None]
    fading = squared(some @ hermitian(some)).mean(axis=(1, 2))
    if np.median(power.var(axis=0) / power.mean(axis=0) ** 2 / np.maximum(fading, 0.05)) > 3:
        warnings.warn(
            "a user's power varies from draw to draw far more than fading would, so path loss "
            "counts as fading. If each draw has new users, name both axes 'position'",
            stacklevel=4,
        )
