"""Gaussian channels with a covariance and a mean that the user supplies."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from tddlib.extensions.correlated.gaussian import GaussianChannel, Prior, check_size
from tddlib.maths.arrays import ComplexArray, hermitian
from tddlib.plumbing.input_arrays import complex_array, fingerprint

ROUNDING = 1e-6  # of the largest entry or eigenvalue; single precision passes
PRINTED = 1e-3  # of the largest entry: a fault that rounding to three or four decimals explains


class ByContent(GaussianChannel):
    """A model that holds arrays. Two are equal if their numbers are."""

    digest: str

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.digest == getattr(other, "digest", None)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __deepcopy__(self, memo: object) -> "ByContent":
        return self


class Correlated(ByContent):
    """A channel with any covariance and mean. Both are used as given.

    Slight faults from rounding to a few decimals are mended, with a warning.

    Args:
        covariance: E[(h − m)†(h − m)] for a row h of H: shape (M, M), or (K, M, M) with one
            for each user. MATLAB's (M, M, K) is read too.
        mean: m, shape (M,) or (K, M). None means zero.

    The SNRs mean what they say if each user's mean power is 1 an antenna; there is a warning
    otherwise.
    """

    def __init__(self, covariance: ArrayLike, mean: ArrayLike | None = None) -> None:
        matrices = complex_array("covariance", covariance)
        if _stacked_last(matrices):
            matrices = np.moveaxis(matrices, -1, 0).copy()
        shape = matrices.shape
        if len(shape) not in (2, 3) or shape[-1] != shape[-2] or not matrices.size:
            raise ValueError(
                f"covariance has shape {shape}: expected (M, M), (K, M, M) or (M, M, K)"
            )
        size = shape[-1]
        matrices = matrices.reshape(-1, size, size)
        check_size(size, len(matrices))
        means = _rows(np.zeros(size) if mean is None else mean, size)
        counts = {len(matrices), len(means)} - {1}
        if len(counts) > 1:
            raise ValueError(f"mean has {len(means)} rows but covariance has {len(matrices)} users")
        self._users = next(iter(counts), None)
        _check_covariance(matrices)
        if (matrices == matrices[0]).all():
            matrices = matrices[:1]
        self._prior = Prior.of(means, (matrices + hermitian(matrices)) / 2)
        # Adding zero makes −0 and 0 the same bytes.
        self.digest = fingerprint(matrices + 0, means + 0, np.array(self._users or 0))
        _check_power((self._prior.values + abs(means) ** 2).mean(axis=1))

    def __repr__(self) -> str:
        return f"Correlated({self._prior.mean.shape[1]} antennas, {self.digest[:8]})"

    @property
    def users(self) -> int | None:
        return self._users

    def check(self, antennas: int, users: int) -> None:
        size = self._prior.mean.shape[1]
        if size != antennas:
            raise ValueError(f"covariance is {size} × {size} but antennas = {antennas}")
        if self.users not in (None, users):
            raise ValueError(f"the covariance or mean has {self.users} users but users = {users}")
        check_size(antennas, users)

    def prior(self, antennas: int) -> Prior:
        return self._prior


def _stacked_last(matrices: ComplexArray) -> bool:
    """Whether the last axis runs over users. If K = M, only the Hermitian symmetry can tell."""
    if matrices.ndim != 3 or matrices.shape[0] != matrices.shape[1] or not matrices.size:
        return False
    if matrices.shape[1] != matrices.shape[2]:
        return True
    first, last = (abs(m - hermitian(m)).max() for m in (matrices, np.moveaxis(matrices, -1, 0)))
    largest = abs(matrices).max()
    return bool(last <= PRINTED * largest and first > max(last, ROUNDING * largest))


def _rows(mean: ArrayLike, size: int) -> ComplexArray:
    means = complex_array("mean", mean)
    if means.ndim == 2 and means.shape[0] == size != means.shape[1]:
        means = means.T
    if means.ndim not in (1, 2) or means.shape[-1] != size or not means.size:
        raise ValueError(f"mean has shape {means.shape}: expected (M,) or (K, M), with M = {size}")
    return means.reshape(-1, size)


def _check_covariance(matrices: ComplexArray) -> None:
    """Refuse what is no covariance, and warn of what is one but for its last digits."""
    worst = 0.0
    for user, matrix in enumerate(matrices):
        which = f"covariance[{user}]" if len(matrices) > 1 else "covariance"
        largest, skew = abs(matrix).max(), abs(matrix - hermitian(matrix)).max()
        if skew > PRINTED * largest:
            raise ValueError(
                f"{which} is not Hermitian: it must equal its conjugate transpose. If its entries "
                "were rounded, give more digits, or pass (R + R†) / 2"
            )
        if skew > ROUNDING * largest:
            worst = max(worst, skew / largest)
        values = np.linalg.eigvalsh((matrix + hermitian(matrix)) / 2)
        if values[0] >= -ROUNDING * values[-1]:
            continue
        if values[0] < -PRINTED * largest:
            raise ValueError(
                f"{which} is not positive semidefinite: it has the eigenvalue {values[0]:.3g}. If "
                "its entries were rounded, give more digits, or set its negative eigenvalues to 0"
            )
        worst = max(worst, -values[0] / largest)
    if worst:
        warnings.warn(
            f"covariance misses being Hermitian and positive semidefinite by {worst:.1g} of its "
            "largest entry, as if it was rounded. The nearest matrix that is both is used. "
            f"Directions about {-10 * np.log10(worst):.0f} dB or more under an antenna's power "
            "are then unreliable: give more digits if the SNRs are high enough to use them",
            stacklevel=3,
        )


def _check_power(power: np.ndarray) -> None:
    if not (power > 1e-30).all() or not (power < 1e12).all():
        raise ValueError("covariance and mean give a user no power, or far too much: scale to 1")
    worst = power[abs(np.log(power)).argmax()]
    if abs(worst - 1) > 0.02:
        warnings.warn(
            f"a user's channel has mean power {worst:.3g} an antenna, not 1, so its SNRs are "
            f"shifted by {10 * np.log10(worst):+.1f} dB. Scale the covariance and the mean to "
            "unit power, and put path loss in the SNRs",
            stacklevel=3,
        )
