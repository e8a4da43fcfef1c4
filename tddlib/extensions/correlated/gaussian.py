"""Gaussian fading with any mean and covariance, both known to the base station.

A user's covariance is E[(h − m)†(h − m)], for its row h of H about its mean m.
"""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.extensions.ageing import Ageing, Memory, aged_error
from tddlib.fading import Channel, Fading, Simulable
from tddlib.maths.arrays import ComplexArray, FloatArray, hermitian
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.streams import rayleigh

MAX_COVARIANCE_ENTRIES = 2**24  # K·M²; a model holds about four arrays of that size


class Prior(NamedTuple):
    """Mean and covariance. The leading axis has length K, or 1 if all users share them."""

    mean: ComplexArray  # (., M)
    values: FloatArray  # the covariance's eigenvalues, (., M)
    vectors: ComplexArray  # (., M, M)

    @classmethod
    def of(cls, mean: ComplexArray, covariance: ComplexArray) -> "Prior":
        values, vectors = np.linalg.eigh(covariance)
        # The root of a zero eigenvalue's rounding error would be a real signal at 80 dB.
        return cls(mean, values * (values > 1e-13 * values[:, -1:]), vectors)

    def matrix(self, spectrum: FloatArray) -> ComplexArray:
        """Matrices (K, M, M) with the covariance's eigenvectors, and eigenvalues (K, M)."""
        return (self.vectors * spectrum[:, None, :]) @ hermitian(self.vectors)


class Gaussian(Ageing, Simulable):
    """Correlated Rician fading. `pilot_snr` is ρ^r τ^r, shape (K,)."""

    def __init__(self, prior: Prior, pilot_snr: FloatArray, memory: Memory = 1.0) -> None:
        self.prior, self.pilot_snr = prior, pilot_snr
        self.shape = len(pilot_snr), prior.values.shape[1]
        self.memory = np.full(len(pilot_snr), memory)
        self.circular = not prior.mean.any()
        self.mean = None if self.circular else np.broadcast_to(prior.mean, self.shape)
        missed = prior.values / (1 + pilot_snr[:, None] * prior.values)
        self._missed = aged_error(missed, prior.values, self.memory[:, None])
        # The share of each eigenvalue that the estimate holds; with no ageing, the filter's gain.
        self._kept = (pilot_snr * self.memory**2)[:, None] * missed
        self.error_variance = self._missed.mean(axis=1)
        self.estimate_variance = (self._kept * prior.values + abs(prior.mean) ** 2).mean(axis=1)

    def aged(self, memory: Memory) -> Ageing:
        return Gaussian(self.prior, self.pilot_snr, memory)

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        return self._about_mean(rayleigh(rng, *shape, *self.shape), self._estimate_root)

    def observations(self, rng: Generator, *shape: int) -> tuple[ComplexArray, ComplexArray]:
        white = rayleigh(rng, *shape, *self.shape)
        estimate = self._about_mean(white, self._estimate_root)
        return estimate, self._about_mean(white, self._observation_root)

    def _about_mean(self, white: ComplexArray, root: ComplexArray) -> ComplexArray:
        spread = _by_user(white, root)
        return spread if self.circular else spread + self.prior.mean

    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        return _by_user(rayleigh(rng, *shape, *self.shape), self._error_root)

    def channels(self, rng: Generator, count: int) -> ComplexArray:
        return self.prior.mean + _by_user(rayleigh(rng, count, *self.shape), self._channel_root)

    def estimate(self, observed: ComplexArray) -> ComplexArray:
        return self.prior.mean + _by_user(observed - self.prior.mean, self._filter)

    @cached_property
    def error_covariance(self) -> ComplexArray:
        return self.prior.matrix(self._missed)

    # Hermitian roots are unique, so a seed's channels do not depend on the eigensolver.
    @cached_property
    def _estimate_root(self) -> ComplexArray:
        return self.prior.matrix(np.sqrt(self._kept * self.prior.values))

    @cached_property
    def _observation_root(self) -> ComplexArray:
        return self.prior.matrix(np.sqrt(self.prior.values + 1 / self.pilot_snr[:, None]))

    @cached_property
    def _error_root(self) -> ComplexArray:
        return self.prior.matrix(np.sqrt(self._missed))

    @cached_property
    def _channel_root(self) -> ComplexArray:
        return self.prior.matrix(np.sqrt(self.prior.values))

    @cached_property
    def _filter(self) -> ComplexArray:
        return self.prior.matrix(self._kept)


class GaussianChannel(Channel):
    """A channel that the base station knows by its mean and covariance."""

    @abstractmethod
    def prior(self, antennas: int) -> Prior:
        """That mean and covariance."""

    def fading(self, antennas: int, pilot_snr: FloatArray) -> Fading:
        return Gaussian(prior_of(self, antennas), pilot_snr)

    def covariance(self, antennas: int) -> ComplexArray:
        prior = prior_of(self, antennas)
        return prior.matrix(prior.values)

    def mean(self, antennas: int) -> ComplexArray:
        return prior_of(self, antennas).mean

    def alike(self, antennas: int) -> bool:
        prior = prior_of(self, antennas)
        return len(prior.values) == len(prior.mean) == 1


@remembered(2)
def prior_of(channel: GaussianChannel, antennas: int) -> Prior:
    """`channel.prior`, kept while a search tries training lengths."""
    return channel.prior(antennas)


def check_size(antennas: int, users: int) -> None:
    """Refuse a system whose covariances would not fit in memory."""
    if users * antennas**2 > MAX_COVARIANCE_ENTRIES:
        raise ValueError(
            f"antennas = {antennas} with users = {users} needs {users * antennas**2:,} covariance "
            f"entries: off the paper's model the limit on K·M² is {MAX_COVARIANCE_ENTRIES:,}"
        )


def _by_user(rows: ComplexArray, matrices: ComplexArray) -> ComplexArray:
    """Each user's rows, (..., K, M), times its own matrix, (K, M, M)."""
    flat = rows.reshape(-1, *rows.shape[-2:])
    product = np.empty(flat.shape, dtype=np.complex128)
    np.matmul(flat.swapaxes(0, 1), matrices, out=product.swapaxes(0, 1))
    return product.reshape(rows.shape)
