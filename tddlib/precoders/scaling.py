"""The three ways in which the field meets the power constraint, and long-term power control."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib.arrays import ComplexArray, mean_and_stderr, squared, total_power, unit_power
from tddlib.draws import estimate_batches
from tddlib.scenario import Scenario
from tddlib.streams import Source, Stage, stream

CONVENTIONS = ("block", "beam", "average", "equal", "max-min")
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


def unit_beams(precoder: ComplexArray) -> ComplexArray:
    """Give each column of (..., M, K) that is not zero unit power."""
    peak = np.abs(precoder).max(axis=-2, keepdims=True)
    served = peak > 1e-300
    columns = precoder * (served / np.where(served, peak, 1))
    return columns * np.maximum(squared(columns).sum(axis=-2, keepdims=True), 1) ** -0.5


def equal_beams(precoder: ComplexArray) -> ComplexArray:
    """Give each column of (..., M, K) that is not zero the same power, and Tr(A†A) = 1."""
    return unit_power(unit_beams(precoder))


def designed(
    scenario: Scenario, beams: Beams, seed: int, draws: int
) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """Estimates and their beams, in batches, on the draws that are set aside for design."""
    rng = stream(seed, Stage.DESIGN, Source.PRECODER)
    for estimate in estimate_batches(scenario, seed, Stage.DESIGN, max(draws, FEWEST_DRAWS)):
        yield estimate, beams(estimate, rng)[0]


def scaled_rule(scenario: Scenario, beams: Beams, power: str, seed: int, draws: int) -> Rule:
    """Set the power: "block" is (4), "beam" also evens the columns, "average" is the constraint
    under (1), and "equal" evens the columns' mean powers. "max-min" is finished by `max_min`."""
    if scale := {"block": unit_power, "beam": equal_beams, "max-min": unit_beams}.get(power):
        return Rule(beams, scale)
    measure = total_power if power == "average" else lambda a: squared(a).sum(axis=1)
    powers = np.concatenate([measure(a) for _, a in designed(scenario, beams, seed, draws)])
    powers = powers.reshape(len(powers), -1)
    if not 0 < (mean := powers.mean(axis=0)).sum() < np.inf:
        raise ValueError(f"power = {power!r}: the beams' mean power is {mean.sum()}: rescale them")
    share = (mean > 0) / np.where(mean > 0, mean * np.count_nonzero(mean), 1)
    return Rule(beams, lambda precoder: precoder * share**0.5, mean_and_stderr(powers @ share)[1])
