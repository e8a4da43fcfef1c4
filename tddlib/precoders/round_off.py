"""Columns that a user's function means to be zero, and that hold only round-off.

`pinv(h * mask)` leaves such columns. Taken for beams, they would count as served users, and a
convention that sets each beam's power would raise them to full strength.
"""

import warnings

import numpy as np

from tddlib.maths.arrays import BoolArray, ComplexArray

# Of a block's largest entry. Round-off grows with the condition number, so these leave it room.
NEGLIGIBLE_DOUBLE, NEGLIGIBLE_SINGLE = 1e-12, 1e-5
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

    There is a warning if those columns were real beams, or if others only just escaped.
    """
    limit = NEGLIGIBLE_SINGLE if single else NEGLIGIBLE_DOUBLE
    faint = faint_columns(beams, limit)
    if not faint.any():
        return beams
    if _aimed(own_gains(estimate, beams), faint):
        remedy = "return double precision" if single else "make them stronger"
        warnings.warn(
            f"precoder {name!r} returns beams over {-20 * np.log10(limit):.0f} dB weaker than the "
            "strongest. At its precision that is the size of round-off, so they count as zero, "
            f"and their users are not served. To keep them, {remedy}",
            stacklevel=1,
        )
    elif _straddle(beams, faint, limit):
        warnings.warn(f"precoder {name!r} {TOO_LARGE}", stacklevel=1)
    return np.where(faint[:, None], 0, beams)


def _straddle(beams: ComplexArray, faint: BoolArray, limit: float) -> bool:
    """Whether some user has columns both a little under the limit and a little over it."""
    under = faint & ~faint_columns(beams, limit / 30)
    over = faint_columns(beams, limit * 30) & ~faint
    return bool((under.any(axis=0) & over.any(axis=0)).any())


def _aimed(gains: ComplexArray, among: BoolArray) -> bool:
    """Whether some user's gains, (n, K), keep one phase, as those of round-off do not."""
    for user in np.flatnonzero(among.any(axis=0)):
        # A block that is repeated repeats its round-off.
        distinct = np.unique(gains[among[:, user] & (gains[:, user] != 0), user])
        if len(distinct) < 3:
            continue
        agreement = abs(np.exp(1j * np.angle(distinct)).mean())
        # Roughly the chance that random phases agree so well.
        chance = max(1 - agreement**2, 0) ** ((len(distinct) - 1) / 2)
        if agreement > 0.3 and chance < 1e-9:
            return True
    return False
