"""Remark 9: Mod-SVH precoders computed in advance, and looked up by the nearest estimate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.draws import draw_estimates
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray, mean_and_stderr, total_power
from tddlib.plumbing.streams import batch_slices, rayleigh
from tddlib.precoders import svh
from tddlib.precoders.scaling import Rule
from tddlib.scenario import Scenario, papers_model

ERRORS = 16  # fresh ones, on which each precoder is scored


class Table(NamedTuple):
    """Estimates, (size, K, M), and their precoders, (size, M, K)."""

    estimates: ComplexArray
    precoders: ComplexArray

    def nearest(self, estimate: ComplexArray) -> IntArray:
        """The entry, (n,), nearest to each of (n, K, M), with the users' phases matched."""
        entries, lengths = (
            self.estimates.conj().transpose(1, 2, 0).copy(),
            total_power(self.estimates),
        )
        found = []
        for some in batch_slices(len(estimate), len(lengths)):
            match = abs(estimate[some].swapaxes(0, 1) @ entries).sum(axis=0)
            found.append((2 * match - lengths).argmax(axis=1))
        return np.concatenate(found)

    def look_up(self, estimate: ComplexArray) -> ComplexArray:
        """Precoders (n, M, K): the nearest entry's, with those phases put back."""
        entry = self.nearest(estimate)
        turn = np.angle((estimate * self.estimates[entry].conj()).sum(axis=-1))
        return self.precoders[entry] * np.exp(-1j * turn)[:, None]


@dataclass(frozen=True)
class Yardstick:
    """Fresh estimates, and the rate of Theorem 5 that Mod-SVH gives when it is solved for each."""

    rule: Rule
    rng: Generator
    weights: FloatArray  # (K,)
    estimate: ComplexArray  # (n, K, M)
    rows: ComplexArray  # the sampled channels on which precoders are scored, (n, K, L, M)
    full: FloatArray  # the rate of Mod-SVH on them, (n,)

    @classmethod
    def solved(cls, scenario: Scenario, rng: Generator, draws: int) -> "Yardstick":
        """Draw the estimates, and solve for each."""
        if not papers_model(scenario):
            raise ValueError("the look-up table factors out phases, so it needs the paper's model")
        rule, weights = svh.Svh(samples=50).rule(scenario, None, 0), scenario.user_weights
        estimate = draw_estimates(scenario, rng, draws)
        rows = svh.sample_rows(scenario, estimate, ERRORS, rng)
        full = svh.gains(rows, rule(estimate, rng)[0]).objective(weights)
        return cls(rule, rng, weights, estimate, rows, full)

    def solve(self, estimate: ComplexArray) -> ComplexArray:
        """Mod-SVH, (n, K, M) to (n, M, K)."""
        return self.rule(estimate, self.rng)[0]

    def kept(self, precoders: ComplexArray) -> tuple[float, float]:
        """The share of that rate that other precoders keep, and its standard error."""
        rate = svh.gains(self.rows, precoders).objective(self.weights)
        share = float(rate.mean() / self.full.mean())
        return share, mean_and_stderr((rate - share * self.full) / self.full.mean())[1]


def rate_kept(scenario: Scenario, sizes: list[int], seed: int, draws: int) -> FloatArray:
    """The share kept by a random table of each size, and its standard error: (sizes, 2)."""
    yardstick = Yardstick.solved(scenario, np.random.default_rng(seed), draws)
    estimates = draw_estimates(scenario, yardstick.rng, max(sizes))
    precoders = yardstick.solve(estimates)
    tables = [Table(estimates[:size], precoders[:size]) for size in sizes]
    return np.array([yardstick.kept(table.look_up(yardstick.estimate)) for table in tables])


def ideal_table(scenario: Scenario, seed: int, draws: int, size: int | None = None) -> FloatArray:
    """log10 of the size, the share kept and its standard error, by a rough model: (n, 3).

    With the phases factored out, an estimate has d = K(2M − 1) real dimensions. The model, after
    rate-distortion theory, is that D^(−d/2) entries miss it by a share D of its power, as Gaussian
    noise. It is no limit: real tables can do better. With `size`, there is one row, for that size.
    """
    yardstick = Yardstick.solved(scenario, np.random.default_rng(seed), draws)
    miss = rayleigh(yardstick.rng, *yardstick.estimate.shape)
    miss *= np.sqrt(scenario.estimate_variance)[:, None]
    dimensions, curve = scenario.users * (2 * scenario.antennas - 1), []
    usual = 0.8, 0.5, 0.25, 0.1, 0.04, 0.015, 0.005, 0.001
    for d in [size ** (-2 / dimensions)] if size else usual:
        entry = (1 - d) * yardstick.estimate + np.sqrt(d * (1 - d)) * miss
        curve.append([-dimensions / 2 * np.log10(d), *yardstick.kept(yardstick.solve(entry))])
    return np.array(curve)
