"""Precoders that are one function of the estimate, such as maximum ratio and regularised ZF."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, hermitian, positive_inverse
from tddlib.memo import remembered
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import Beams
from tddlib.scenario import Scenario, data_fading

PrecoderFunction = Callable[[ComplexArray, Scenario], ComplexArray]


def maximum_ratio(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A ∝ Ĥ†. (..., K, M) to (..., M, K)."""
    return hermitian(h_hat)


def regularised_zf(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A ∝ Z⁻¹Ĥ† (ĤZ⁻¹Ĥ† + Λ)⁻¹. (..., K, M) to (..., M, K).

    Λ = K diag(1/ρ^f + error variance), and Z = Σ_k (I/ρ_k^f + C_k) / Λ_k holds the error's
    covariances C_k. In the paper's model Z = I.
    """
    load, steer = _regulariser(scenario)
    beams = hermitian(h_hat if steer is None else h_hat @ steer)
    gram = h_hat @ beams
    gram.reshape(-1, len(load) ** 2)[:, :: len(load) + 1] += load
    return beams @ positive_inverse(gram)


@remembered(2)
def _regulariser(scenario: Scenario) -> tuple[FloatArray, ComplexArray | None]:
    """The diagonal of Λ, and Z⁻¹ unless it is I."""
    fading, noise = data_fading(scenario), 1 / scenario.forward_snr
    load = scenario.users * (noise + fading.error_variance)
    if fading.white:
        return load, None
    colour = np.tensordot(1 / load, fading.error_covariance, 1)
    return load, np.linalg.inv(colour + (noise / load).sum() * np.eye(scenario.antennas))


def predicted_rzf(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """`regularised_zf` for the channel that the data will meet."""
    return regularised_zf(data_fading(scenario).predict(h_hat), scenario)


@dataclass(frozen=True)
class Function(Precoder):
    """A precoder that is one function of the estimate. Nothing more is assumed of it."""

    function: PrecoderFunction
    symmetric, selects, takes_count = False, True, False

    @property
    def name(self) -> str:
        """The function's name, for labels and messages."""
        inner = getattr(self.function, "func", self.function)  # of a functools.partial
        return getattr(inner, "__name__", type(inner).__name__)

    def counts(self, scenario: Scenario) -> None:
        return None

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return True

    def apply(self, estimate: ComplexArray, scenario: Scenario) -> ComplexArray:
        """The beams, (n, M, K), for estimates (n, K, M)."""
        return self.function(estimate, scenario)

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        return lambda estimate, rng: (self.apply(estimate, scenario), 0)
