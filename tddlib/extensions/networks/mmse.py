"""Multicell MMSE, from Björnson, Hoydis and Sanguinetti, Massive MIMO Networks (2017)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from tddlib.extensions.networks.station import Station
from tddlib.fading import Fading
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray, hermitian
from tddlib.plumbing.memo import remembered
from tddlib.precoders.classic import PrecoderFunction, Textbook
from tddlib.precoders.scaling import Beams
from tddlib.scenario import Scenario, data_fading, dimensions, fixed_training


class Solver:
    """A ∝ (Σ ρ^r (ĥ†ĥ + C) + I)⁻¹ Ĥ†. The sum is over all U users, and Ĥ holds the `served` ones.

    `pilot_snr` is ρ^r τ^r, shape (U,). The fading is not kept: a network has no room for all.
    """

    def __init__(
        self,
        fading: Fading,
        pilot_snr: FloatArray,
        training: int,
        antennas: int,
        served: slice | IntArray,
    ) -> None:
        identity = np.eye(antennas, dtype=np.complex128)
        if fading.white:
            error = pilot_snr @ fading.error_variance * identity
        else:
            error = np.tensordot(pilot_snr, fading.error_covariance, 1)
        self.pilot_snr, self.served = pilot_snr, served
        self.floor = error + training * identity  # τ^r (Σ ρ^r C + I)
        self.whiten = np.linalg.inv(self.floor) if 2 * len(pilot_snr) <= antennas else None

    def __call__(self, h_hat: ComplexArray) -> ComplexArray:
        """(n, U, M) to (n, M, K)."""
        if self.whiten is None:
            return self._among_antennas(h_hat)
        steered = hermitian(h_hat @ self.whiten)  # with few users, solve among them
        gram = h_hat @ steered + np.diag(1 / self.pilot_snr)
        return steered @ (np.linalg.inv(gram)[..., self.served] / self.pilot_snr[self.served])

    def _among_antennas(self, h_hat: ComplexArray) -> ComplexArray:
        from scipy.linalg import blas, lapack

        root, beams = np.sqrt(self.pilot_snr)[:, None], h_hat[:, self.served].copy()
        for rows, beam in zip(h_hat, beams, strict=True):  # these routines use the symmetry
            gram = blas.zherk(1.0, (rows * root).T, 1.0, self.floor.T, lower=True)
            _, solved, failed = lapack.zposv(
                gram, rows[self.served].T, lower=True, overwrite_a=True
            )
            if failed:
                raise ValueError("M-MMSE: the reverse SNRs are too high for double precision")
            beam[:] = solved.T
        return hermitian(beams)


def multicell_mmse(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """M-MMSE in a cell that has no neighbours. (n, K, M) to (n, M, K)."""
    return _alone(scenario)(data_fading(scenario).predict(h_hat))


@remembered(2)
def _alone(scenario: Scenario) -> Solver:
    training = fixed_training(scenario)
    pilot_snr = scenario.reverse_snr * training
    return Solver(data_fading(scenario), pilot_snr, training, dimensions(scenario), slice(None))


@dataclass(frozen=True)
class MulticellMmse(Textbook):
    """The one precoder that, in a network, sees the other cells' users."""

    function: PrecoderFunction = field(default=multicell_mmse)
    allows = Textbook.allows

    def among(self, later: Station, training: int) -> Beams:
        """The beams of a station whose model, during the data, is `later`."""
        links, memory = later.links, np.reshape(later.memory, (-1, 1))
        solver = Solver(later, links.pilot_snr, training, links.antennas, links.served)

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            predicted = estimate if (memory == 1).all() else memory * estimate
            return links.all_columns(solver(predicted)), 0

        return precode
