"""Generalised zero forcing (Section III-B), and the moments of its gain χ."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib import rates
from tddlib.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    diagonal,
    hermitian,
    inverse_factor,
    positive_inverse,
    row_power,
    unit_power,
)
from tddlib.draws import estimate_batches
from tddlib.memo import remembered
from tddlib.precoders.base import Precoder
from tddlib.precoders.power import optimal_powers
from tddlib.precoders.scaling import Beams, Convention
from tddlib.precoders.selection import rank_by_norm, rank_by_power
from tddlib.scenario import (
    Scenario,
    System,
    data_fading,
    equal_users,
    fading_of,
    papers_model,
    wanted_users,
)
from tddlib.streams import Stage

SINGULAR = 1e-13  # of a row's power: what is left of it once the others are projected out
INSEPARABLE = (
    "zero forcing cannot separate these users: their channels are linearly dependent, so its "
    "rate is near zero. Use RZF, or a scheme that selects"
)


def inverse_beams(
    estimate: ComplexArray, powers: FloatArray, chosen: IntArray, guard: bool = False
) -> ComplexArray:
    """Ĥ_DS† (Ĥ_DS Ĥ_DS†)⁻¹ of (4), shape (..., M, K), which is A_DS / χ.

    `estimate` is (..., K, M), `powers` is (K,), and `chosen` lists N users, (..., N). The others
    get zero columns. With `guard`, it is finite even where the chosen rows are dependent.
    """
    rows = _scaled_rows(estimate, powers, chosen)  # Ĥ_DS
    gram = rows @ hermitian(rows)
    inverse = _guarded_inverse(gram) if guard else positive_inverse(gram)
    columns = np.zeros_like(estimate)
    columns[_rows(chosen)] = inverse @ rows
    return hermitian(columns)


def zero_forcing(estimate: ComplexArray, powers: FloatArray, chosen: IntArray) -> ComplexArray:
    """A_DS of (4): `inverse_beams`, scaled so that Tr(A†A) = 1."""
    return unit_power(inverse_beams(estimate, powers, chosen))


def _guarded_inverse(gram: ComplexArray) -> ComplexArray:
    load = SINGULAR * diagonal(gram).real
    inverse = np.linalg.inv(gram + load[..., None] * np.eye(gram.shape[-1]))
    if np.mean((diagonal(inverse).real * load).max(axis=-1) > 0.01) > 0.5:
        warnings.warn(INSEPARABLE, stacklevel=1)
    return inverse


def chi(estimate: ComplexArray, powers: FloatArray, ranked: IntArray) -> FloatArray:
    """χ of (8) for the first 1, 2, ..., N users of `ranked`, shape (..., N)."""
    rows = _scaled_rows(estimate, powers, ranked)  # Ĥ_DS
    # With Ĥ_DS Ĥ_DS† = LL†, the trace of the inverse is the power of L⁻¹. Its first n rows are
    # the factor for the first n users, so one factor serves every N.
    inverse = inverse_factor(rows @ hermitian(rows))
    return np.cumsum(row_power(inverse), axis=-1) ** -0.5


def _scaled_rows(estimate: ComplexArray, powers: FloatArray, chosen: IntArray) -> ComplexArray:
    rows = np.ascontiguousarray(estimate[_rows(chosen)], dtype=np.complex128)
    rows.view(np.float64)[...] *= powers[chosen][..., None] ** -0.5
    return rows


def _rows(chosen: IntArray) -> tuple[np.ndarray, ...]:
    """An index that takes whole rows, which is much faster than taking each entry."""
    return *np.indices(chosen.shape, sparse=True)[:-1], chosen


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

    @property
    def selects(self) -> bool:
        return self.select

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
        return papers_model(scenario) and self.power == Convention()

    def powers(self, scenario: Scenario) -> FloatArray:
        """p, shape (K,), scaled so that the largest is 1."""
        powers = optimal_powers(scenario) if self.optimise else np.ones(scenario.users)
        return powers / powers.max()

    def rank(self, scenario: Scenario, estimate: ComplexArray) -> IntArray:
        """The users in the order in which they are selected, shape (..., K)."""
        if self.optimise:
            return rank_by_power(estimate, self.powers(scenario), scenario.estimate_variance)
        return rank_by_norm(estimate)

    def counts(self, scenario: Scenario) -> range:
        most = min(int(np.count_nonzero(self.powers(scenario))), self.most_served(scenario))
        return range(1 if self.select else most, most + 1)

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return served != np.count_nonzero(self.powers(scenario))

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        powers, guard = self.powers(scenario), not fading_of(scenario).white

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            if self.optimise:  # Theorem 2 is for the estimate of the data's channel
                estimate = data_fading(scenario).predict(estimate)
            chosen = self.rank(scenario, estimate)[..., :served]
            return inverse_beams(estimate, powers, chosen, guard), 0

        return precode

    def moments(self, scenario: Scenario, seed: int, draws: int) -> ChiMoments:
        """The moments of χ for every N, from the trial draws."""
        if not equal_users(scenario):
            return self._simulate(scenario, seed, draws)
        eta = eta_moments(scenario.antennas, scenario.users, seed, draws)
        variance = scenario.estimate_variance
        return ChiMoments(eta.share, eta.mean * np.sqrt(variance), eta.variance * variance)

    def gross_rates(self, scenario: Scenario, seed: int, draws: int) -> FloatArray:
        """Theorem 1, (12), in bit/symbol for N = 1, 2, ..., shape (N_max,)."""
        share, mean, variance = self.moments(scenario, seed, draws)
        sinr = rates.zero_forcing_sinr(scenario, self.powers(scenario), mean, variance)
        return (share * rates.capacity(sinr)) @ scenario.user_weights

    def _simulate(self, scenario: Scenario, seed: int, draws: int) -> ChiMoments:
        powers, most = self.powers(scenario), self.counts(scenario)[-1]
        sums = np.zeros((3, most, scenario.users))
        for estimate in estimate_batches(scenario, seed, Stage.TRIAL, draws):
            ranked = self.rank(scenario, estimate)
            gain = chi(estimate, powers, ranked[:, :most])
            selected = np.argsort(ranked)[:, None, :] <= np.arange(most)[:, None]
            terms = np.stack([np.ones_like(gain), gain, gain**2], axis=1)
            sums += (terms.T @ selected.swapaxes(0, 1)).swapaxes(0, 1)
        mean, square = sums[1:] / np.maximum(sums[0], 1)
        return ChiMoments(sums[0] / draws, mean, np.maximum(square - mean**2, 0))


@remembered(64)
def eta_moments(antennas: int, users: int, seed: int, draws: int) -> ChiMoments:
    """The moments of η in (20), each (N_max, 1). They depend on neither SNR nor training."""
    system = Scenario(
        antennas=antennas,
        users=users,
        coherence=users + 2,
        training=users,
        forward_snr_db=0,
        reverse_snr_db=0,
    )
    share, mean, variance = ZeroForcing(select=True)._simulate(system, seed, draws)
    parts = share / share.sum(axis=1, keepdims=True)
    first = (parts * mean).sum(axis=1, keepdims=True)
    second = (parts * (variance + mean**2)).sum(axis=1, keepdims=True)
    scale = system.estimate_variance[0]
    return ChiMoments(
        share.mean(axis=1, keepdims=True), first / np.sqrt(scale), (second - first**2) / scale
    )
