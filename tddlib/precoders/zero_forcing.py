"""The zero-forcing schemes of Section III, and the moments of their gain χ."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib import maths
from tddlib.draws import estimate_batches
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray
from tddlib.maths.zero_forcing import chi_by_count
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.streams import Source, Stage, batch_slices, rayleigh, stream, triangular
from tddlib.precoders.base import Precoder
from tddlib.precoders.power import optimal_powers
from tddlib.precoders.ranking import NOBODY, Selection, for_chosen
from tddlib.precoders.scaling import Beams
from tddlib.scenario import (
    Scenario,
    System,
    data_fading,
    equal_users,
    papers_model,
    wanted_users,
)
from tddlib.shortcuts import IMPARTIAL, Shortcut

chi = chi_by_count  # released notebooks import it by this name


class ChiMoments(NamedTuple):
    """Row N − 1 is for N selected users, column k for user k; each is (N_max, K)."""

    share: FloatArray  # γ_k, the probability that the user is selected
    mean: FloatArray  # of χ, given that it is
    variance: FloatArray


@dataclass(frozen=True)
class ZeroForcing(Precoder):
    """Scheme-0 by default. `optimise` takes the powers of Theorem 2; `select` picks N users."""

    optimise: bool = False
    select: bool = False
    allows = IMPARTIAL | Shortcut.THEOREM_1

    @property
    def selects(self) -> bool:
        return self.select

    @property
    def takes_rule(self) -> bool:
        return self.select

    @property
    def usual_rule(self) -> str:
        if not self.select:
            return "none"
        return "Scheme-2" if self.optimise else Selection.name

    def check(self, scenario: Scenario) -> None:
        if not self.select and scenario.users > scenario.antennas:
            raise ValueError(
                f"users = {scenario.users} exceeds antennas = {scenario.antennas}: zero forcing "
                "without selection needs users <= antennas (Scheme-2 and ZF-Sch select)"
            )
        if self.power.on_average and scenario.antennas <= (1 if self.select else scenario.users):
            raise ValueError(
                f"power = {self.power.name!r} needs more antennas than served users: with as "
                "many, zero forcing's mean power is infinite"
            )

    def most_served(self, scenario: Scenario) -> int:
        users = wanted_users(scenario) if self.optimise else scenario.users
        return min(users, scenario.antennas - self.power.on_average)

    def has_formula(self, scenario: System) -> bool:
        return self.may_take(Shortcut.THEOREM_1) and papers_model(scenario)

    def powers(self, scenario: Scenario) -> FloatArray:
        """p, shape (K,), scaled so that the largest is 1."""
        powers = optimal_powers(scenario) if self.optimise else np.ones(scenario.users)
        return powers / powers.max()

    def rank(self, scenario: Scenario, estimate: ComplexArray) -> IntArray:
        """The users in the order in which they are selected, shape (..., K)."""
        if self.selection:
            order = self.selection.rank(estimate, scenario)
            able = (order != NOBODY) & (self.powers(scenario)[order] > 0)
            if not able.any(axis=-1).all():
                raise ValueError(
                    "in some block the selection rule chose only users to whom Theorem 2 gives no "
                    "power. Have it list more users, or use ZF-Sch"
                )
            first = np.argsort(~able, kind="stable")
            return np.take_along_axis(np.where(able, order, NOBODY), first, axis=-1)
        if self.optimise:
            predicted = data_fading(scenario).predict(estimate)
            return maths.rank_users(predicted, self.powers(scenario), scenario.estimate_variance)
        return maths.rank_users(estimate)

    def counts(self, scenario: Scenario) -> range:
        most = min(int(np.count_nonzero(self.powers(scenario))), self.most_served(scenario))
        return range(1 if self.select else most, most + 1)

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return served != np.count_nonzero(self.powers(scenario))

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        powers = self.powers(scenario)

        def inverse(estimate: ComplexArray, chosen: IntArray) -> ComplexArray:
            return maths.zf_precoder(estimate, powers, chosen, normalise=False)

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            chosen = self.rank(scenario, estimate)[..., :served]
            if self.optimise:  # Theorem 2 is for the estimate of the data's channel
                estimate = data_fading(scenario).predict(estimate)
            return for_chosen(inverse, estimate, chosen), 0

        return precode

    def moments(self, scenario: Scenario, seed: int, draws: int) -> ChiMoments:
        """The moments of χ for every N, from the trial draws."""
        if not equal_users(scenario):
            return self._simulate(scenario, seed, draws)
        eta = eta_moments(scenario.antennas, scenario.users, seed, draws)
        variance = scenario.estimate_variance
        return ChiMoments(eta.share, eta.mean * np.sqrt(variance), eta.variance * variance)

    def gross_rates(self, scenario: Scenario, seed: int, draws: int) -> FloatArray:
        """Theorem 1 in bit/symbol for N = 1, 2, ..., shape (N_max,): (12), or else (20)."""
        snr, error = scenario.forward_snr, scenario.error_variance
        if equal_users(scenario):
            eta = eta_moments(scenario.antennas, scenario.users, seed, draws)
            served = np.arange(len(eta.mean)) + 1
            rate = maths.equal_users_rate(served, snr[0], error[0], *eta.mean.T, *eta.variance.T)
            return scenario.user_weights[0] * rate
        share, mean, variance = self._simulate(scenario, seed, draws)
        rate = maths.zf_rate(snr, error, mean, variance, self.powers(scenario))
        return (share * rate) @ scenario.user_weights

    def _simulate(self, scenario: Scenario, seed: int, draws: int) -> ChiMoments:
        powers, most = self.powers(scenario), self.counts(scenario)[-1]
        sums = np.zeros((3, most, scenario.users))
        for estimate in estimate_batches(scenario, seed, Stage.TRIAL, draws):
            ranked = self.rank(scenario, estimate)
            gain = chi_by_count(estimate, powers, ranked[:, :most])
            selected = np.argsort(ranked)[:, None, :] <= np.arange(most)[:, None]
            terms = np.stack([np.ones_like(gain), gain, gain**2], axis=1)
            sums += (terms.T @ selected.swapaxes(0, 1)).swapaxes(0, 1)
        mean, square = sums[1:] / np.maximum(sums[0], 1)
        return ChiMoments(sums[0] / draws, mean, np.maximum(square - mean**2, 0))


@remembered(64)
def eta_moments(antennas: int, users: int, seed: int, draws: int) -> ChiMoments:
    """The moments of η in (20), each (N_max, 1). They depend on neither SNR nor training."""
    most, rng = min(users, antennas), stream(seed, Stage.TRIAL, Source.ESTIMATE)
    draw = triangular if users < antennas else rayleigh  # η needs only ZZ†
    sums = np.zeros((2, most, 1))
    for some in batch_slices(draws, users**2):
        z = draw(rng, some.stop - some.start, users, antennas)
        eta = chi_by_count(z, 1.0, maths.rank_users(z)[:, :most])
        sums[..., 0] += eta.sum(axis=0), (eta**2).sum(axis=0)
    mean, square = sums / draws
    return ChiMoments((np.arange(most)[:, None] + 1) / users, mean, np.maximum(square - mean**2, 0))
