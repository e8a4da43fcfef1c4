"""Columns that a user's function means to be zero, and that hold only round-off.

`pinv(h * mask)` leaves such columns. Taken for beams, they would count as served users, and a
convention that sets each beam's power would raise them to full strength.
"""

import warnings

import numpy as np

from tddlib.maths.arrays import BoolArray, ComplexArray

# Of a block's largest entry. Round-off grows with the condition number, so these leave it room.
NEGLIGIBLE_DOUBLE, NEGLIGIBLE_SINGLE = 1e-12, 1e-5
FAINT = 1e-3  # of the strongest beam; single precision's round-off stays under it
TOO_LARGE = (
    "returns faint columns that look like round-off, but are too large to count as zero, so "
    "their users count as served. Set the columns of users who are left out to exactly zero"
)


def is_single(dtype: np.dtype) -> bool:
    """Whether numbers of this type have single precision, or less."""
    return dtype.kind in "fc" and np.finfo(dtype).bits <= 32


def faint_columns(beams: ComplexArray, limit: float) -> BoolArray:
    """Which columns are not zero, but under `limit` times the largest. (n, M, K) to (n, K)."""
    size = np.abs(beams).max(axis=1)
    return (size > 0) & (size < limit * size.max(axis=1, keepdims=True))


def own_gains(estimate: ComplexArray, beams: ComplexArray) -> ComplexArray:
    """The diagonal of ĤA, (n, K)."""
    return np.einsum("nkm,nmk->nk", estimate, beams)


def without_round_off(
    name: str, estimate: ComplexArray, beams: ComplexArray, single: bool
) -> ComplexArray:
    """The beams, (n, M, K), with negligible columns set to zero. Size alone decides.

    There is a warning if a user loses real beams so, or if round-off only just escaped. A beam that
    fades away by degrees, as those of SVH do, is neither.
    """
    limit = NEGLIGIBLE_SINGLE if single else NEGLIGIBLE_DOUBLE
    faint = faint_columns(beams, limit)
    if not faint.any():
        return beams
    gains = own_gains(estimate, beams)
    if _aimed(gains, faint & ~_fading(beams)):
        remedy = "return double precision" if single else "make them stronger"
        warnings.warn(
            f"precoder {name!r} returns beams over {-20 * np.log10(limit):.0f} dB weaker than the "
            "strongest. At its precision that is the size of round-off, so they count as zero, "
            f"and their users are not served. To keep them, {remedy}",
            stacklevel=1,
        )
    elif _straddle(beams, gains, faint, limit):
        warnings.warn(f"precoder {name!r} {TOO_LARGE}", stacklevel=1)
    return np.where(faint[:, None], 0, beams)


def _fading(beams: ComplexArray) -> BoolArray:
    """The users, (K,), whose faint columns span more than 60 dB."""
    size = np.abs(beams).max(axis=1)
    size /= np.maximum(size.max(axis=1, keepdims=True), 1e-300)
    faint = faint_columns(beams, FAINT)
    return size.max(axis=0, where=faint, initial=0) > 1e3 * size.min(axis=0, where=faint, initial=1)


def _straddle(beams: ComplexArray, gains: ComplexArray, faint: BoolArray, limit: float) -> bool:
    """Whether some user has columns of random phase both a little under the limit and over it."""
    under = faint & ~faint_columns(beams, limit / 30)
    over = faint_columns(beams, limit * 30) & ~faint
    near = under | over
    random = abs((near * np.exp(1j * np.angle(gains))).sum(axis=0)) < near.sum(axis=0) / 2
    return bool((under.any(axis=0) & over.any(axis=0) & random).any())


def _aimed(gains: ComplexArray, among: BoolArray) -> bool:
    """Whether some user's gains, (n, K), keep one phase, as those of round-off do not."""
    for user in np.flatnonzero(among.any(axis=0)):
        # A block that is repeated repeats its round-off.
        distinct = np.unique(gains[among[:, user] & (gains[:, user] != 0), user])
        if len(distinct) < 8:  # fewer could be the tail of a beam that fades
            continue
        agreement = abs(np.exp(1j * np.angle(distinct)).mean())
        # Roughly the chance that random phases agree so well.
        chance = max(1 - agreement**2, 0) ** ((len(distinct) - 1) / 2)
        if agreement > 0.3 and chance < 1e-9:
            return True
    return False
