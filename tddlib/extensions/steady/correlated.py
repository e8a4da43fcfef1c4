"""Steady's problem in one block, when the estimation error favours some directions.

The precoder becomes A = (Σ_k d_k ρ_k (ĥ_k†ĥ_k + C_k) + μI)⁻¹ Ĥ† diag(c √(ρ d)), with the sum
over the served users and C_k the error's covariance. It is solved exactly, but in a space of
2K + 1 dimensions: the estimates steered clear of the error at two values of μ, and the
direction in which the error is weakest, for spare power.
"""

from collections.abc import Sequence

import numpy as np

from tddlib.extensions.steady.blocks import Problem, Solution, multiplier
from tddlib.maths.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    diagonal,
    hermitian,
    row_power,
    squared,
    total_power,
    unit_power,
)
from tddlib.plumbing.memo import remembered
from tddlib.scenario import Scenario, data_fading, error_leak, relative_weights

LOADS = (1, 0.03)  # the two values of μ, over Σ d_k, which is its usual size


class CorrelatedBlocks(Problem):
    """`basis` is (n, M, r). In it, `rows` is Ĥ, (n, K, r), and `errors` is C_k, (n, K, r, r)."""

    def __init__(
        self,
        scenario: Scenario,
        prepared: Sequence[ComplexArray],
        gain: FloatArray,
        noise: FloatArray,
    ) -> None:
        basis, rows, errors = prepared
        super().__init__(scenario, len(rows), gain, noise, floor=np.ones(scenario.users))
        self.basis, self.errors, self.snr = basis, errors, scenario.forward_snr
        self.rows = rows * self.scale[:, None]

    @staticmethod
    def prepare(scenario: Scenario, estimate: ComplexArray) -> tuple[ComplexArray, ...]:
        n, users, antennas = estimate.shape
        covariance = data_fading(scenario).error_covariance
        if antennas <= len(LOADS) * users + 1:
            identity = np.eye(antennas, dtype=np.complex128)
            everywhere = np.broadcast_to(identity, (n, antennas, antennas))
            return everywhere, estimate, np.broadcast_to(covariance, (n, *covariance.shape))
        steers, quiet = _directions(scenario)
        spare = np.broadcast_to(quiet[:, None], (n, antennas, 1))
        spanning = np.concatenate([*(steer @ hermitian(estimate) for steer in steers), spare], -1)
        basis = np.linalg.qr(spanning)[0]
        spread = (covariance.reshape(-1, antennas) @ basis).reshape(n, users, antennas, -1)
        return basis, estimate @ basis, hermitian(basis)[:, None] @ spread

    def solve(self, served: BoolArray, blocks: IntArray | slice = slice(None)) -> Solution:
        rows, errors = self.rows[blocks] * served[..., None], self.errors[blocks]
        colour = (served * self.scale**2)[:, None] @ errors.reshape(*served.shape, -1)
        values, vectors = np.linalg.eigh(
            hermitian(rows) @ rows + colour.reshape(errors[:, 0].shape)
        )
        # The power is fixed, so the lowest eigenvalue costs the same whatever the precoder.
        lowest, values = values[:, 0], values - values[:, :1]
        pull = self.c**2 @ squared(rows @ vectors)
        mu, inverse = multiplier(values, pull, pull >= 0, 1e-12 * (values[:, -1] + lowest))
        value = served @ self.constant + (pull * inverse).sum(axis=1) + mu - lowest
        return Solution(value, mu, values, vectors, inverse, blocks)

    def weakest(self, served: BoolArray, solution: Solution) -> IntArray:
        rows = self.rows[solution.blocks] * served[..., None]
        reach = solution.apply(solution.inverse) @ hermitian(rows)
        gains, beams = rows @ reach, reach * self.c
        own = diagonal(gains).real
        nulling = (row_power(gains * self.c) - (own * self.c) ** 2) / np.maximum(1 - own, 1e-12)
        leak = self.scale**2 * self._leak(beams, solution.blocks)
        freed = nulling + leak - self.constant - self.c**2 * own
        return np.where(served, freed, -np.inf).argmax(axis=1)

    def averages(self, served: BoolArray) -> tuple[float, FloatArray]:
        solution = self.solve(served)
        beams = self._beams(served, solution)
        effective = self.rows @ beams / np.sqrt(np.where(self.d > 0, self.d, 1))[:, None]
        return self._means(served, solution, effective, 1 + self.snr * self._leak(beams))

    def precoders(self, estimate: ComplexArray, served: BoolArray) -> ComplexArray:
        return self.basis @ self._beams(served, self.solve(served))

    def _beams(self, served: BoolArray, solution: Solution) -> ComplexArray:
        beams = solution.apply(solution.inverse) @ hermitian(self.rows) * (self.c * served)[:, None]
        spare = 1 - total_power(beams)
        share = np.sqrt(np.where(spare > 1e-6, spare, 0) / served.sum(axis=1))
        return unit_power(beams + solution.vectors[..., :1] * (share[:, None] * served)[:, None])

    def _leak(self, beams: ComplexArray, blocks: IntArray | slice = slice(None)) -> FloatArray:
        """Tr(A†C_k A), shape (n, K)."""
        return np.einsum("nkij,nji->nk", self.errors[blocks], beams @ hermitian(beams)).real


@remembered(2)
def _directions(scenario: Scenario) -> tuple[list[ComplexArray], ComplexArray]:
    """(Σ d_k ρ_k C_k + μI)⁻¹ for each load, and the quietest direction, (M,)."""
    d = relative_weights(scenario) / (1 + error_leak(scenario))
    colour = np.tensordot(d * scenario.forward_snr / d.sum(), scenario.error_covariance, 1)
    values, vectors = np.linalg.eigh(colour)
    steers = [(vectors / (abs(values) + load)) @ hermitian(vectors) for load in LOADS]
    # Of directions that are equally quiet, rounding must not pick one.
    quiet = vectors[:, values <= values[0] + 1e-6 * values[-1]]
    return steers, quiet @ (hermitian(quiet) @ np.exp(1j * np.arange(len(values)) ** 2))
