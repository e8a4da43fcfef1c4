"""Steady, our extension: the precoder that maximises the achievable bound itself.

A user with no forward pilot decodes with one fixed gain ĝ and noise v. For fixed ĝ and v
the mean of `held_out_rate` over the estimation error is quadratic in A, so each block has
an exact optimum under Tr(A†A) = 1:

    A = B† (BB† + μI)⁻¹ C,    B = diag(√(ρ^f d)) Ĥ_S,    C = diag(c),

with d = w ĝ² / (v (v + ĝ²)), c² = w (1 + ĝ²/v), and μ set by the power constraint. This is
(25) with Δ and D held at long-term values. The same objective picks the served set S in
each block, and ĝ and v are then optimised on draws of their own.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    diagonal,
    hermitian,
    row_power,
    squared,
    unit_power,
)
from tddlib.channel import Stage, estimate_batches
from tddlib.precoders.base import Precoder, Rule
from tddlib.scenario import Scenario, error_leak, relative_weights, user_classes, wanted_users

MAX_USERS = 64  # selection costs up to K eigendecompositions of size K in each block
SECOND_CHANCES = 3  # users, the last to be dropped, who may be swapped back in


class Solution(NamedTuple):
    """The optimum of each block for a given served set."""

    value: FloatArray  # the objective in nats, (n,)
    mu: FloatArray  # (n,)
    eigenvalues: FloatArray  # of BB†, (n, K)
    vectors: ComplexArray  # (n, K, K)
    inverse: FloatArray  # 1 / (eigenvalue + μ), or 0 for a zero eigenvalue, (n, K)

    def apply(self, spectrum: FloatArray) -> ComplexArray:
        """The matrix, (n, K, K), with these eigenvectors and the given eigenvalues."""
        return (self.vectors * spectrum[:, None, :]) @ hermitian(self.vectors)


class Blocks:
    """The per-block problem for given assumptions ĝ and v, each of shape (K,).

    `gram` holds ĤĤ†, shape (n, K, K).
    """

    def __init__(
        self, scenario: Scenario, gram: ComplexArray, gain: FloatArray, noise: FloatArray
    ) -> None:
        self.antennas = scenario.antennas
        self.weights = relative_weights(scenario)
        self.floor = 1 + error_leak(scenario)
        sinr = gain**2 / noise
        self.d = self.weights * sinr / (noise + gain**2)
        self.c = np.sqrt(self.weights * (1 + sinr))
        self.constant = self.weights * (np.log1p(sinr) - sinr) - self.d * self.floor
        self.scale = np.sqrt(self.d * scenario.forward_snr)
        self.gram = gram * np.outer(self.scale, self.scale)

    def solve(self, served: BoolArray, blocks: IntArray | slice = slice(None)) -> Solution:
        """The best precoder's value for the sets `served`, (n, K), in the given blocks."""
        values, vectors = np.linalg.eigh(self.gram[blocks] * (served[:, :, None] & served[:, None]))
        users, count = served.shape[1], served.sum(axis=1)
        live = np.arange(users) >= users - np.minimum(count, self.antennas)[:, None]
        live &= values > 1e-14 * values[:, -1:]
        values = values * live
        pull = values * np.einsum("nk,nkj->nj", served * self.c**2, squared(vectors))
        # With a null space to take spare power, μ need never go below zero.
        least = np.where(count < self.antennas, 0, -np.inf)
        mu = np.maximum(np.where(live, np.sqrt(pull) - values, -np.inf).max(axis=1), least)

        def invert(mu: FloatArray) -> FloatArray:
            return live / np.maximum(values + mu[:, None], 1e-100)

        for _ in range(8):  # Newton on power^(-1/2), which is nearly linear in μ
            inverse = invert(mu)
            terms = pull * inverse**2
            power = terms.sum(axis=1)
            mu = np.maximum(mu + power * (power**0.5 - 1) / (terms * inverse).sum(axis=1), least)
        inverse = invert(mu)
        value = served @ self.constant + (pull * inverse).sum(axis=1) + mu
        return Solution(value, mu, values, vectors, inverse)

    def weakest(self, served: BoolArray, solution: Solution) -> IntArray:
        """The user, (n,), whose removal most raises the objective at the present μ."""
        mu = np.maximum(solution.mu, 1e-9 * solution.eigenvalues[:, -1])[:, None]
        q = solution.apply(1 / (solution.eigenvalues + mu))
        freed = mu * np.einsum("nj,njk->nk", served * self.c**2, squared(q)) / diagonal(q).real
        return np.where(served, freed - self.constant - self.c**2, -np.inf).argmax(axis=1)

    def select(self, count: int | None, swaps: int) -> BoolArray:
        """Drop users one at a time while that pays, or down to `count`; then try swaps."""
        n = len(self.gram)
        served = np.tile(self.weights > 0, (n, 1))
        chosen, best = served.copy(), np.full(n, -np.inf)
        dropped_at = np.zeros(served.shape)

        def consider(blocks: IntArray, trial: BoolArray) -> tuple[Solution, BoolArray]:
            solution = self.solve(trial, blocks)
            # Sets of one size that all reach their targets tie; rounding must not pick one.
            better = solution.value - 1e-9 * np.abs(solution.value) > best[blocks]
            if count is not None:
                better &= trial.sum(axis=1) == count
            chosen[blocks[better]], best[blocks[better]] = trial[better], solution.value[better]
            return solution, better

        blocks = np.arange(n)
        for size in range(int(served[0].sum()), (count or 1) - 1, -1):
            solution, better = consider(blocks, served[blocks])
            weakest = self.weakest(served[blocks], solution)
            if count is None and size < self.antennas:
                blocks, weakest = blocks[better], weakest[better]
            if not blocks.size:
                break
            served[blocks, weakest], dropped_at[blocks, weakest] = False, 1 / size

        dropped_at[chosen] = 0
        for user in np.argsort(-dropped_at, axis=1, kind="stable").T[:swaps]:
            blocks = np.flatnonzero(dropped_at[np.arange(n), user])
            trial, each = chosen[blocks], np.arange(blocks.size)
            trial[each, user[blocks]] = True
            trial[each, self.weakest(trial, consider(blocks, trial)[0])] = False
            consider(blocks, trial)
        return chosen

    def averages(self, served: BoolArray) -> tuple[float, FloatArray]:
        """The mean objective, and means (3, K) of 1, g_kk and 1 + Σ|g_ki|², zero if unserved."""
        solution = self.solve(served)
        effective = solution.apply(solution.eigenvalues * solution.inverse) * self.c
        effective /= np.sqrt(np.where(self.d > 0, self.d, 1))[:, None]
        terms = [np.ones(served.shape), diagonal(effective).real, self.floor + row_power(effective)]
        return float(solution.value.mean()), (served * np.array(terms)).mean(axis=1)

    def precoders(self, estimate: ComplexArray, served: BoolArray) -> ComplexArray:
        """A, shape (n, M, K), with zero columns outside `served`."""
        solution = self.solve(served)
        rows = estimate * (self.scale * served)[..., None]
        reach = hermitian(rows) @ solution.apply(solution.inverse)
        precoder = reach * (self.c * served)[:, None, :]
        # Every block must radiate unit power. What would overshoot the targets goes where
        # the served users' estimates cannot hear it.
        spare = np.maximum(1 - row_power(precoder).sum(axis=1), 0) * (solution.mu == 0)
        null = 1 - reach @ rows.sum(axis=-1, keepdims=True)
        share = spare / np.maximum(row_power(null).sum(axis=1) * served.sum(axis=1), 1e-100)
        return unit_power(precoder + null * (np.sqrt(share)[:, None] * served)[:, None, :])


@dataclass(frozen=True)
class Steady(Precoder):
    """Serves every user; with `select`, a set whose size varies from block to block."""

    select: bool = False

    @property
    def draws(self) -> int:
        return 8000

    @property
    def selects(self) -> bool:
        return self.select

    def check(self, scenario: Scenario) -> None:
        if scenario.users > MAX_USERS:
            raise ValueError(f"users = {scenario.users}: Steady serves at most {MAX_USERS} users")

    def counts(self, scenario: Scenario) -> range | None:
        wanted = wanted_users(scenario)
        return None if self.select else range(wanted, wanted + 1)

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return served != wanted_users(scenario)

    def rule(self, scenario: Scenario, served: int | None, seed: int) -> Rule:
        gain, noise = design(scenario, served, seed)

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            blocks = Blocks(scenario, estimate @ hermitian(estimate), gain, noise)
            return blocks.precoders(estimate, blocks.select(served, SECOND_CHANCES)), 0

        return precode


@lru_cache(maxsize=256)
def design(scenario: Scenario, count: int | None, seed: int) -> tuple[FloatArray, FloatArray]:
    """The ĝ and v, each (K,), that maximise the mean objective. Equal users share theirs."""
    from scipy.optimize import minimize  # slow to import, and needed only here

    draws = int(np.clip(2**16 // scenario.users**2, 64, 512))
    batches = estimate_batches(scenario, seed, Stage.DESIGN, draws)
    gram = np.concatenate([h @ hermitian(h) for h in batches])
    classes = user_classes(scenario)
    one_of_each = np.unique(classes, return_index=True)[1]

    def outcome(logs: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The mean objective, its slopes, and the ĝ and v that users would really meet."""
        gain, noise = np.exp(logs.reshape(2, -1)[:, classes])
        blocks = Blocks(scenario, gram, gain, noise)
        value, moments = blocks.averages(blocks.select(count, swaps=0))
        share, own, total = np.array([np.bincount(classes, m)[classes] for m in moments])
        seen = (share > 0) & (own > 0)
        met = np.array([gain, noise])
        met[0, seen] = own[seen] / share[seen]
        met[1, seen] = total[seen] / share[seen] - met[0, seen] ** 2
        slopes = blocks.weights * _slopes(gain, noise, moments)
        by_class = np.concatenate([np.bincount(classes, slope) for slope in slopes])
        return value, by_class.astype(float), np.log(met[:, one_of_each]).ravel()

    # Start from the gain of zero forcing, on as many users as the array serves with ease.
    wanted = wanted_users(scenario)
    size = min(count or wanted, np.ceil(0.75 * scenario.antennas))
    signal = scenario.forward_snr * scenario.estimate_variance
    signal *= (scenario.antennas - size + 1) / (count or size)
    floor = 1 + error_leak(scenario)
    start = np.log([np.sqrt(signal), floor + 0.01 * signal])[:, one_of_each].ravel()
    for _ in range(2):  # these steps cannot lose, and they leave a positive objective
        start = outcome(start)[2]
    unit = float(np.log1p(signal / floor).max())

    def loss(logs: FloatArray) -> tuple[float, FloatArray]:
        inside = np.clip(logs, start - 15, start + 15)
        value, slopes, _ = outcome(inside)
        return -value / unit, -slopes / unit * (inside == logs)

    found = minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-5, "maxfun": 60})
    gain, noise = np.exp(np.clip(found.x, start - 15, start + 15).reshape(2, -1)[:, classes])
    return gain, noise


def _slopes(gain: FloatArray, noise: FloatArray, moments: FloatArray) -> FloatArray:
    """Derivatives of each user's objective in ln ĝ and ln v, shape (2, K).

    A and S are optimal in each block, so they are held fixed while differentiating.
    """
    share, own, total = moments
    sinr, heard = gain**2 / noise, noise + gain**2
    common = 2 * own * gain / noise - share * sinr**2 / (1 + sinr)
    by_gain = 2 * common - 2 * own * gain / noise - 2 * total * (gain / heard) ** 2
    return np.array([by_gain, total * sinr * (noise + heard) / heard**2 - common])
