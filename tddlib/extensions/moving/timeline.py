"""A moving user's gain and power at each data symbol, as mixtures of a few fixed parts.

The beams last for the frame, so G at any symbol is a G₀ + b G₁ + c G₂ + G_m. G₀ comes from the
channel at the reverse pilots, G_m from a line of sight, and G₁ and G₂ from fresh channels. With
forward pilots, G₁ is what has changed by their time, and a, b and c give the three moments Jakes's
correlations. G₂ is never drawn: an achievable rate needs only its mean power.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.extensions.ageing import correlation, first_age
from tddlib.maths.arrays import FloatArray, IntArray
from tddlib.rates import data_symbols
from tddlib.scenario import Scenario, System, fixed_training

# The most stretches into which the data symbols are cut. A user keeps one receiver for a stretch,
# which can only lose rate. A bound is scored on one random symbol of each, which is unbiased.
MOST_PLAIN, MOST_PILOTED, MOST_BOUND = 4096, 48, 24


def pairs(parts: int) -> list[tuple[int, int]]:
    """The products of parts that a power holds, in order. The mean power of G₂ follows them."""
    return list(combinations_with_replacement(range(parts), 2))


def has_sight(system: System) -> bool:
    """Whether there is a G_m."""
    return isinstance(system, Scenario) and bool(system.channel_mean.any())


class Mix(NamedTuple):
    """What each of the gain's I parts counts for, and each of the power's J."""

    gain: FloatArray
    power: FloatArray


class Timeline:
    """The mixtures for one kind of scheme. `sight` says whether there is a G_m.

    Attributes:
        lengths, shares: the symbols in each of the S stretches, and their share of all.
        stretches: the mean mixture in each, (U, I, S) and (U, J, S).
        at_pilots: the mixture at the forward pilots, (U, I) and (U, J).
    """

    def __init__(self, system: System, pilots: int, bound: bool, sight: bool) -> None:
        self.pilots, self.bound, self.sight = pilots, bound, sight
        first = first_age(fixed_training(system), system.delay)
        symbols = data_symbols(system, pilots)
        self.pilot_age = first + (pilots - 1) / 2
        self.ages = first + pilots + np.arange(float(symbols))
        self.dopplers, self.kind = np.unique(system.user_doppler, return_inverse=True)
        self.starts = self._starts()
        self.lengths = np.diff(self.starts, append=symbols)
        self.shares = self.lengths / symbols
        by_doppler = [self._stretch_means(doppler) for doppler in self.dopplers]
        self.stretches = Mix(*(np.array(part)[self.kind] for part in zip(*by_doppler, strict=True)))
        self.at_pilots = Mix(*(part.T for part in self._mix(system.user_doppler, self.pilot_age)))

    def sample(self, rng: Generator, count: int) -> Mix:
        """The mixtures at random symbols: (n, U, I, S) and (n, U, J, S), or as they broadcast."""
        if len(self.starts) == len(self.ages):
            return self.stretches
        symbols = self.starts + (rng.random((count, 1)) * self.lengths).astype(int)
        mix = self._mix(self.dopplers[:, None], self.ages[symbols][:, None])
        kind = self.kind if len(self.dopplers) > 1 else slice(None)
        return Mix(*(np.moveaxis(part, 0, 2)[:, kind] for part in mix))

    def _stretch_means(self, doppler: float) -> Mix:
        sums = (np.add.reduceat(part, self.starts, -1) for part in self._mix(doppler, self.ages))
        return Mix(*(part / self.lengths for part in sums))

    def _mix(self, doppler: FloatArray | float, age: FloatArray | float) -> Mix:
        """The mixture at these ages, (I, ...) and (J, ...)."""
        a = correlation(doppler, age)
        parts = [a]
        if self.bound:
            parts.append(np.sqrt(1 - a**2))
        elif self.pilots:
            then = correlation(doppler, self.pilot_age)
            new = correlation(doppler, age - self.pilot_age) - then * a
            parts.append(new / np.sqrt(np.maximum(1 - then**2, 1e-14)))
        undrawn = np.maximum(1 - sum(part**2 for part in parts), 0)
        if self.sight:
            parts.append(np.ones_like(a))
        products = [parts[i] * parts[j] * (1 if i == j else 2) for i, j in pairs(len(parts))]
        if not self.bound:
            products.append(undrawn)
        return Mix(np.array(parts), np.array(products))

    def _starts(self) -> IntArray:
        """Short stretches where the correlation moves fast, and early on, where noise is least."""
        most = MOST_PILOTED if self.pilots else MOST_PLAIN
        if self.bound:
            most = MOST_BOUND
        if len(self.ages) <= most:
            return np.arange(len(self.ages))
        steps = sum(abs(np.diff(np.arccos(correlation(d, self.ages)))) for d in self.dopplers)
        growth = np.diff(np.log(self.ages))
        way = np.cumsum(steps / max(np.sum(steps), 1e-300) + growth / growth.sum())
        return np.unique([0, *np.searchsorted(way, way[-1] * np.arange(1, most) / most) + 1])
