"""A limit on the mean power alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tddlib.extensions.power.long_term import LongTerm, Powers
from tddlib.extensions.power.moments import Moments
from tddlib.maths.arrays import FloatArray
from tddlib.scenario import System
from tddlib.shortcuts import IMPARTIAL, Shortcut


@dataclass(frozen=True)
class Average(LongTerm):
    """The constraint under the paper's (1): one constant, so that E Tr(A†A) = 1."""

    name = "average"
    words = "unit power on average"
    on_average = True
    allows = IMPARTIAL

    def divisors(self, power: FloatArray) -> FloatArray:
        """What each beam's power is divided by, from their means. Both are (..., K)."""
        return np.broadcast_to(power.sum(axis=-1, keepdims=True), power.shape)

    def powers(self, system: System, found: Sequence[Moments]) -> Powers:
        factors, shifts = zip(*map(self._at_station, found), strict=True)
        return Powers(np.concatenate(factors), np.concatenate(shifts, axis=1))

    def _at_station(self, station: Moments) -> Powers:
        power = station.mean(station.power)
        if not 0 < power.sum() < np.inf:
            raise ValueError(
                f"power = {self.name!r}: the beams' mean power is {power.sum()}: rescale them"
            )
        divisors = self.divisors(power)
        factors = (divisors > 0) / np.where(divisors > 0, divisors, 1)
        others = [station.mean(station.power, group) for group in range(len(station.draws))]
        return Powers(factors, (divisors - self.divisors(np.array(others))) * factors)


@dataclass(frozen=True)
class Equal(Average):
    """One constant for each beam, so that all have the same mean power."""

    name = "equal"
    words = "the same mean power for each beam"
    allows = IMPARTIAL & ~Shortcut.SHARED_RECEIVER  # each user's constant comes from draws

    def check(self, shares_power: bool, takes_count: bool) -> None:
        self.refuse_own_sharing(shares_power)

    def divisors(self, power: FloatArray) -> FloatArray:
        return power * np.count_nonzero(power, axis=-1, keepdims=True)
