"""The SVH and Mod-SVH schemes (Section IV-A), and C-UB-Opt (Section V).

Their steps and their solver are in `tddlib.maths`. `rows` holds the channels as that solver takes
them, shape (n, K, L, M): L samples of each user's, scaled by √ρ_k^f, with L = 1 for SVH.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib.draws import draw_errors
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray, squared
from tddlib.maths.svh import as_rows, received
from tddlib.maths.svh_solver import MAX_ITERATIONS as MAX_ITERATIONS  # released notebooks use these
from tddlib.maths.svh_solver import TOLERANCE as TOLERANCE
from tddlib.maths.svh_solver import climb, converge, first_step, step_from
from tddlib.plumbing import checks
from tddlib.plumbing.streams import batch_slices, rayleigh
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import Beams
from tddlib.scenario import (
    Scenario,
    data_fading,
    dimensions,
    papers_fading,
    relative_weights,
    wanted_users,
)
from tddlib.shortcuts import IMPARTIAL, Shortcut

MAX_SAMPLED_ENTRIES = 2**22  # L × K × M, for one draw
gains = received  # its name in released notebooks


def sample_rows(
    scenario: Scenario, estimate: ComplexArray, samples: int, rng: Generator
) -> ComplexArray:
    """`rows` for estimates (n, K, M): Ĥ plus L sampled errors, or Ĥ alone if `samples` is 0."""
    channels = estimate[:, None]
    if samples:
        channels = channels + draw_errors(scenario, rng, len(estimate), samples)
    return as_rows(channels, scenario.forward_snr)


@dataclass(frozen=True)
class Svh(Precoder):
    """SVH, or Mod-SVH when `samples` (L) is positive.

    With `iterations`, it takes that many plain steps, as the paper does, and does not
    test for convergence.
    """

    samples: int = 0
    iterations: int | None = None
    shares_power = True
    allows = IMPARTIAL

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", checks.whole("samples", self.samples, 0, 10_000))
        if self.iterations is not None:
            steps = checks.whole("iterations", self.iterations, 1, 100_000)
            object.__setattr__(self, "iterations", steps)

    def may_take(self, shortcut: Shortcut) -> bool:
        outside_span = self.samples and shortcut is Shortcut.REDUCED_DRAWS  # as the errors are
        return not outside_span and super().may_take(shortcut)

    @property
    def draws(self) -> int:
        return 2000 if self.samples else 4000

    @property
    def replicas(self) -> int:
        return 32 if self.samples else 16

    def entries(self, scenario: Scenario) -> int:
        """Sampled channel entries held for one draw."""
        return max(self.samples, 1) * scenario.users * dimensions(scenario)

    def check(self, scenario: Scenario) -> None:
        if self.entries(scenario) > MAX_SAMPLED_ENTRIES:
            raise ValueError(
                f"antennas = {scenario.antennas} with users = {scenario.users} needs "
                f"{self.entries(scenario):,} sampled channel entries for each draw: the limit "
                f"is {MAX_SAMPLED_ENTRIES:,} (SVH samples none)"
            )

    def counts(self, scenario: Scenario) -> range:
        wanted = wanted_users(scenario)
        return range(wanted, wanted + 1)

    def work(self, scenario: Scenario) -> float:
        rows = max(self.samples, 1) * scenario.users
        size = min(rows, dimensions(scenario))
        step = rows * size * (scenario.users + size / 2) + size**3 + 20_000
        drawn = self.entries(scenario) * (100 + scenario.antennas * (not papers_fading(scenario)))
        return (self.iterations or 25) * step + drawn + 2 * rows * size * dimensions(scenario)

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            if self.samples:  # the error is sampled about the estimate of the data's channel
                estimate = data_fading(scenario).predict(estimate)
            slices = batch_slices(len(estimate), self.entries(scenario) // 2 + 1)
            parts = [self._solve(scenario, estimate[some], rng) for some in slices]
            return np.concatenate([a for a, _ in parts]), sum(missed for _, missed in parts)

        return precode

    def _solve(
        self, scenario: Scenario, estimate: ComplexArray, rng: Generator
    ) -> tuple[ComplexArray, int]:
        rows = sample_rows(scenario, estimate, self.samples, rng)
        precoder, converged = climb(rows, relative_weights(scenario), self.iterations)
        return precoder, int(np.sum(~converged))


@dataclass(frozen=True)
class MultiStart(Svh):
    """The best of Mod-SVH's local maxima, from Δ = D = I and from `starts` random starts.

    The winner is picked on fresh error samples, and is later scored on others still.
    """

    samples: int = 50
    starts: int = 100
    draws, replicas = 100, 64
    allows = IMPARTIAL

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "starts", checks.whole("starts", self.starts, 1, 10_000))
        checks.whole("samples", self.samples, 1, 10_000)
        if self.iterations is not None:
            raise ValueError(f"iterations = {self.iterations}: C-UB-Opt runs to convergence")

    def local_maxima(
        self, scenario: Scenario, estimate: ComplexArray, rng: Generator
    ) -> tuple[ComplexArray, FloatArray, BoolArray]:
        """For one estimate (K, M): the precoders, their rates on fresh errors, and convergence.

        Each has starts + 1 entries, and the first is Mod-SVH's.
        """
        weights = relative_weights(scenario)
        rows = sample_rows(scenario, estimate[None], self.samples, rng)
        delta, root = weights[:, None] * rayleigh(rng, 2, self.starts, scenario.users, 1)
        delta, d = (np.repeat(part, self.samples, axis=-1) for part in (delta, squared(root)))
        climbs = [converge(rows, weights, first_step(rows, weights))]
        for some in batch_slices(self.starts, rows.size // 2 + 1):
            copies = np.repeat(rows, len(d[some]), axis=0)
            climbs.append(converge(copies, weights, step_from(copies, delta[some], d[some])))
        found, converged = (np.concatenate(part) for part in zip(*climbs, strict=True))
        fresh = sample_rows(scenario, estimate[None], 4 * self.samples, rng)
        scores = [received(fresh, a).objective(scenario.user_weights)[0] for a in found]
        return found, np.array(scores), converged

    def work(self, scenario: Scenario) -> float:
        return (self.starts + 1) * super().work(scenario)

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            winners, missed = [], 0
            for one in data_fading(scenario).predict(estimate):
                found, scores, converged = self.local_maxima(scenario, one, rng)
                winners.append(found[scores.argmax()])
                missed += not converged[scores.argmax()]
            return np.array(winners), missed

        return precode
