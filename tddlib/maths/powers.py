"""The long-term powers of generalised zero forcing: Theorem 2 (Section III-D)."""

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import FloatArray


def optimal_powers(
    antennas: int,
    forward_snr: ArrayLike,
    error_variance: ArrayLike,
    weights: ArrayLike = 1.0,
    *,
    estimate_variance: ArrayLike | None = None,
) -> FloatArray:
    """(14): the powers p̄* of Theorem 2, shape (..., K), scaled so that Σ a_k p_k = 1.

    The arguments broadcast to (..., K), and `forward_snr` is linear. `estimate_variance` is by
    default 1 − `error_variance`, as in the paper. A user whose power is zero is never served.

    >>> optimal_powers(antennas=4, forward_snr=[10, 1, 0.1], error_variance=0)
    array([0.6125, 0.3875, 0.    ])
    """
    size, w = given.count("antennas", antennas), given.amounts("weights", weights)
    snr = given.amounts("forward_snr", forward_snr, positive=True)
    error = given.amounts("error_variance", error_variance)
    if estimate_variance is None:
        known = given.amounts("1 − error_variance", 1 - error, positive=True)
    else:
        known = given.amounts("estimate_variance", estimate_variance, positive=True)
    shape = given.broadcast(forward_snr=snr, error_variance=error, weights=w, variance=known)
    if not shape or not shape[-1]:
        raise ValueError("the number of users is missing: give forward_snr for each of them")
    if not np.broadcast_to(w, shape).any(axis=-1).all():
        raise ValueError("weights are all zero: at least one must be positive")

    a, b = coefficients(size, snr, error, known)
    # a p̄* = max{0, w/ν* − a/b} is water up to the level 1/ν*, over a floor a/(b w) of width w.
    floors = np.divide(a / b, w, out=np.full(shape, np.inf), where=w > 0)
    return water_fill(floors, w) / a


def coefficients(
    antennas: int,
    forward_snr: FloatArray,
    error_variance: FloatArray,
    estimate_variance: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """a and b of J(p), each (..., K): what a user's power costs, and what it earns."""
    a = 1 / estimate_variance
    b = antennas * forward_snr / (1 + forward_snr * error_variance)
    return a, b


def water_fill(floors: FloatArray, widths: FloatArray) -> FloatArray:
    """Pour one unit of water over `floors`, (..., K), and return the volume above each.

    `widths` broadcasts to them. A floor of no width may be infinitely high.
    """
    widths = np.broadcast_to(widths, floors.shape)
    order = np.argsort(floors, axis=-1)
    # Heights above the lowest floor: at low SNR the floors dwarf the water.
    heights = np.where(widths > 0, floors - floors.min(axis=-1, keepdims=True), 0)
    below, across = (
        np.cumsum(np.take_along_axis(part, order, axis=-1), axis=-1)
        for part in (widths * heights, widths)
    )
    # Flooding the lowest j floors gives one level for each j; the true one is the least.
    level = ((1 + below) / across).min(axis=-1, keepdims=True)
    return widths * np.maximum(level - heights, 0)


def large_array_chi(antennas: int, a: FloatArray, powers: FloatArray) -> FloatArray:
    """(13): the limit of χ for M ≫ K, shape (...), from a and p, each (..., K)."""
    return np.sqrt(antennas / (a * powers).sum(axis=-1))
