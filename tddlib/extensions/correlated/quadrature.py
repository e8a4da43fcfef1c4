"""The mean of an array's response over a Gaussian angle."""

import numpy as np

from tddlib.maths.arrays import FloatArray


def gaussian_nodes(deviation: float, harmonics: float) -> tuple[FloatArray, FloatArray]:
    """A trapezoid rule for a Gaussian angle, exact to rounding up to that many harmonics."""
    if deviation < 1e-9:
        return np.zeros(1), np.ones(1)
    around = int(1.1 * harmonics + 8 / deviation + 30)
    step = 2 * np.pi / around
    reach = int(7 * deviation / step)
    index = np.arange(-reach, reach + 1)
    # Angles a whole turn apart are one node.
    weights = np.bincount((index + reach) % around, np.exp(-0.5 * (index * step / deviation) ** 2))
    return step * index[: len(weights)], weights / weights.sum()
