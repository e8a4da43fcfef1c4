"""Take path loss out of stored channels, and leave the fading in where the data allows."""

import numpy as np

from tddlib.extensions.measured.survey import overlaps
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray
from tddlib.plumbing import checks

SCALES = ("each", "common", "none")
WINDOWS = (65, 17)  # neighbouring positions that may share a path loss


def path_gains(
    power: FloatArray, unit: IntArray, pool: bool, sample: ComplexArray, scale: str
) -> tuple[FloatArray, str, list[str]]:
    """What to divide each row's `power`, (rows, K), by; that in words; and what must be warned of.

    `unit` is each row's position, and `sample` some of the rows, (n, K, M).
    """
    if scale not in SCALES:
        raise ValueError(f"scale = {scale!r}: {checks.suggest(scale, SCALES)}")
    level = 10 * np.log10(power.mean())
    if scale == "none":
        shifted = (
            f"the stored mean power is {level:+.1f} dB an antenna, not 0 dB, and scale='none' "
            "leaves it, so every SNR is shifted by that much. The default scale takes path loss out"
        )
        return np.ones((1, 1)), "It was left so", [shifted] if abs(level) > 3 else []
    if scale == "common":
        return power.mean(keepdims=True), "The whole set was scaled to unit power", []
    fading = _fading(sample)
    if pool:
        return _of_positions(power[:, 0], unit, float(fading[0]))
    moving = np.median(power.var(axis=0) / power.mean(axis=0) ** 2 / np.maximum(fading, 0.05)) > 3
    text = (
        "a user's power varies from draw to draw far more than fading would, so path loss counts "
        "as fading. If each draw has new users, name both axes 'position'. If an axis runs "
        "over delay paths, sum over it first"
    )
    return (
        power.mean(axis=0, keepdims=True),
        "Each user was scaled to unit power",
        [text] if moving else [],
    )


def _fading(sample: ComplexArray) -> FloatArray:
    """The relative variance, (K,), of a row's power under Gaussian fading: Tr(R²) / Tr(R)²."""
    count = len(sample)
    return (overlaps(sample).sum(axis=(1, 2)) - count) / (count * (count - 1))


def _of_positions(
    power: FloatArray, unit: IntArray, fading: float
) -> tuple[FloatArray, str, list[str]]:
    """The smoothest path loss that leaves no more variation than fading makes."""
    unit_gain = np.bincount(unit, power) / np.bincount(unit)
    flat = np.full_like(unit_gain, unit_gain.mean())
    tries = {"The positions differ only as fading does, so all were scaled by one factor": flat}
    for size in (size for size in WINDOWS if 4 * size <= len(unit_gain)):
        around = [
            np.convolve(x, np.ones(size), "same") - x
            for x in (np.log(unit_gain), np.ones_like(unit_gain))
        ]
        smooth = np.exp(around[0] / around[1])
        tries[f"Each position was scaled by the power of its {size - 1} neighbours"] = (
            smooth * np.mean(unit_gain / smooth)
        )
    within = np.var(power / unit_gain[unit])
    for words, gain in tries.items():
        # A position's own rows show how much of the fading their mean has averaged away.
        if np.var(unit_gain / gain) < (1.3 + 4 / np.sqrt(len(unit_gain))) * max(
            fading - within, fading * len(unit_gain) / len(power)
        ):
            return gain[unit, None], words, []
    lost = (
        "the positions differ in path loss, and have too few independent rows to tell it from "
        "fading. Scaling each to unit power removed the fading of its power too, so rates err "
        "high, most of all with no forward pilots. scale='common' keeps both as fading, and errs "
        "low"
    )
    return (
        unit_gain[unit, None],
        "Each position was scaled to unit power",
        [lost] if within < 0.8 * fading else [],
    )
