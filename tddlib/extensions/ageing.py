"""How a moving user's channel ages, after Truong and Heath (2013).

After n symbols a channel is m + r (h − m) + √(1 − r²) e, where e is a fresh draw about the mean m,
and r = J₀(2π d n) is Jakes's correlation. d is the largest Doppler shift times the symbol time.
"""

from abc import abstractmethod
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tddlib.fading import Channel, Fading, IidFading
from tddlib.maths.arrays import ComplexArray, FloatArray
from tddlib.plumbing import checks
from tddlib.plumbing.input_arrays import numeric_array
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.settings import Setting, Shape, declare

SPEED_OF_LIGHT = 299_792_458  # m/s
DOPPLER = Setting(
    "doppler",
    "Doppler shift × symbol time",
    shape=Shape.PER_USER,
    limits=(0, 0.5),  # past this, a channel turns by over half a cycle within one symbol
    hint="It is the largest Doppler shift in Hz times the symbol time in seconds, such as 0.01; "
    "doppler_from_speed gives it from km/h",
)


class ByCell(Setting):
    """A setting for each user, which may also come as a table of shape (L, K)."""

    def check(self, value: object) -> object:
        value = checks.plain(value)
        if isinstance(value, np.ndarray) and value.size not in value.shape:
            value = value.tolist()
        if isinstance(value, list | tuple) and any(np.size(row) > 1 for row in value):
            return tuple(map(super().check, value))
        return super().check(value)


MOTION = declare(
    ByCell("speed_kmh", "speed", "km/h", Shape.PER_USER, (0, 50_000), moves=("doppler",)),
    Setting("carrier_ghz", "carrier", "GHz", Shape.NUMBER, (0.001, 300), moves=("doppler",)),
    Setting("symbol_us", "symbol time", "µs", Shape.NUMBER, (0.001, 100_000), moves=("doppler",)),
)

Memory = FloatArray | float  # r between the pilots and a later symbol: one number, or (K,)


def doppler_from_speed(speed_kmh: ArrayLike, carrier_ghz: float, symbol_us: float) -> Any:
    """A system's `doppler`, as a number or tuples: from one speed, (K,) of them, or (L, K)."""
    speed = numeric_array("speed_kmh", MOTION["speed_kmh"].check(speed_kmh))
    carrier = 1e9 * MOTION["carrier_ghz"].check(carrier_ghz)
    symbol = 1e-6 * MOTION["symbol_us"].check(symbol_us)
    doppler = speed / 3.6 * carrier / SPEED_OF_LIGHT * symbol
    if (doppler > DOPPLER.limits[1]).any():
        raise ValueError(
            f"speed_kmh = {speed.max():g}, with carrier_ghz = {carrier / 1e9:g} and symbol_us = "
            f"{1e6 * symbol:g}, turns the channel by {doppler.max():.2g} cycles in a symbol: the "
            f"limit is {DOPPLER.limits[1]}"
        )
    return tuple(map(DOPPLER.check, doppler)) if doppler.ndim > 1 else DOPPLER.check(doppler)


def correlation(doppler: FloatArray | float, age: FloatArray | float) -> FloatArray:
    """r between two channels that are `age` symbols apart. The arguments broadcast."""
    from scipy.special import j0

    return j0(2 * np.pi * doppler * age)


def first_age(training: int, delay: int) -> float:
    """From the middle of the reverse pilots to the first symbol after the delay."""
    return (training + 1) / 2 + delay


def typical_correlation(
    doppler: FloatArray, training: int, delay: int, coherence: int
) -> FloatArray:
    """The one r for which a frame's precoder is designed, for each user: (K,).

    It is a root mean square over the data symbols, each weighted by r², the signal that it has.
    """
    return np.array([_typical(d, training, delay, coherence) if d else 1.0 for d in doppler])


@remembered(4096)
def _typical(doppler: float, training: int, delay: int, coherence: int) -> float:
    ages = first_age(training, delay) + np.arange(float(coherence - training - delay))
    kept = correlation(doppler, ages) ** 2
    return float(np.sqrt(kept @ kept / kept.sum()))


def aged_error(error: FloatArray, covariance: FloatArray | float, memory: Memory) -> FloatArray:
    """C + (1 − r²)(R − C): the pilots' error, and the part of the estimate that has faded."""
    return error + (1 - memory**2) * (covariance - error)


class Ageing(Fading):
    """A model that can give the law of a later channel."""

    mean: ComplexArray | None = None  # m, (K, M), unless it is zero
    memory: Memory = 1.0

    @abstractmethod
    def aged(self, memory: Memory) -> "Ageing":
        """Its estimate is the prediction, and its error includes what has changed."""

    def predict(self, estimate: ComplexArray) -> ComplexArray:
        kept = np.reshape(self.memory, (-1, 1))
        if (kept == 1).all():
            return estimate
        return kept * estimate if self.mean is None else kept * estimate + (1 - kept) * self.mean


class AgedRayleigh(Ageing, IidFading):
    """The paper's fading, some symbols after the pilots."""

    white = circular = True

    def __init__(self, now: IidFading, memory: Memory) -> None:
        self.now, self.shape, self.memory = now, now.shape, memory
        self.error_variance = aged_error(now.error_variance, 1.0, memory)
        self.estimate_variance = 1 - self.error_variance

    def aged(self, memory: Memory) -> Ageing:
        return AgedRayleigh(self.now, memory)


def aged(fading: Fading, memory: Memory) -> Ageing:
    """The model of a later channel, whose correlation with the pilots' is `memory`."""
    if isinstance(fading, Ageing):
        return fading.aged(memory)
    if isinstance(fading, IidFading):
        return AgedRayleigh(fading, memory)
    raise ValueError(f"doppler: {type(fading).__name__} is not Ageing, so its users cannot move")


class Ageless(Channel):
    """A model that is known beforehand not to age."""


def check_channel(channel: Channel, doppler: checks.PerUser) -> None:
    """Raise ValueError if users move on a channel that cannot."""
    if isinstance(channel, Ageless) and np.any(doppler):
        raise ValueError(
            f"doppler = {doppler}: stored channels cannot age, since their rows do not say how a "
            "channel moves on. Use Correlated, with their covariance"
        )


def check_motion(given: Collection[str], swept: Collection[str]) -> None:
    """Raise ValueError unless the settings that give a speed are all there, or none is."""
    present = [name for name in MOTION if name in given or name in swept]
    if present and DOPPLER.name in swept:
        raise ValueError(f"doppler and {', '.join(MOTION)} say the same thing: give one")
    for name in MOTION:
        if present and name not in present:
            raise ValueError(f"{name} is missing: {', '.join(MOTION)} go together")
