"""Whether the beams that a user's function leads to reach their users, and if not, why."""

from typing import NamedTuple

import numpy as np

from tddlib.maths.arrays import ComplexArray, diagonal, hermitian, row_power, squared, total_power
from tddlib.precoders.round_off import FAINT, TOO_LARGE, faint_columns, own_gains

DIFFERENT = 1e-3  # relative; above single precision's rounding, and an iteration's last step
WANDERS = "gives each user a gain whose phase changes from block to block"


class Wording(NamedTuple):
    """How a slip is put for one step."""

    result: str  # the symbol for what it returns
    makes: str
    out_of_order: str
    turn: str  # code that fixes the phases


OF_A_PRECODER = Wording(
    "A",
    "makes beams",
    "its columns are out of order: column k must be user k's beam",
    "A * np.exp(-1j * np.angle(np.einsum('...km,...mk->...k', h_hat, A)))[..., None, :]",
)
OF_AN_ESTIMATOR = Wording(
    "H",
    "leads to beams",
    "its rows are out of order: row k must be user k's channel",
    "H * np.exp(1j * np.angle((observed * H.conj()).sum(axis=-1, keepdims=True)))",
)


def differ(first: ComplexArray, second: ComplexArray) -> bool:
    """Whether most of two batches' matrices differ by more than rounding."""
    return bool(np.median(total_power(first - second) - DIFFERENT**2 * total_power(first)) > 0)


def round_off(estimate: ComplexArray, beams: ComplexArray) -> str:
    """Round-off that is too large to count as zero: faint columns whose phases alone wander."""
    gains, faint = own_gains(estimate, beams), faint_columns(beams, FAINT)
    strong = beams.any(axis=1) & ~faint
    wander = _steadiness(gains, faint) < 0.5 < _steadiness(gains, strong)
    enough = faint.sum(axis=0).max() >= 5  # fewer may wander by chance
    return TOO_LARGE if wander and enough else ""


def miss(estimate: ComplexArray, beams: ComplexArray, words: Wording) -> str:
    """Why the beams do not reach their own users with a steady phase, if they were meant to."""
    if not differ(beams[1:], beams[:-1]):  # it ignores the estimate, on purpose
        return ""
    rows = estimate / np.sqrt(row_power(estimate))[..., None]
    beams = beams / np.sqrt(np.maximum(squared(beams).sum(axis=1, keepdims=True), 1e-300))
    gains = rows @ beams
    own, served = diagonal(gains), beams.any(axis=1)
    if not served.any():
        return ""
    x = words.result
    mended = {f"a conjugate is missing: return {x}.conj()": diagonal(rows @ beams.conj())}
    if beams.shape[1] == beams.shape[2]:
        mended[f"a transpose is missing: return {x}.swapaxes(-1, -2)"] = diagonal(rows @ beams.mT)
        mended[f"it returns {x}† for {x}: return {x}.conj().swapaxes(-1, -2)"] = diagonal(
            rows @ hermitian(beams)
        )
    loudest = np.take_along_axis(gains, abs(gains).argmax(axis=1)[:, None], axis=1)[:, 0]
    mended[words.out_of_order] = loudest
    remedy = max(mended, key=lambda text: _upright(mended[text]))
    if _upright(mended[remedy]) > max(0.9, _upright(own) + 0.15):
        return (
            f"{words.makes} that miss their users, so its rate is near zero. It seems that {remedy}"
        )

    users, antennas = estimate.shape[1:]
    signal = squared(own)[served].mean()
    leak = (squared(gains).sum(axis=1) - squared(own))[served].mean() / max(users - 1, 1)
    aimed = signal > 2 * leak if users > 1 else signal > min(2 / antennas, 0.9)
    if aimed and _steadiness(own, served) < 0.5:
        return (
            f"{WANDERS}, as vectors from eig or svd do. Users cannot follow that, so the rate is "
            f"far too low. To fix the phase, return {words.turn}"
        )
    return ""


def _upright(gains: ComplexArray) -> float:
    """The mean cosine of the phases of the gains that are not zero."""
    return float(np.cos(np.angle(gains[gains != 0])).mean()) if gains.any() else 0.0


def _steadiness(gains: ComplexArray, served: np.ndarray) -> float:
    """The mean cosine between a user's phases in two blocks: 1 if fixed, 0 if random."""
    count = served.sum(axis=0)
    pairs = squared((served * np.exp(1j * np.angle(gains))).sum(axis=0)) - count
    return float(pairs.sum() / total) if (total := count @ (count - 1)) else 1.0
