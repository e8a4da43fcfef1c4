"""The moments of η in (20) for many sizes of system, each to a stated precision."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tddlib import maths
from tddlib.maths.arrays import FloatArray
from tddlib.maths.zero_forcing import chi_by_count
from tddlib.plumbing import checks
from tddlib.plumbing.streams import triangular

FEWEST_DRAWS = 50  # the errors rest on a fourth moment
BATCH = 500  # draws
CHECK_EVERY = 4  # batches
# (20) depends on the training and both SNRs through one number, the forward SNR that would give
# the same rate with an exact estimate. These values of it reach both of the rate's limits.
EFFECTIVE_SNRS = np.logspace(-4, 6, 21)[:, None]


class Moments(NamedTuple):
    """Estimates for N = 1, 2, ..., each of shape (min(M, K),)."""

    mean: FloatArray
    variance: FloatArray
    mean_stderr: FloatArray
    variance_stderr: FloatArray
    correlation: FloatArray  # between the errors of those two estimates


def eta_rows(
    antennas: int, users: Sequence[int], seed: int, rtol: float, most_draws: int
) -> list[dict[str, float]]:
    """A row of `Moments` for each K in `users` and each N. Every K uses the same matrices.

    Each K takes draws until `worst_error` is at most `rtol`, or until it has `most_draws`.
    """
    checks.whole("antennas", antennas, 1, checks.MAX_ANTENNAS)
    checks.whole("most_draws", most_draws, FEWEST_DRAWS, checks.MAX_DRAWS)
    sums = {checks.whole("users", count, 1, checks.MAX_USERS): 0.0 for count in users}
    if not rtol > 0:
        raise ValueError(f"rtol = {rtol}: must be positive")
    rng, rows, draws = np.random.default_rng([seed, antennas]), [], 0
    while sums:
        matrices = triangular(rng, min(BATCH, most_draws - draws), max(sums), antennas)
        draws += len(matrices)
        for count in list(sums):
            z = matrices[:, :count, :count]  # η needs only ZZ†, which the triangle gives
            eta = chi_by_count(z, 1.0, maths.rank_users(z)[:, :antennas])
            square = eta * eta
            sums[count] += np.stack([eta, square, square * eta, square * square]).sum(axis=1)
            if draws < most_draws and draws % (CHECK_EVERY * BATCH):
                continue
            found = _moments(np.divide(sums[count], draws), draws)
            if draws == most_draws or worst_error(found, count) <= rtol:
                del sums[count]
                rows += _as_rows(found, antennas, count, draws)
    return sorted(rows, key=lambda row: row["users"])


def worst_error(eta: Moments, users: int) -> float:
    """The highest relative standard error of (20), at any SNRs, for an N that (21) may choose.

    That is the N with the highest gross rate, or else N = K, which pays no selection charge.
    """
    served = np.arange(len(eta.mean)) + 1

    def rate(mean: FloatArray, variance: FloatArray) -> FloatArray:
        return maths.equal_users_rate(served, EFFECTIVE_SNRS, 0, mean, variance)

    gross = rate(eta.mean, eta.variance)
    by_mean = rate(eta.mean + eta.mean_stderr, eta.variance) - gross
    by_variance = rate(eta.mean, eta.variance + eta.variance_stderr) - gross
    stderr = np.sqrt(by_mean**2 + by_variance**2 + 2 * eta.correlation * by_mean * by_variance)
    may_win = (gross == gross.max(axis=1, keepdims=True)) | (served == users)
    return float((stderr / gross)[may_win].max())


def _moments(raw: FloatArray, draws: int) -> Moments:
    """From the sample means of η, η², η³ and η⁴."""
    mean, square, cube, fourth_power = raw
    variance = square - mean**2
    third = cube - 3 * mean * square + 2 * mean**3
    fourth = fourth_power - 4 * mean * cube + 6 * mean**2 * square - 3 * mean**4
    spread = fourth - variance**2  # the variance of (η − E[η])²
    return Moments(
        mean,
        variance,
        np.sqrt(variance / draws),
        np.sqrt(spread / draws),
        third / np.sqrt(variance * spread),
    )


def _as_rows(eta: Moments, antennas: int, users: int, draws: int) -> list[dict[str, float]]:
    return [
        {"antennas": antennas, "users": users, "users_served": place + 1}
        | {name: float(values[place]) for name, values in eta._asdict().items()}
        | {"draws": draws, "worst_error": worst_error(eta, users)}
        for place in range(len(eta.mean))
    ]
