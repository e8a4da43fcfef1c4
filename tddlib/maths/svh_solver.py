"""The SVH and Mod-SVH precoders: the steps of `maths.svh`, repeated (Section IV-A).

`rows` is (n, K, L, M), as in `maths.svh`.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray, hermitian, unit_power
from tddlib.maths.svh import (
    Received,
    linear_system,
    multipliers,
    received,
    scaled_samples,
    solve,
    step,
)

# A draw has converged once two steps in a row raise its objective by less than this share.
TOLERANCE = 1e-5
MAX_ITERATIONS = 500


def svh_precoder(
    h_hat: ArrayLike,
    forward_snr: ArrayLike,
    weights: ArrayLike = 1.0,
    *,
    iterations: int | None = None,
    start: ArrayLike | None = None,
) -> ComplexArray:
    """SVH: a fixed point of (25), at unit power. Shape (..., M, K), from Ĥ, (..., K, M).

    It takes Ĥ for the channel, and climbs to a local maximum of the weighted sum rate, with a
    warning for any block that does not get there. `forward_snr` is linear. It begins at Δ = D = I,
    or from the precoder `start`. With `iterations`, it takes just that many of the paper's steps.

    >>> abs(svh_precoder([[1, 0], [0, 0.1]], forward_snr=1)).round(2)  # user 2 is not worth it
    array([[1., 0.],
           [0., 0.]])
    """
    channels = given.matrices("h_hat", h_hat, "KM")[..., None, :, :]
    return mod_svh_precoder(channels, forward_snr, weights, iterations=iterations, start=start)


def mod_svh_precoder(
    channels: ArrayLike,
    forward_snr: ArrayLike,
    weights: ArrayLike = 1.0,
    *,
    iterations: int | None = None,
    start: ArrayLike | None = None,
) -> ComplexArray:
    """Mod-SVH: a fixed point of (27), at unit power, shape (..., M, K).

    `channels` holds the L samples Ĥ + H̃^(i), (..., L, K, M). The rest are as for `svh_precoder`.
    C-UB-Opt is the best of these precoders over many random values of `start`.

    >>> mod_svh_precoder([[[1, 0.5]], [[1, -0.5]]], forward_snr=10).real.round(2) + 0
    array([[1.],
           [0.]])
    """
    h, w = scaled_samples(channels, forward_snr, weights)
    steps = None if iterations is None else given.count("iterations", iterations)
    blocks, (users, samples, antennas) = h.shape[:-3], h.shape[-3:]
    first = None
    if start is not None:
        first = given.matrices("start", start, "MK", M=antennas, K=users)
        blocks = given.common_shape(channels=blocks, start=first.shape[:-2])
        first = np.broadcast_to(first, (*blocks, antennas, users)).reshape(-1, antennas, users)
    rows = np.broadcast_to(h, (*blocks, *h.shape[-3:])).reshape(-1, users, samples, antennas)
    if not len(rows):
        return np.zeros((*blocks, antennas, users), dtype=np.complex128)

    precoder, converged = climb(rows, w, steps, first)
    if not converged.all():
        missed = f"{np.sum(~converged)} of {converged.size} blocks"
        warnings.warn(f"{missed} did not converge in {MAX_ITERATIONS} steps", stacklevel=2)
    return precoder.reshape(*blocks, antennas, users)


def climb(
    rows: ComplexArray,
    weights: FloatArray,
    iterations: int | None = None,
    start: ComplexArray | None = None,
) -> tuple[ComplexArray, BoolArray]:
    """The precoders, (n, M, K), and which of them converged. See `svh_precoder`."""
    n, users, samples, antennas = rows.shape
    if start is None and users * samples < antennas:  # A lies in the span of the rows: solve there
        basis, triangle = np.linalg.qr(hermitian(rows.reshape(n, -1, antennas)))
        inside = np.ascontiguousarray(hermitian(triangle)).reshape(n, users, samples, -1)
        precoder, converged = climb(inside, weights, iterations)
        return basis @ precoder, converged
    precoder = first_step(rows, weights) if start is None else unit_power(start)
    if iterations is None:
        return converge(rows, weights, precoder)
    left = iterations - 1 if start is None else iterations
    return iterate(rows, weights, precoder, left), np.ones(n, dtype=bool)


def step_from(rows: ComplexArray, delta: np.ndarray, d: FloatArray) -> ComplexArray:
    """The precoder, (n, M, K), that (27) gives for these Δ and D, each (n, K, L)."""
    return solve(*linear_system(rows, delta, d))


def first_step(rows: ComplexArray, weights: FloatArray) -> ComplexArray:
    """The precoder that Δ = D = I gives, shape (n, M, K)."""
    ones = np.broadcast_to(weights[:, None], rows.shape[:3])
    return step_from(rows, ones, ones)


def iterate(
    rows: ComplexArray, weights: FloatArray, precoder: ComplexArray, steps: int
) -> ComplexArray:
    """Take `steps` of the paper's plain iteration from `precoder`."""
    for _ in range(steps):
        precoder = step(rows, precoder, weights)
    return precoder


def converge(
    rows: ComplexArray, weights: FloatArray, precoder: ComplexArray, tolerance: float = TOLERANCE
) -> tuple[ComplexArray, BoolArray]:
    """Climb to a fixed point of (27); also return which draws met the stopping rule.

    Each step is the paper's, followed by `_power_step` and Nesterov momentum. Neither moves
    a fixed point. A draw whose objective falls goes back to the paper's step alone.
    """
    n, mean_rows = len(rows), rows.mean(axis=2)
    result, converged = precoder.copy(), np.zeros(n, dtype=bool)
    active = np.arange(n)
    previous = fallback = precoder
    best, streak, calm = np.full(n, -np.inf), np.zeros(n), np.zeros(n)
    for _ in range(MAX_ITERATIONS):
        now = received(rows, precoder)
        objective = now.objective(weights)
        rose = objective >= best
        result[active[rose]] = precoder[rose]
        flat = np.abs(objective - best) <= tolerance * objective
        # An overshoot that lands at the same height is no sign of a summit.
        trusted = rose | (streak == 0)
        calm = np.where(trusted, (calm + 1) * flat, calm)
        best = np.maximum(best, objective)
        streak = (streak + 1) * rose

        going = calm < 2
        converged[active[~going]] = True
        if not going.any():
            break
        if not going.all():
            now = Received(*(part[going] for part in now))
            active, rows, rose = active[going], rows[going], rose[going]
            precoder, previous, fallback = precoder[going], previous[going], fallback[going]
            best, streak, calm = best[going], streak[going], calm[going]

        delta, d = multipliers(now, weights)
        v, t = linear_system(rows, delta, d)
        plain = solve(v, t)
        keep = rose[:, None, None]
        fallback = np.where(keep, plain, fallback)
        moved = np.where(
            keep, unit_power(plain * _power_step(now, d, v, weights, precoder)), fallback
        )
        momentum = (np.maximum(streak - 1, 0) / (streak + 2))[:, None, None]
        precoder, previous = unit_power(moved + momentum * (moved - previous)), moved
    # Momentum can flip a column. The objective cannot tell, but a shared pilot can.
    turn = np.exp(-1j * np.angle(np.einsum("nkm,nmk->nk", mean_rows, result)))
    return result * turn[:, None, :], converged


def _power_step(
    now: Received, d: FloatArray, v: ComplexArray, weights: FloatArray, precoder: ComplexArray
) -> FloatArray:
    """Factors, (n, 1, K), that move each user's power to where its benefit meets its cost.

    Step (27) finds directions quickly, but shifts power by only about 1/SINR at a time.
    """
    useful = (now.signal / (now.signal + now.noise)).mean(axis=-1)
    # a_j† V a_j is what column j costs all users, itself included.
    cost = (precoder.conj() * (v @ precoder)).real.sum(axis=1)
    cost -= np.einsum("nkl,nkl->nk", d, now.signal)
    ratio = d.shape[-1] * weights * useful / np.maximum(cost, 1e-300)
    return (np.clip(ratio, 0.25, 4) ** (useful / 2))[:, None, :]
