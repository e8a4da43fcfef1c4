"""The same power for each beam, in every block."""

from dataclasses import dataclass

import numpy as np

from tddlib.maths.arrays import ComplexArray, squared, unit_power
from tddlib.precoders.scaling import Beams, Convention, Designed, Rule
from tddlib.scenario import Scenario
from tddlib.shortcuts import IMPARTIAL


def unit_beams(precoder: ComplexArray) -> ComplexArray:
    """Give each column of (..., M, K) that is not zero unit power."""
    peak = np.abs(precoder).max(axis=-2, keepdims=True)
    served = peak > 1e-300
    columns = precoder * (served / np.where(served, peak, 1))
    return columns * np.maximum(squared(columns).sum(axis=-2, keepdims=True), 1) ** -0.5


@dataclass(frozen=True)
class Beam(Convention):
    """As in Massive MIMO Networks: Tr(A†A) = 1, and the served users have equal shares."""

    name = "beam"
    words = "the same power for each beam, in every block"
    allows = IMPARTIAL

    def rule(self, scenario: Scenario, beams: Beams, designed: Designed, draws: int) -> Rule:
        return Rule(beams, lambda precoder: unit_power(unit_beams(precoder)))
