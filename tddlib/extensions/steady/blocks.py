"""Steady's problem in one block: the best precoder for a served set, and the best set."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tddlib.maths.arrays import (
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
from tddlib.scenario import Scenario, error_leak, relative_weights


class Solution(NamedTuple):
    """The optimum of each block for a given served set."""

    value: FloatArray  # the objective in nats, (n,)
    mu: FloatArray  # (n,)
    eigenvalues: FloatArray  # of BB†, (n, r), with r at most K
    vectors: ComplexArray  # (n, K, r)
    inverse: FloatArray  # 1 / (eigenvalue + μ), or 0 for a zero eigenvalue, (n, r)
    blocks: IntArray | slice

    def apply(self, spectrum: FloatArray) -> ComplexArray:
        """The matrix, (n, K, K), with these eigenvectors and the given eigenvalues."""
        return (self.vectors * spectrum[:, None, :]) @ hermitian(self.vectors)


def multiplier(
    values: FloatArray, pull: FloatArray, live: BoolArray, least: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The μ ≥ `least`, (n,), at which Σ pull / (values + μ)² = 1, and 1 / (values + μ)."""
    mu = np.maximum(np.where(live, np.sqrt(pull) - values, -np.inf).max(axis=1), least)

    def invert(mu: FloatArray) -> FloatArray:
        return live / np.maximum(values + mu[:, None], 1e-100)

    for _ in range(8):  # Newton on power^(-1/2), which is nearly linear in μ
        inverse = invert(mu)
        terms = pull * inverse**2
        power = terms.sum(axis=1)
        mu = np.maximum(mu + power * (power**0.5 - 1) / (terms * inverse).sum(axis=1), least)
    return mu, invert(mu)


class Problem(ABC):
    """`count` blocks, for users who assume a gain ĝ and a noise v, each of shape (K,).

    `floor`, (K,), is what a user hears whatever the precoder.
    """

    def __init__(
        self, scenario: Scenario, count: int, gain: FloatArray, noise: FloatArray, floor: FloatArray
    ) -> None:
        self.count, self.antennas, self.floor = count, scenario.antennas, floor
        self.weights = relative_weights(scenario)
        sinr = gain**2 / noise
        self.d = self.weights * sinr / (noise + gain**2)
        self.c = np.sqrt(self.weights * (1 + sinr))
        self.constant = self.weights * (np.log1p(sinr) - sinr) - self.d * floor
        self.scale = np.sqrt(self.d * scenario.forward_snr)

    @staticmethod
    @abstractmethod
    def prepare(scenario: Scenario, estimate: ComplexArray) -> tuple[ComplexArray, ...]:
        """The constructor's arrays, from estimates (n, K, M). They do not depend on ĝ or v."""

    @abstractmethod
    def solve(self, served: BoolArray, blocks: IntArray | slice = slice(None)) -> Solution:
        """The best precoder's value for the sets `served`, (n, K), in the given blocks."""

    @abstractmethod
    def weakest(self, served: BoolArray, solution: Solution) -> IntArray:
        """The user, (n,), whose removal most raises the objective at the present μ."""

    @abstractmethod
    def averages(self, served: BoolArray) -> tuple[float, FloatArray]:
        """The mean objective, and means (3, K) of 1, g_kk and 1 + Σ|g_ki|², zero if unserved."""

    @abstractmethod
    def precoders(self, estimate: ComplexArray, served: BoolArray) -> ComplexArray:
        """A, shape (n, M, K), with zero columns outside `served`."""

    def select(self, count: int | None, swaps: int) -> BoolArray:
        """Drop users one at a time while that pays, or down to `count`; then try swaps."""
        n = self.count
        served = np.tile(self.weights > 0, (n, 1))
        if count == served[0].sum():
            return served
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
            if not blocks.size:
                break
            trial, each = chosen[blocks], np.arange(blocks.size)
            trial[each, user[blocks]] = True
            trial[each, self.weakest(trial, consider(blocks, trial)[0])] = False
            consider(blocks, trial)
        return chosen

    @staticmethod
    def _means(
        served: BoolArray, solution: Solution, effective: ComplexArray, floor: FloatArray
    ) -> tuple[float, FloatArray]:
        terms = [np.ones(served.shape), diagonal(effective).real, floor + row_power(effective)]
        return float(solution.value.mean()), (served * np.array(terms)).mean(axis=1)


class Blocks(Problem):
    """The problem in the paper's model, where it needs only `gram`: ĤĤ†, shape (n, K, K)."""

    def __init__(
        self,
        scenario: Scenario,
        prepared: Sequence[ComplexArray],
        gain: FloatArray,
        noise: FloatArray,
    ) -> None:
        (gram,) = prepared
        super().__init__(scenario, len(gram), gain, noise, floor=1 + error_leak(scenario))
        self.gram = gram * np.outer(self.scale, self.scale)

    @staticmethod
    def prepare(scenario: Scenario, estimate: ComplexArray) -> tuple[ComplexArray, ...]:
        return (estimate @ hermitian(estimate),)

    def solve(self, served: BoolArray, blocks: IntArray | slice = slice(None)) -> Solution:
        gram, count = self.gram[blocks] * (served[:, :, None] & served[:, None]), served.sum(axis=1)
        # Solve only among as many users as any block serves.
        size, each = count.max(), np.arange(len(gram))[:, None]
        members = np.argsort(served, axis=1, kind="stable")[:, -size:]
        vectors = np.zeros((*served.shape, size), dtype=np.complex128)
        values, vectors[each, members] = np.linalg.eigh(
            gram[each[..., None], members[..., None], members[:, None]]
        )
        live = np.arange(size) >= size - np.minimum(count, self.antennas)[:, None]
        live &= values > 1e-14 * values[:, -1:]
        values = values * live
        pull = values * np.einsum("nk,nkj->nj", served * self.c**2, squared(vectors))
        # With a null space to take spare power, μ need never go below zero.
        least = np.where(count < self.antennas, 0, -np.inf)
        mu, inverse = multiplier(values, pull, live, least)
        value = served @ self.constant + (pull * inverse).sum(axis=1) + mu
        return Solution(value, mu, values, vectors, inverse, blocks)

    def weakest(self, served: BoolArray, solution: Solution) -> IntArray:
        mu = np.maximum(solution.mu, 1e-9 * solution.eigenvalues[:, -1])[:, None]
        q = solution.apply(1 / (solution.eigenvalues + mu))
        freed = mu * np.einsum("nj,njk->nk", served * self.c**2, squared(q))
        freed /= np.where(served, diagonal(q).real, 1)
        return np.where(served, freed - self.constant - self.c**2, -np.inf).argmax(axis=1)

    def averages(self, served: BoolArray) -> tuple[float, FloatArray]:
        solution = self.solve(served)
        effective = solution.apply(solution.eigenvalues * solution.inverse) * self.c
        effective /= np.sqrt(np.where(self.d > 0, self.d, 1))[:, None]
        return self._means(served, solution, effective, self.floor)

    def precoders(self, estimate: ComplexArray, served: BoolArray) -> ComplexArray:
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
