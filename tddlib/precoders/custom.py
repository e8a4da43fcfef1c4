"""A precoder given as a plain function, and the two that ship in that form."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib.arrays import ComplexArray, hermitian, unit_power
from tddlib.precoders.base import Precoder, Rule
from tddlib.scenario import Scenario

PrecoderFunction = Callable[[ComplexArray, Scenario], ComplexArray]


def maximum_ratio(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A ∝ Ĥ†. (..., K, M) to (..., M, K)."""
    return hermitian(h_hat)


def regularised_zf(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A ∝ Ĥ† (ĤĤ† + K diag(1/ρ^f + error variance))⁻¹. (..., K, M) to (..., M, K)."""
    load = scenario.users * np.diag(1 / scenario.forward_snr + scenario.error_variance)
    return hermitian(np.linalg.inv(h_hat @ hermitian(h_hat) + load) @ h_hat)


@dataclass(frozen=True)
class Custom(Precoder):
    """Checks what `function` returns, and scales it to unit power."""

    function: PrecoderFunction

    @property
    def symmetric(self) -> bool:
        return False

    @property
    def selects(self) -> bool:
        return True

    def counts(self, scenario: Scenario) -> None:
        return None

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return True

    def rule(self, scenario: Scenario, served: int | None, seed: int) -> Rule:
        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            # A copy: a function that works in place must not alter the channel.
            returned = self.function(estimate.copy(), scenario)
            return self._normalise(returned, (len(estimate), scenario.antennas, scenario.users)), 0

        return precode

    @property
    def name(self) -> str:
        """The function's name, for labels and messages."""
        return getattr(self.function, "__name__", type(self.function).__name__)

    def _normalise(self, returned: object, shape: tuple[int, int, int]) -> ComplexArray:
        who = f"precoder {self.name!r} returned"
        expected = f"expected numbers of shape (..., M, K) = {shape}"
        try:
            matrix = np.asarray(returned, dtype=np.complex128)
        except (TypeError, ValueError):
            matrix = None
        if matrix is None or returned is None:
            raise ValueError(f"{who} {type(returned).__name__}: {expected}")
        if matrix.shape != shape:
            raise ValueError(f"{who} shape {matrix.shape}: {expected}")
        if not np.isfinite(matrix).all():
            raise ValueError(f"{who} NaN or infinity: expected finite numbers")
        peak = np.abs(matrix).max(axis=(1, 2), keepdims=True)
        if not peak.all():
            raise ValueError(
                f"{who} an all-zero matrix: expected one that can be scaled to unit power"
            )
        return unit_power(matrix / peak)
