"""The power constraint: from beams of any size to the precoder that is sent."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from numpy.random import Generator

from tddlib.maths.arrays import ComplexArray, unit_power
from tddlib.plumbing.streams import Source, Stage, stream
from tddlib.receivers.samples import ErrorTerm
from tddlib.scenario import Scenario

FEWEST_DRAWS = 200  # for a long-term power

# Estimates (n, K, M) to precoders (n, M, K), and the number of draws that did not converge.
Beams = Callable[[ComplexArray, Generator], tuple[ComplexArray, int]]
# Batches of estimates and their beams, from the draws that are set aside for design.
Designed = Iterator[tuple[ComplexArray, ComplexArray]]


@dataclass(frozen=True)
class Rule:
    """The function f of Section IV-A: beams, with their power set."""

    beams: Beams
    scale: Callable[[ComplexArray], ComplexArray]

    def __call__(self, estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
        precoder, unconverged = self.beams(estimate, rng)
        return self.scale(precoder), unconverged


@dataclass(frozen=True)
class Convention:
    """How the power limit is met. This one is the paper's (4); an extension has others."""

    name = "block"
    words = "unit power in every block, as in the paper"
    on_average = False  # whether only the mean power is limited

    def check(self, shares_power: bool, takes_count: bool) -> None:
        """Raise ValueError if a `Precoder` with these traits cannot take it."""

    def rule(self, scenario: Scenario, beams: Beams, designed: Designed, draws: int) -> Rule:
        """Set the power. None of the `draws` is drawn unless `designed` is read."""
        return Rule(beams, unit_power)

    def error_terms(self, name: str, rule: Rule) -> list[ErrorTerm]:
        """What the draws behind this rule add to the error bar of the scheme `name`."""
        return []


def designed(beams: Beams, estimates: Iterable[ComplexArray], seed: int) -> Designed:
    """Each batch of estimates, with its beams."""
    rng = stream(seed, Stage.DESIGN, Source.PRECODER)
    for estimate in estimates:
        yield estimate, beams(estimate, rng)[0]
