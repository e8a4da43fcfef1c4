"""Ours: how a moving user's channel ages, after Truong and Heath (2013).

After n symbols a channel is m + r (h − m) + √(1 − r²) e, where e is a fresh draw about the mean m,
and r = J₀(2π d n) is Jakes's correlation. d is the largest Doppler shift times the symbol time.
"""

from functools import lru_cache

import numpy as np

from tddlib import checks
from tddlib.arrays import FloatArray

SPEED_OF_LIGHT = 299_792_458  # m/s
MAX_DOPPLER = 0.5  # past this, a channel turns by over half a cycle within one symbol


def doppler_from_speed(
    speed_kmh: checks.PerUser, carrier_ghz: float, symbol_us: float
) -> float | tuple[float, ...]:
    """A scenario's `doppler`, from one speed or one for each user."""
    speed = checks.numbers("speed_kmh", speed_kmh, 0, 50_000)
    carrier = 1e9 * checks.number("carrier_ghz", carrier_ghz, 0.001, 300)
    symbol = 1e-6 * checks.number("symbol_us", symbol_us, 0.001, 100_000)
    return check_doppler(np.divide(speed, 3.6) * carrier / SPEED_OF_LIGHT * symbol)


def check_doppler(value: object) -> float | tuple[float, ...]:
    """One number or a list of them, or a ValueError that names the unit."""
    try:
        return checks.numbers("doppler", value, 0, MAX_DOPPLER)
    except ValueError as error:
        raise ValueError(
            f"{error}. It is the largest Doppler shift in Hz times the symbol time in seconds, "
            "such as 0.01; doppler_from_speed gives it from km/h"
        ) from None


def correlation(doppler: FloatArray | float, age: FloatArray | float) -> FloatArray:
    """r between two channels that are `age` symbols apart. The arguments broadcast."""
    from scipy.special import j0

    return j0(2 * np.pi * doppler * age)


def first_age(training: int) -> float:
    """From the middle of the reverse pilots to the symbol after the one for computation."""
    return (training + 1) / 2 + 1


@lru_cache(maxsize=4096)
def typical_correlation(doppler: float, training: int, coherence: int) -> float:
    """The one r for which a frame's precoder is designed.

    It is a root mean square over the data symbols, each weighted by r², the signal that it has.
    """
    kept = correlation(doppler, first_age(training) + np.arange(coherence - training - 1.0)) ** 2
    return float(np.sqrt(kept @ kept / kept.sum()))
