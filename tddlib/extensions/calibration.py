"""Imperfect reciprocity: an array whose transmit and receive chains are not quite matched.

The beam that leaves is diag(c) A. For each antenna and block, c = 10^(a/20) exp(jφ), with Gaussian
a and φ of zero mean, scaled so that E|c|² = 1. Neither the base station nor the users know c.
"""

import numpy as np
from numpy.random import Generator

from tddlib.maths.arrays import ComplexArray
from tddlib.plumbing.settings import Setting, Shape

SETTINGS = (
    Setting("calibration_deg", "calibration error in phase", "degrees", Shape.NUMBER, (0, 180)),
    # Past this, a few antennas would send nearly all of the power, and the error bar would fail.
    Setting("calibration_db", "calibration error in gain", "dB", Shape.NUMBER, (0, 6)),
)


def mismatch(rng: Generator, phase_deg: float, gain_db: float, *shape: int) -> ComplexArray:
    """c, of that shape, for these standard deviations. Each setting meets the same draws."""
    normal = rng.standard_normal((*shape, 2))
    spread = gain_db * np.log(10) / 20  # of ln|c|; so E|c|² would be exp(2 spread²)
    return np.exp(spread * normal[..., 0] - spread**2 + 1j * np.radians(phase_deg) * normal[..., 1])
