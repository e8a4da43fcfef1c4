"""Textbook precoders that the paper lacks: maximum ratio, regularised ZF and multicell MMSE."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, hermitian, positive_inverse
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import Beams
from tddlib.scenario import Scenario, fixed_training, foreseen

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


@lru_cache(maxsize=2)
def _regulariser(scenario: Scenario) -> tuple[FloatArray, ComplexArray | None]:
    """The diagonal of Λ, and Z⁻¹ unless it is I."""
    fading, noise = foreseen(scenario), 1 / scenario.forward_snr
    load = scenario.users * (noise + fading.error_variance)
    if fading.white:
        return load, None
    colour = np.tensordot(1 / load, fading.error_covariance, 1)
    return load, np.linalg.inv(colour + (noise / load).sum() * np.eye(scenario.antennas))


def multicell_mmse(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A ∝ (Σ ρ^r (ĥ†ĥ + C) + I)⁻¹ Ĥ†, of Massive MIMO Networks. (n, U, M) to (n, M, K).

    The sum is over all U users whom the station hears, and Ĥ holds its own.
    """
    from scipy.linalg import blas, lapack

    fading, (floor, whiten) = foreseen(scenario), _uplink_noise(scenario)
    root = np.sqrt(fading.pilot_snr)[:, None]
    if whiten is not None:  # fewer users than antennas: solve among the users
        steered = hermitian(h_hat @ whiten)
        gram = h_hat @ steered + np.diag(1 / fading.pilot_snr)
        return steered @ (np.linalg.inv(gram)[..., fading.own] / fading.pilot_snr[fading.own])
    beams = np.empty_like(h_hat[:, fading.own])
    for rows, own in zip(h_hat, beams, strict=True):  # these routines use the Hermitian symmetry
        gram = blas.zherk(1.0, (rows * root).T, 1.0, floor, lower=True)
        _, solved, failed = lapack.zposv(gram, rows[fading.own].T, lower=True, overwrite_a=True)
        if failed:
            raise ValueError("M-MMSE: the reverse SNRs are too high for double precision")
        own[:] = solved.T
    return hermitian(beams)


@lru_cache(maxsize=2)
def _uplink_noise(scenario: Scenario) -> tuple[ComplexArray, ComplexArray | None]:
    """The transpose of τ^r (Σ ρ^r C + I); and, if users are few, that matrix's own inverse."""
    fading = foreseen(scenario)
    floor = fading.uplink_error() + fixed_training(scenario) * np.eye(
        scenario.antennas, dtype=complex
    )
    return floor.T, np.linalg.inv(floor) if 2 * len(fading.pilot_snr) <= scenario.antennas else None


@dataclass(frozen=True)
class Function(Precoder):
    """A precoder that is one function of the estimate. Nothing more is assumed of it."""

    function: PrecoderFunction
    foresees: bool = field(default=False, kw_only=True)
    sees_everyone: bool = field(default=False, kw_only=True)

    @property
    def name(self) -> str:
        """The function's name, for labels and messages."""
        inner = getattr(self.function, "func", self.function)  # of a functools.partial
        return getattr(inner, "__name__", type(inner).__name__)

    @property
    def symmetric(self) -> bool:
        return False

    @property
    def selects(self) -> bool:
        return True

    @property
    def takes_count(self) -> bool:
        return False

    def counts(self, scenario: Scenario) -> None:
        return None

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return True

    def apply(self, estimate: ComplexArray, scenario: Scenario) -> ComplexArray:
        """The beams, (n, M, K), for estimates (n, K, M)."""
        return self.function(estimate, scenario)

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        return lambda estimate, rng: (self.apply(estimate, scenario), 0)
