"""The first step of a scheme: from the reverse pilots to the estimate that its precoder takes.

Given the pilots, H is the MMSE estimate plus an independent error, whatever the base station makes
of them. So another estimator is a function in front of the precoder, and meets the same channels.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib.draws import batch_sizes
from tddlib.fading import Fading
from tddlib.maths.arrays import ComplexArray
from tddlib.plumbing.streams import Source, Stage, stream
from tddlib.precoders.user_function import UserFunction
from tddlib.scenario import Scenario, fading_of
from tddlib.shortcuts import IMPARTIAL, Part, Shortcut


@dataclass(frozen=True)
class Estimator(Part):
    """The paper's estimator, (3). The fading applies it, as each model has its own form."""

    name = "MMSE"
    observes = False  # whether it takes the noisy observation of H, and not the MMSE estimate
    allows = IMPARTIAL | Shortcut.THEOREM_1

    def draw(self, fading: Fading, rng: Generator, count: int) -> tuple[ComplexArray, ComplexArray]:
        """The next blocks' MMSE estimates, and what this estimator takes. Both are (n, K, M)."""
        if self.observes:
            return fading.observations(rng, count)
        estimate = fading.estimates(rng, count)
        return estimate, fading.as_computed(estimate)

    def batches(
        self, scenario: Scenario, seed: int, stage: Stage, draws: int
    ) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """`draw` for all of a stage's blocks, in batches."""
        fading, rng = fading_of(scenario), stream(seed, stage, Source.ESTIMATE)
        for size in batch_sizes(scenario, draws):
            yield self.draw(fading, rng, size)

    def apply(self, taken: ComplexArray, scenario: Scenario) -> ComplexArray:
        """The precoder's Ĥ, (n, K, M), from what the estimator takes."""
        return taken


MMSE = Estimator()


@dataclass(frozen=True)
class LeastSquares(Estimator):
    """The observation as it is: H in noise of variance 1 / (ρ^r τ^r)."""

    name = "LS"
    observes = True
    allows = IMPARTIAL


@dataclass(frozen=True)
class CustomEstimator(Estimator):
    """A user's `f(observed, scenario)`."""

    function: UserFunction
    observes = True

    def apply(self, taken: ComplexArray, scenario: Scenario) -> ComplexArray:
        estimate = np.ascontiguousarray(self.function(taken, scenario), dtype=np.complex128)
        if not estimate.any(axis=(-2, -1)).all():
            raise ValueError(f"{self.function} returned an all-zero matrix, which gives no beams")
        return estimate
