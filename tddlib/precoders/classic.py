"""Precoders that are one function of the estimate, such as maximum ratio and regularised ZF."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tddlib import maths
from tddlib.maths.arrays import ComplexArray, hermitian
from tddlib.maths.classic import regularised_inverse, regulariser
from tddlib.plumbing.memo import remembered
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import Beams
from tddlib.scenario import Scenario, data_fading

PrecoderFunction = Callable[[ComplexArray, Scenario], ComplexArray]


def maximum_ratio(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A ∝ Ĥ†. (..., K, M) to (..., M, K)."""
    return maths.mr_precoder(h_hat, normalise=False)


def regularised_zf(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A ∝ Z⁻¹Ĥ† (ĤZ⁻¹Ĥ† + Λ)⁻¹. (..., K, M) to (..., M, K).

    Λ = K diag(1/ρ^f + error variance), and Z = Σ_k (I/ρ_k^f + C_k) / Λ_k holds the error's
    covariances C_k. In the paper's model Z = I.
    """
    fading, snr = data_fading(scenario), scenario.forward_snr
    if fading.white:
        return maths.rzf_precoder(h_hat, snr, fading.error_variance, normalise=False)
    load = regulariser(snr, fading.error_variance)
    return regularised_inverse(h_hat, hermitian(h_hat @ _whitening(scenario)), load)


@remembered(2)
def _whitening(scenario: Scenario) -> ComplexArray:
    """Z⁻¹, shape (M, M)."""
    fading, snr = data_fading(scenario), scenario.forward_snr
    load = regulariser(snr, fading.error_variance)
    colour = np.tensordot(1 / load, fading.error_covariance, 1)
    return np.linalg.inv(colour + (1 / snr / load).sum() * np.eye(scenario.antennas))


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
