"""The one object that the rest of the package asks about the channel.

A user's channel is a row h of H. Its covariance is E[(h − m)†(h − m)], about its mean m.
After the reverse pilots the base station holds y = h + noise, of variance 1 / (ρ^r τ^r).
"""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.arrays import ComplexArray, FloatArray, IntArray, hermitian, scale_rows, total_power
from tddlib.streams import batch_slices, rayleigh

Memory = FloatArray | float

MAX_COVARIANCE_ENTRIES = 2**24  # K·M²; a model holds about four arrays of that size


class Drawn(NamedTuple):
    """Some blocks. Only a model made of stored data fills the last two."""

    estimate: ComplexArray  # Ĥ, (n, K, M)
    channel: ComplexArray | None = None  # H, (n, K, M)
    chunk: IntArray | None = None  # the stretch of the data that each row came from, (n, K)


class Listeners(NamedTuple):
    """The U users who hear a station: its own, and in a network all the others."""

    snr: FloatArray  # linear ρ^f from this station, (U,)
    doppler: FloatArray  # (U,)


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

    @property
    def shared(self) -> bool:
        """Whether users with equal SNRs are interchangeable, and so can share a fit."""
        return len(self.values) == len(self.mean) == 1

    def matrix(self, spectrum: FloatArray) -> ComplexArray:
        """Matrices (K, M, M) with the covariance's eigenvectors, and eigenvalues (K, M)."""
        return (self.vectors * spectrum[:, None, :]) @ hermitian(self.vectors)


class Fading(ABC):
    """A channel model for one array, one set of users and one training length.

    Its flags say which shortcuts hold.
    """

    white = False  # independent entries of zero mean: χ follows η, and the error is a scalar
    gaussian = True  # the error is independent of the estimate: average it, or draw it again
    circular = False  # turning a user's phase gives an equally likely block
    chunks = 0  # independent stretches of stored data behind a rate; 0 if there is no limit
    pool = 0  # the positions from which a scored block is dealt; 0 if there is no such pool
    most_fit_draws = np.inf
    own = slice(None)  # the rows of a drawn block that are the station's own users
    mean: ComplexArray | None = None  # m, (K, M), unless it is zero

    error_variance: FloatArray  # mean over the antennas, (K,)
    estimate_variance: FloatArray  # mean of |ĥ|² over the antennas, (K,)

    def __init__(self, antennas: int, pilot_snr: FloatArray, memory: Memory = 1.0) -> None:
        """`pilot_snr` is ρ^r τ^r, shape (K,). For `memory`, see `aged`."""
        self.pilot_snr, self.shape = pilot_snr, (len(pilot_snr), antennas)
        self.entries = len(pilot_snr) * max(self.shape)  # of a block, for the size of a batch
        self.memory = np.full(len(pilot_snr), memory)

    @abstractmethod
    def aged(self, memory: Memory) -> "Fading":
        """The model of a later channel, whose correlation with the pilots' is `memory`.

        Its estimate is the prediction, and its error includes what has changed.
        """

    @cached_property
    def forgotten(self) -> "Fading":
        """The model once nothing is remembered: its error is a fresh channel, less the mean."""
        return self.aged(0.0)

    def predict(self, estimate: ComplexArray) -> ComplexArray:
        """This model's estimate, from that of the pilots. Both are (..., K, M)."""
        kept = self.memory[:, None]
        return kept * estimate if self.mean is None else kept * estimate + (1 - kept) * self.mean

    def shown(self, estimate: ComplexArray) -> ComplexArray:
        """What a precoder sees of a drawn block."""
        return estimate

    def sent(self, precoder: ComplexArray) -> ComplexArray:
        """That precoder's beams, as they meet a drawn block."""
        return precoder

    def uplink_error(self) -> np.ndarray:
        """Σ ρ^r τ^r C over all the users who send pilots, shape (M, M)."""
        return np.tensordot(self.pilot_snr, self.error_covariance, 1)

    def draw(self, rng: Generator, count: int, scored: bool) -> Drawn:
        """The next `count` blocks of a stream. `scored` marks those behind a reported rate."""
        return Drawn(self.estimates(rng, count))

    @abstractmethod
    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        """Ĥ drawn directly from its law, shape (*shape, K, M)."""

    @abstractmethod
    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        """Gaussian H̃ with the error's covariance, shape (*shape, K, M)."""

    def channels(self, rng: Generator, count: int) -> ComplexArray:
        """H itself, shape (count, K, M). A station of a network has no use for it."""
        raise NotImplementedError

    def estimate(self, observed: ComplexArray) -> ComplexArray:
        """The linear MMSE estimate (3) from y, both (..., K, M). Likewise."""
        raise NotImplementedError

    @abstractmethod
    def leak(self, precoder: ComplexArray) -> FloatArray:
        """E‖h̃_k A‖² for precoders (n, M, K), shape (n, K)."""

    @property
    @abstractmethod
    def error_covariance(self) -> ComplexArray:
        """C_k = E[h̃_k† h̃_k], shape (K, M, M)."""


class Rayleigh(Fading):
    """The paper's model: independent CN(0, 1) entries (Sections II and III-A)."""

    white = circular = True

    def __init__(self, antennas: int, pilot_snr: FloatArray, memory: Memory = 1.0) -> None:
        super().__init__(antennas, pilot_snr, memory)
        self.error_variance = aged_error(1 / (1 + pilot_snr), 1.0, self.memory)
        self.estimate_variance = 1 - self.error_variance

    def aged(self, memory: Memory) -> Fading:
        return Rayleigh(self.shape[1], self.pilot_snr, memory)

    def uplink_error(self) -> np.ndarray:
        return self.pilot_snr @ self.error_variance * np.eye(self.shape[1])

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        return scale_rows(rayleigh(rng, *shape, *self.shape), np.sqrt(self.estimate_variance))

    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        return scale_rows(rayleigh(rng, *shape, *self.shape), np.sqrt(self.error_variance))

    def channels(self, rng: Generator, count: int) -> ComplexArray:
        return rayleigh(rng, count, *self.shape)

    def estimate(self, observed: ComplexArray) -> ComplexArray:
        return self.estimate_variance[:, None] * observed

    def leak(self, precoder: ComplexArray) -> FloatArray:
        return total_power(precoder)[:, None] * self.error_variance

    @property
    def error_covariance(self) -> ComplexArray:
        return (self.error_variance[:, None, None] * np.eye(self.shape[1])).astype(np.complex128)


class Gaussian(Fading):
    """Correlated Rician fading: any mean and covariance, both known to the base station."""

    def __init__(self, prior: Prior, pilot_snr: FloatArray, memory: Memory = 1.0) -> None:
        super().__init__(prior.values.shape[1], pilot_snr, memory)
        self.prior = prior
        self.circular = not prior.mean.any()
        self.mean = None if self.circular else np.broadcast_to(prior.mean, self.shape)
        missed = prior.values / (1 + pilot_snr[:, None] * prior.values)
        self._missed = aged_error(missed, prior.values, self.memory[:, None])
        # The share of each eigenvalue that the estimate holds; with no ageing, the filter's gain.
        self._kept = (pilot_snr * self.memory**2)[:, None] * missed
        self.error_variance = self._missed.mean(axis=1)
        self.estimate_variance = (self._kept * prior.values + abs(prior.mean) ** 2).mean(axis=1)

    def aged(self, memory: Memory) -> Fading:
        return Gaussian(self.prior, self.pilot_snr, memory)

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        spread = _by_user(rayleigh(rng, *shape, *self.shape), self._estimate_root)
        return spread if self.circular else spread + self.prior.mean

    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        return _by_user(rayleigh(rng, *shape, *self.shape), self._error_root)

    def channels(self, rng: Generator, count: int) -> ComplexArray:
        return self.prior.mean + _by_user(rayleigh(rng, count, *self.shape), self._channel_root)

    def estimate(self, observed: ComplexArray) -> ComplexArray:
        return self.prior.mean + _by_user(observed - self.prior.mean, self._filter)

    def leak(self, precoder: ComplexArray) -> FloatArray:
        users, antennas = self.shape
        flat = self.error_covariance.view(np.float64).reshape(users, -1)
        leaks = []
        for some in batch_slices(len(precoder), antennas**2 // 8 + 1):
            sent = precoder[some] @ hermitian(precoder[some])
            leaks.append(sent.view(np.float64).reshape(len(sent), -1) @ flat.T)
        return np.maximum(np.concatenate(leaks), 0)

    @cached_property
    def error_covariance(self) -> ComplexArray:
        return self.prior.matrix(self._missed)

    # Hermitian roots are unique, so a seed's channels do not depend on the eigensolver.
    @cached_property
    def _estimate_root(self) -> ComplexArray:
        return self.prior.matrix(np.sqrt(self._kept * self.prior.values))

    @cached_property
    def _error_root(self) -> ComplexArray:
        return self.prior.matrix(np.sqrt(self._missed))

    @cached_property
    def _channel_root(self) -> ComplexArray:
        return self.prior.matrix(np.sqrt(self.prior.values))

    @cached_property
    def _filter(self) -> ComplexArray:
        return self.prior.matrix(self._kept)


class Channel(ABC):
    """What `Scenario(channel=...)` takes: a model, before the array and the SNRs are known."""

    listeners: Listeners | None = None  # only a network's station has more than its own users
    ages = True  # whether it can take a Doppler shift

    @property
    def users(self) -> int | None:
        """K, if the model fixes it."""
        return None

    @property
    def label(self) -> str:
        """The model's entry in a table."""
        return repr(self)

    @abstractmethod
    def check(self, antennas: int, users: int) -> None:
        """Raise ValueError if the model does not fit this system."""

    @abstractmethod
    def prior(self, antennas: int) -> Prior:
        """The mean and covariance that the base station knows."""

    def fading(self, antennas: int, pilot_snr: FloatArray) -> Fading:
        """The model at one training length."""
        return Gaussian(prior_of(self, antennas), pilot_snr)


@lru_cache(maxsize=2)
def prior_of(channel: Channel, antennas: int) -> Prior:
    """`channel.prior`, kept while a search tries training lengths."""
    return channel.prior(antennas)


def aged_error(error: Any, covariance: Any, memory: Any) -> Any:
    """C + (1 − r²)(R − C): the pilots' error, and the part of the estimate that has faded."""
    return error + (1 - memory**2) * (covariance - error)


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
