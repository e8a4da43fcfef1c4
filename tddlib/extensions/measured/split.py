"""Split stored rows in two, so that the estimator learns from none that resemble those scored.

Two rows' likeness is their squared correlation about the mean, less that of two rows at random.
"""

from typing import NamedTuple

import numpy as np

from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray, hermitian, squared
from tddlib.plumbing.streams import rayleigh

CHUNKS, FEWEST_CHUNKS = 24, 4  # in each half; a chunk counts as one observation
SPANS = 4  # the least length of a chunk, in spans over which rows stay alike
SAMPLE_ENTRIES = 2**19  # handled at once
MOST_SORTED = 2048  # rows searched for neighbours that were shuffled apart
UNFADED = 0.13  # the amplitudes' share of the variation: 0.21 or more if rows fade, 0 if they don't
CLUMP = 8  # the fewest near copies that can be told from neighbours by chance


class Split(NamedTuple):
    """Of the units: draws, or positions."""

    chunk: IntArray  # even to learn from, odd to score, and −1 for neither, (units,)
    independent: float  # how many of them there are, in effect
    lags: IntArray  # and the likeness of units that far apart
    likeness: FloatArray
    shuffled: bool


def split(values: ComplexArray, first: IntArray, outer: IntArray, pool: bool) -> Split:
    """`first` is each unit's first row of `values`, (rows, K, M); `outer` its outermost index."""
    if values.shape[2] == 1:  # one number has no direction
        values = values.swapaxes(1, 2)
    units: IntArray = np.arange(len(first))
    mean = values[spread(first, values)].mean(axis=0)
    lags, likeness, span = _decay(values, first, mean)
    order = None if span > 1 else _unshuffled(values, first, mean, pool)
    if order is not None:
        units, outer = order, np.arange(len(order))
        lags, likeness, span = _decay(values, first[order], mean)
    group, independent = np.arange(len(units)), len(units) / span
    _, starts, whole = np.unique(outer, return_index=True, return_inverse=True)
    if span > 1 and 2 * FEWEST_CHUNKS <= len(starts) < len(units):
        group, span = whole, _decay(values, first[starts], mean)[2]
        independent = min(independent, len(starts) / span) if span > 1 else independent
    size = group[-1] + 1
    chunks = int(np.clip(size / (2 * SPANS * span if span > 1 else 2), FEWEST_CHUNKS, CHUNKS))
    number = np.arange(size) * 2 * chunks // size
    guard = int(min(span * (span > 1), size / chunks / 8))
    near = np.convolve(number % 2, np.ones(2 * guard + 1), "same") > 0
    chunk = np.full(len(first), -1)
    chunk[units] = np.where(near & (number % 2 == 0), -1, number)[group]
    return Split(chunk, independent, lags, likeness, order is not None)


def spread(rows: IntArray, values: ComplexArray, most: int = 512) -> IntArray:
    """Some of these rows of `values`, evenly spaced."""
    count = min(len(rows), most, max(SAMPLE_ENTRIES * most // 512 // values[0].size, 16))
    return rows[np.linspace(0, len(rows) - 1, count).astype(int)]


def _directions(rows: ComplexArray) -> ComplexArray:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-30)


def _decay(
    values: ComplexArray, rows: IntArray, mean: ComplexArray
) -> tuple[IntArray, FloatArray, float]:
    """Lags, the likeness at each, and its sum over all lags, for the user who fades most slowly."""
    rng = np.random.default_rng(0)

    def alike(these: IntArray, those: IntArray) -> FloatArray:
        a, b = (_directions(values[rows[some]] - mean) for some in (these, those))
        return squared((a * b.conj()).sum(axis=-1))

    some = spread(np.arange(4 * len(rows)), values) % len(rows)
    chance = alike(some, (some + rng.integers(1, len(rows), len(some))) % len(rows))
    base, lags = chance.mean(axis=0), np.unique(np.geomspace(1, len(rows) // 2, 24).astype(int))
    room, curve, going = np.maximum(1 - base, 0.05), [], np.ones(len(base), dtype=bool)
    for lag in lags:
        starts = np.sort(rng.permutation(len(rows) - lag)[: len(some)])
        excess = (alike(starts, starts + lag).mean(axis=0) - base) / room
        noise = chance.std(axis=0) / room * np.sqrt(1 / len(starts) + 1 / len(some))
        going &= excess > np.minimum(0.02 + 4 * noise, 0.8) / (1 if lag == 1 else 3)
        curve.append([excess, excess * going])
    excess, counted = np.array(curve).swapaxes(0, 1)
    spans = 1 + 2 * np.array(
        [np.interp(np.arange(1, lags[-1] + 1), lags, c).sum() for c in counted.T]
    )
    return lags, excess[:, spans.argmax()], float(spans.max())


def _unshuffled(
    values: ComplexArray, first: IntArray, mean: ComplexArray, pool: bool
) -> IntArray | None:
    """An order of the units, or of a sample, that puts alike ones together; None if none are.

    Between independent rows, a nearest neighbour has a random phase, and is no nearer than among
    Gaussian rows. Independent positions can lie near each other, so a pool must show both signs.
    Independent lines of sight show both too, since a few angles fix each one.
    """
    units = spread(np.arange(len(first)), values, MOST_SORTED)
    rows = (values[first[units]] - mean).astype(np.complex64).swapaxes(0, 1)
    rows /= max(abs(rows).max(), 1e-30)
    probes = np.arange(len(units))[:: len(units) // 256 + 1]

    def likeness(among: ComplexArray, some: IntArray) -> FloatArray:
        found = np.zeros((len(some), among.shape[1]), dtype=np.float32)
        for directions in map(_directions, among):
            found += squared(directions[some] @ hermitian(directions)) / len(among)
        found[np.arange(len(some)), some] = 0
        return found

    near, rng = likeness(rows, probes), np.random.default_rng(0)
    roots = [np.asarray(np.linalg.qr(part, mode="r")) for part in rows]
    gaussian = np.array([rayleigh(rng, len(units), len(r)).astype(r.dtype) @ r for r in roots])
    misses = [1 - np.quantile(x.max(axis=1), 0.75) for x in (near, likeness(gaussian, probes))]
    turn = np.angle((rows[:, probes] * rows[:, near.argmax(axis=1)].conj()).sum(axis=(0, 2)))
    signs = misses[0] < 0.6 * misses[1] - 1e-3, np.cos(turn).mean() > max(0.4, 4 / len(turn) ** 0.5)
    if not (all(signs) if pool else any(signs)):
        return None
    stored = values[first[units]]
    if _unfaded(stored) and not _clumped(near) and (_phase_follows_angle(stored) or not signs[1]):
        # Unless the users move together, the rows lie no nearer than their angles put them.
        apart = likeness(np.array([rng.permutation(part) for part in rows]), probes)
        if len(rows) == 1 or misses[0] > 0.6 * (1 - np.quantile(apart.max(axis=1), 0.75)):
            return None
    everyone = np.concatenate(
        [likeness(rows, some) for some in np.array_split(np.arange(len(units)), 8)]
    )
    return units[_chain(everyone, _chain(everyone, 0)[-1])]


def _unfaded(rows: ComplexArray) -> bool:
    """Whether rows, (n, K, M), differ in their antennas' phases alone, as lines of sight do."""
    directions = _directions(rows.astype(complex))
    in_amplitude = abs(directions).var(axis=0).sum(axis=-1)
    in_all = 1 - squared((directions[1:] * directions[:-1].conj()).sum(axis=-1)).mean(axis=0)
    return bool((in_amplitude < UNFADED * in_all).all())


def _phase_follows_angle(rows: ComplexArray) -> bool:
    """Whether rows, (n, K, M), of like direction all share a phase, as steering vectors do.

    On a track only the very nearest share it, since the phase turns faster than the direction.
    """
    directions = _directions(rows[:, 0].astype(complex))
    overlap = directions[:256] @ hermitian(directions)
    np.fill_diagonal(overlap, 0)
    alike = squared(overlap) >= 0.7 * squared(overlap).max(axis=1, keepdims=True)
    turn = np.angle(overlap[alike])
    # With the phase taken at the array's centre, the two endfire directions may differ in sign.
    return bool(max(np.cos(turn).mean(), np.cos(2 * turn).mean()) > 0.5)


def _clumped(likeness: FloatArray) -> bool:
    """Whether most rows have a group of near copies, and then a gap to all the others."""
    distance = np.sort(1 - likeness, axis=1)[:, CLUMP - 1 : -1].clip(1e-5)
    return bool(np.median((distance[:, 1:] / distance[:, :-1]).max(axis=1)) > 2)


def _chain(likeness: FloatArray, start: int) -> list[int]:
    """Prim's order: next comes the row most like any so far. It ends at one end of a series."""
    order, pull = [start], likeness[start].copy()
    for _ in range(len(likeness) - 1):
        pull[order[-1]] = np.nan  # which `maximum` keeps
        order.append(int(np.nanargmax(pull)))
        pull = np.maximum(pull, likeness[order[-1]])
    return order
