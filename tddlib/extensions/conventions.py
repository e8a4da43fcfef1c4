"""The field's other ways to meet the power limit: for each beam, on average, or both."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tddlib import rates
from tddlib.arrays import (
    ComplexArray,
    FloatArray,
    mean_and_stderr,
    squared,
    total_power,
    unit_power,
)
from tddlib.precoders.scaling import Beams, Convention, Designed, Rule
from tddlib.samples import ErrorTerm, Scored
from tddlib.scenario import Scenario

UNSETTLED = 0.05  # relative error of a mean power, past which it may not exist


def unit_beams(precoder: ComplexArray) -> ComplexArray:
    """Give each column of (..., M, K) that is not zero unit power."""
    peak = np.abs(precoder).max(axis=-2, keepdims=True)
    served = peak > 1e-300
    columns = precoder * (served / np.where(served, peak, 1))
    return columns * np.maximum(squared(columns).sum(axis=-2, keepdims=True), 1) ** -0.5


def refuse_own_sharing(name: str, shares_power: bool) -> None:
    """For a convention that sets each user's long-term share."""
    if shares_power:
        raise ValueError(f"it shares out the power itself, and takes no power = {name!r}")


@dataclass(frozen=True)
class Beam(Convention):
    """As in Massive MIMO Networks: Tr(A†A) = 1, and the served users have equal shares."""

    name = "beam"
    words = "the same power for each beam, in every block"

    def rule(self, scenario: Scenario, beams: Beams, designed: Designed) -> Rule:
        return Rule(beams, lambda precoder: unit_power(unit_beams(precoder)))


@dataclass(frozen=True)
class MeanRule(Rule):
    """A rule whose mean power was found from draws."""

    doubt: float  # the relative standard error of the radiated power


@dataclass(frozen=True)
class Average(Convention):
    """The constraint under the paper's (1): one constant, so that E Tr(A†A) = 1."""

    name = "average"
    words = "unit power on average"
    on_average = True

    def powers(self, precoder: ComplexArray) -> FloatArray:
        """Of each part that gets a constant of its own, (n, parts)."""
        return total_power(precoder)[:, None]

    def rule(self, scenario: Scenario, beams: Beams, designed: Designed) -> Rule:
        powers = np.concatenate([self.powers(precoder) for _, precoder in designed])
        mean = powers.mean(axis=0)
        if not 0 < mean.sum() < np.inf:
            raise ValueError(
                f"power = {self.name!r}: the beams' mean power is {mean.sum()}: rescale them"
            )
        share = (mean > 0) / np.where(mean > 0, mean * np.count_nonzero(mean), 1)
        doubt = mean_and_stderr(powers @ share)[1]
        return MeanRule(beams, lambda precoder: precoder * share**0.5, doubt)

    def error_terms(self, name: str, rules: Sequence[Rule]) -> list[ErrorTerm]:
        return [MeanPowerError(name, rules)]


@dataclass(frozen=True)
class Equal(Average):
    """One constant for each beam, so that all have the same mean power."""

    name = "equal"
    words = "the same mean power for each beam"

    def check(self, shares_power: bool, takes_count: bool) -> None:
        refuse_own_sharing(self.name, shares_power)

    def powers(self, precoder: ComplexArray) -> FloatArray:
        return squared(precoder).sum(axis=1)


class MeanPowerError:
    """The radiated power is off by the error of its mean. `rules` has one for each station."""

    def __init__(self, name: str, rules: Sequence[Rule]) -> None:
        self.name, self.rules = name, rules
        self.slope = np.zeros(1)

    def add(self, scored: Scored) -> None:
        self.slope = self.slope + scored.mean(rates.power_slope(*scored.assumed)).sum(axis=0)

    def variance(self, draws: int, weights: FloatArray) -> tuple[FloatArray, float]:
        doubts = [rule.doubt for rule in self.rules if isinstance(rule, MeanRule)]
        doubt = np.sqrt(np.mean(np.square(doubts)))
        if doubt > UNSETTLED:
            warnings.warn(
                f"{self.name}: a few blocks take most of the power, so its mean is uncertain "
                "and may be infinite. Use more draws, or power='block'",
                stacklevel=1,
            )
        shift = doubt * self.slope / draws
        return shift**2, float(weights @ shift) ** 2 / len(doubts)  # the stations' errors differ
