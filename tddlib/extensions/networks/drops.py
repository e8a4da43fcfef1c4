"""Statistics over a network's random drops. Only drops are independent, so errors count them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths.arrays import mean_and_stderr

WEAKEST = 0.05
RESAMPLES = 500


def beyond_noise(drops: int) -> float:
    """The standard errors past which a lead over so few drops is as sure as two of many."""
    from scipy.special import ndtr, stdtrit

    return float(stdtrit(drops - 1, ndtr(2))) if drops > 1 else 2.0


def mean_over(values: ArrayLike) -> tuple[float, float]:
    """The mean of one number for each drop, and its standard error. One drop has none: NaN."""
    array = np.asarray(values, dtype=float)
    return mean_and_stderr(array) if len(array) > 1 else (float(array[0]), math.nan)


def gain_over(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """By what share one mean rate exceeds another on the same drops, and its standard error."""
    top, bottom = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    ratio = top.mean() / bottom.mean()
    return float(ratio - 1), mean_over((top - ratio * bottom) / bottom.mean())[1]


def weakest(rates: ArrayLike, less: ArrayLike | None = None) -> tuple[float, float]:
    """The rate that 5% of users fall below, from (drops, users); `less` that of another scheme.

    The standard error comes from resampling whole drops. One drop has none: NaN.
    """
    both = np.array([rates, np.zeros_like(rates) if less is None else less], dtype=float)
    picks = np.random.default_rng(0).integers(both.shape[1], size=(RESAMPLES, both.shape[1]))
    points = [
        -np.diff(np.quantile(both[:, p], WEAKEST, axis=(1, 2)))[0] for p in (slice(None), *picks)
    ]
    return float(points[0]), float(np.std(points[1:])) if both.shape[1] > 1 else math.nan
