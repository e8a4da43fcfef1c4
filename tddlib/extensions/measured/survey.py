"""Look at stored data as an engineer would, for what is no channel."""

from typing import NamedTuple

import numpy as np

from tddlib.extensions.measured.layout import Axis, count
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray, hermitian, squared

# dB by which a slice must stand apart, at the least. Users and positions differ by path loss too.
APART = {"draw": 8, "antenna": 15, "user": 25, "position": 25}
NO_CHANNEL = 15  # dB apart, past which the slices of a draw axis are left out
STILL = 0.03  # of a row's power: with less variation than this, a user hardly fades
OFFSET = 0.25  # of the power


class Survey(NamedTuple):
    """What one pass over the axes found."""

    power: FloatArray  # of each row, an antenna, (rows, K); 0 where a value is missing
    wanted: BoolArray  # the rows that lie in no slice that was left out, (rows,)
    levels: dict[str, tuple[np.ndarray, FloatArray]]  # by axis: indices, and their power in dB
    findings: list[str]


def survey(values: ComplexArray, axes: list[Axis], keep_all: bool) -> Survey:
    """Measure the power along each axis of `values`, and name the slices that stand apart."""
    parts = values.view(values.real.dtype).reshape(*values.shape, 2)
    power = np.einsum("...i,...i->...", parts, parts)
    known = np.isfinite(power)
    power[~known] = 0
    rows = [axis.kind in ("position", "draw") for axis in axes]
    wanted, levels, findings = np.ones(values.shape[: sum(rows)], dtype=bool), {}, []
    for place, axis in enumerate(axes):
        others = tuple(n for n in range(len(axes)) if n != place)
        seen = known.sum(others)
        level = 10 * np.log10(power.sum(others, dtype=float) / np.maximum(seen, 1) + 1e-300)
        level[level < -2999] = np.nan
        levels[axis.label] = np.array(axis.picked), level
        empty = np.isnan(level) & ((seen > 0) | (not rows[place]))  # a missing row is only counted
        odd = [(empty, "holds only zeros or NaN", rows[place])]
        for group, gap in _apart(level, axis.kind, power.size // len(level)):
            what = "stronger than the rest, as an offset is"
            if gap < 0:
                what = "weaker than the rest, so it may hold only noise"
            leave = axis.kind == "draw" and abs(gap) >= NO_CHANNEL and not keep_all
            odd.append((group, f"is {abs(gap):.0f} dB {what}", leave))
        for group, text, leave in odd:
            if group.any():
                fate = "It is left out" if leave else "It is kept; `select` can leave it out"
                findings.append(
                    f"{axis.label} at {_runs(levels[axis.label][0][group])} {text}. {fate}"
                )
                if leave and group is not empty:
                    wanted[(slice(None),) * place + (group,)] = False
    shape = -1, count(axes, "user"), count(axes, "antenna")
    by_row = power.reshape(shape).mean(axis=2, dtype=float) * known.reshape(shape).all(axis=2)
    return Survey(by_row, wanted.ravel(), levels, findings)


def _apart(level: FloatArray, kind: str, entries: int) -> list[tuple[BoolArray, float]]:
    """Groups of slices further from the rest than fading could put them, and how far in dB.

    The rest are taken for gamma variables of their own spread, each a mean of `entries` at most.
    Along draws they may be few, since most of a band can be empty.
    """
    from scipy.special import gammaincinv

    ranked, least = np.sort(level[np.isfinite(level)]), APART[kind]
    found: dict[bool, tuple[BoolArray, float]] = {}
    for cut in np.sort(np.argsort(np.diff(ranked))[-4:]) + 1:
        weak = len(ranked) - cut >= len(ranked) * (0.1 if kind == "draw" else 0.5)
        odd, rest = (ranked[:cut], ranked[cut:]) if weak else (ranked[cut:], ranked[:cut])
        if len(rest) < 3 or ranked[cut] - ranked[cut - 1] < least / 2:
            continue
        middle = np.median(rest)
        spread = 0.23 * 1.48 * np.median(abs(rest - middle)) * (1 + 3 / len(rest))  # in nepers
        shape = min(0.5 + 1 / (spread**2 + 1e-6), entries)
        by_chance = -10 * np.log10(gammaincinv(shape, 1e-3 / len(ranked)) / shape)
        if abs(odd - middle).min() > max(least, by_chance) and (weak or weak not in found):
            found[weak] = np.isin(level, odd), float(np.median(odd) - middle)
    return list(found.values())


def overlaps(rows: ComplexArray) -> FloatArray:
    """The squared correlation of each pair of a user's rows: (n, K, M) to (K, n, n)."""
    unit = (rows / np.linalg.norm(rows, axis=2, keepdims=True)).swapaxes(0, 1)
    return squared(unit @ hermitian(unit))


def sameness(rows: ComplexArray, pool: bool) -> list[str]:
    """Findings on a sample of the rows, (n, K, M): too little fading, or a common offset."""
    findings, (_, users, antennas) = [], rows.shape
    power, mean = squared(rows).mean(axis=(0, 2)), rows.mean(axis=0)
    varies = 1 - squared(mean).mean(axis=1) / power
    if antennas > 2:  # a scene is just as still if each row has a phase of its own
        varies = np.minimum(varies, 1 - overlaps(rows).mean(axis=(1, 2)))
    if (still := varies < STILL).any():
        findings.append(
            f"the rows{'' if pool else f' of user {_runs(np.flatnonzero(still))}'} hardly vary: "
            f"what changes is {10 * np.log10(max(varies[still].max(), 1e-16)):.0f} dB of their "
            "power. The estimator then learns the channel itself and the pilots do not matter, "
            "so the rate is that of one static scene"
        )
    shared = squared(mean.mean()) if antennas > 1 else 0.0  # by all antennas; then by all users
    if pool or users > 1:
        total = squared(mean.sum(axis=0)) - squared(mean).sum(axis=0) * (not pool)
        shared = max(shared, total.mean() / max(users * (users - 1), 1))
    if shared > (OFFSET + 4 / len(rows)) * power.mean() and not still.all():
        findings.append(
            f"a common offset holds {shared / power.mean():.0%} of the power "
            f"({10 * np.log10(shared / power.mean()):.1f} dB). It is kept, as a line of sight: "
            "subtract it if it is the receiver's own"
        )
    return findings


def _runs(indices: np.ndarray) -> str:
    """ "0–5, 32, 59–63"."""
    indices = np.sort(indices)
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    words = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    if len(words) > 12:
        return f"{', '.join(words[:12])} and more, {len(indices):,} in all,"
    return ", ".join(words)
