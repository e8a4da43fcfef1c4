"""The three ways in which the field meets the power constraint."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib.arrays import ComplexArray, mean_and_stderr, squared, total_power, unit_power
from tddlib.draws import estimate_batches
from tddlib.scenario import Scenario
from tddlib.streams import Source, Stage, stream

CONVENTIONS = ("block", "beam", "average")
FEWEST_DRAWS = 200  # for a mean power

# Estimates (n, K, M) to precoders (n, M, K), and the number of draws that did not converge.
Beams = Callable[[ComplexArray, Generator], tuple[ComplexArray, int]]


@dataclass(frozen=True)
class Rule:
    """Beams with their power set."""

    beams: Beams
    scale: Callable[[ComplexArray], ComplexArray]
    doubt: float = 0.0  # the relative standard error of the radiated power

    def __call__(self, estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
        precoder, unconverged = self.beams(estimate, rng)
        return self.scale(precoder), unconverged


def equal_beams(precoder: ComplexArray) -> ComplexArray:
    """Give each column of (..., M, K) that is not zero the same power, and Tr(A†A) = 1."""
    peak = np.abs(precoder).max(axis=-2, keepdims=True)
    served = peak > 1e-300
    columns = precoder * (served / np.where(served, peak, 1))
    return unit_power(columns * np.maximum(squared(columns).sum(axis=-2, keepdims=True), 1) ** -0.5)


def scaled_rule(scenario: Scenario, beams: Beams, power: str, seed: int, draws: int) -> Rule:
    """ "block" is (4); "beam" also evens the columns; "average" is the constraint under (1)."""
    if power != "average":
        return Rule(beams, unit_power if power == "block" else equal_beams)
    rng = stream(seed, Stage.DESIGN, Source.PRECODER)
    batches = estimate_batches(scenario, seed, Stage.DESIGN, max(draws, FEWEST_DRAWS))
    powers = np.concatenate([total_power(beams(estimate, rng)[0]) for estimate in batches])
    if not 0 < (mean := powers.mean()) < np.inf:
        raise ValueError(f"power = 'average': the beams' mean power is {mean}: rescale them")
    return Rule(beams, lambda precoder: precoder * mean**-0.5, mean_and_stderr(powers / mean)[1])
