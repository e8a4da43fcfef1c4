"""The last step of a scheme, the power constraint: from beams of any size to the precoder."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from numpy.random import Generator

from tddlib.maths.arrays import ComplexArray, unit_power
from tddlib.plumbing.streams import Source, Streams
from tddlib.receivers.samples import ErrorTerm
from tddlib.scenario import Scenario, System, draw_mismatch
from tddlib.shortcuts import IMPARTIAL, Part, Shortcut

FEWEST_DRAWS = 200  # for a long-term power

# Estimates (n, K, M) to precoders (n, M, K), and the number of draws that did not converge.
Beams = Callable[[ComplexArray, Generator], tuple[ComplexArray, int]]


class DesignBatch(NamedTuple):
    """Some of the blocks that are set aside for design."""

    estimate: ComplexArray  # the MMSE estimate, (n, U, M)
    beams: ComplexArray  # (n, M, K)
    mismatch: ComplexArray | None  # each antenna's error of reciprocity, (n, M), if there is one


Designed = Iterator[DesignBatch]


@dataclass(frozen=True)
class Rule:
    """The function f of Section IV-A: beams, with their power set."""

    beams: Beams
    scale: Callable[[ComplexArray], ComplexArray]

    def __call__(self, estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
        precoder, unconverged = self.beams(estimate, rng)
        return self.scale(precoder), unconverged


@dataclass(frozen=True)
class Convention(Part):
    """How the power limit is met. This one is the paper's (4); an extension has others."""

    name = "block"
    words = "unit power in every block, as in the paper"
    on_average = False  # whether only the mean power is limited
    allows = IMPARTIAL | Shortcut.THEOREM_1

    def check(self, shares_power: bool, takes_count: bool) -> None:
        """Raise ValueError if a `Precoder` with these traits cannot take it."""

    def rule(self, scenario: Scenario, beams: Beams, designed: Designed, draws: int) -> Rule:
        """Set the power. None of the `draws` is drawn unless `designed` is read."""
        return Rule(beams, unit_power)

    def error_terms(self, name: str, rule: Rule) -> list[ErrorTerm]:
        """What the draws behind this rule add to the error bar of the scheme `name`."""
        return []


def designed(
    system: System,
    beams: Beams,
    drawn: Iterable[tuple[ComplexArray, ComplexArray]],
    streams: Streams,
) -> Designed:
    """Each batch that `Estimator.draw` gave, with its beams."""
    for estimate, taken in drawn:
        mismatch = None
        if system.miscalibrated:
            mismatch = draw_mismatch(system, streams[Source.CALIBRATION], len(estimate))
        yield DesignBatch(estimate, beams(taken, streams[Source.PRECODER])[0], mismatch)
