"""The first stage: what the base station estimates, and what it misses (Sections II and III-A).

A user's channel is a row h of H. After the reverse pilots, the base station holds h in noise of
variance 1 / (ρ^r τ^r).
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator

from tddlib import maths
from tddlib.maths.arrays import ComplexArray, FloatArray, hermitian, scale_rows, total_power
from tddlib.plumbing.settings import Settings
from tddlib.plumbing.streams import batch_slices, rayleigh
from tddlib.shortcuts import Part


class Fading(ABC):
    """The law of an estimate Ĥ and of its error H̃ = H − Ĥ, which is independent of it."""

    error_variance: FloatArray  # the mean of |h̃|² over the antennas, (K,)
    estimate_variance: FloatArray  # likewise of |ĥ|²

    # Two symmetries of the paper's model. A model that has one may say so, and runs faster.
    white = False  # the entries are independent, with zero mean
    circular = False  # turning a user's phase gives an equally likely block

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        for symmetry in ("white", "circular"):  # a parent's need not be this model's
            setattr(cls, symmetry, vars(cls).get(symmetry, False))
        # A parent's observations lead to the parent's estimates, and not to these.
        if "estimates" in vars(cls) and "observations" not in vars(cls):
            cls.observations = Fading.observations  # type: ignore[method-assign]

    @abstractmethod
    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        """Ĥ, shape (*shape, K, M)."""

    @abstractmethod
    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        """H̃, shape (*shape, K, M)."""

    @property
    @abstractmethod
    def error_covariance(self) -> ComplexArray:
        """C_k = E[h̃_k† h̃_k], shape (K, M, M)."""

    def observations(self, rng: Generator, *shape: int) -> tuple[ComplexArray, ComplexArray]:
        """What `estimates` would draw, and the noisy observations of H that lead to it.

        Both have shape (*shape, K, M). Only another estimator and `draw_channels` need this.
        """
        raise ValueError(
            f"{type(self).__name__} draws only MMSE estimates: for another estimator, or for "
            "draw_channels, it needs an `observations` method"
        )

    def as_computed(self, estimate: ComplexArray) -> ComplexArray:
        """What the station's formula gives, in blocks whose exact MMSE estimate was drawn."""
        return estimate

    def scale_antennas(self, precoder: ComplexArray, factors: ComplexArray) -> ComplexArray:
        """diag(c) A, for precoders (n, M, K) and a factor for each antenna, (n, M)."""
        return factors[..., None] * precoder

    def leak(self, precoder: ComplexArray) -> FloatArray:
        """E‖h̃_k A‖² = Tr(C_k AA†) for precoders (n, M, K), shape (n, K)."""
        covariance = np.ascontiguousarray(self.error_covariance, dtype=np.complex128)
        flat = covariance.view(np.float64).reshape(len(covariance), -1)
        leaks = []
        for some in batch_slices(len(precoder), covariance[0].size // 8 + 1):
            sent = precoder[some] @ hermitian(precoder[some])
            leaks.append(sent.view(np.float64).reshape(len(sent), -1) @ flat.T)
        return np.maximum(np.concatenate(leaks), 0)

    def predict(self, estimate: ComplexArray) -> ComplexArray:
        """This model's estimate, from that of the pilots. In the paper they are one."""
        return estimate


class Simulable(Fading):
    """A model whose pilots can be sent one by one, as the symbol-level checks do."""

    @abstractmethod
    def channels(self, rng: Generator, count: int) -> ComplexArray:
        """H, shape (count, K, M)."""

    @abstractmethod
    def estimate(self, observed: ComplexArray) -> ComplexArray:
        """Ĥ from H in the pilots' noise. Both are (..., K, M)."""


class IidFading(Simulable):
    """The paper's model: independent CN(0, 1) entries. `pilot_snr` is ρ^r τ^r, shape (K,)."""

    white = circular = True

    def __init__(self, antennas: int, pilot_snr: FloatArray) -> None:
        self.shape, self.pilot_snr = (len(pilot_snr), antennas), pilot_snr
        self.error_variance = maths.error_variance(pilot_snr, training=1)
        self.estimate_variance = 1 - self.error_variance

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        return scale_rows(rayleigh(rng, *shape, *self.shape), np.sqrt(self.estimate_variance))

    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        return scale_rows(rayleigh(rng, *shape, *self.shape), np.sqrt(self.error_variance))

    def observations(self, rng: Generator, *shape: int) -> tuple[ComplexArray, ComplexArray]:
        estimate = self.estimates(rng, *shape)
        return estimate, estimate / self.estimate_variance[:, None]

    def as_computed(self, estimate: ComplexArray) -> ComplexArray:
        """(3), on the pilots that the antennas received in these blocks.

        Only a pilot's energy ρ^r τ^r matters, so each user sends all of it in a symbol of its own.
        """
        if type(self) is not IidFading:  # (3) need not be a subclass's estimator
            return estimate
        users = len(self.pilot_snr)
        received = scale_rows(estimate.copy(), np.sqrt(self.pilot_snr) / self.estimate_variance).mT
        return maths.mmse_estimate(received, np.sqrt(users) * np.eye(users), self.pilot_snr / users)

    @property
    def error_covariance(self) -> ComplexArray:
        return (self.error_variance[:, None, None] * np.eye(self.shape[1])).astype(np.complex128)

    def leak(self, precoder: ComplexArray) -> FloatArray:
        return total_power(precoder)[:, None] * self.error_variance

    def channels(self, rng: Generator, count: int) -> ComplexArray:
        return rayleigh(rng, count, *self.shape)

    def estimate(self, observed: ComplexArray) -> ComplexArray:
        """The rest of (3): shrink row k by ρ^r τ^r / (1 + ρ^r τ^r), the estimate's variance."""
        return self.estimate_variance[:, None] * observed


Rayleigh = IidFading  # users' models subclass it by this name; `tddlib.Rayleigh` is a `Channel`


class Channel(Part, ABC):
    """What `Scenario(channel=...)` takes: a model, before the array and the SNRs are known."""

    settings: Settings = {}  # those of its fields that can be swept, if it is a dataclass

    @abstractmethod
    def fading(self, antennas: int, pilot_snr: FloatArray) -> Fading:
        """The model at one training length. `pilot_snr` is ρ^r τ^r, shape (K,)."""

    @abstractmethod
    def covariance(self, antennas: int) -> ComplexArray:
        """E[(h − m)†(h − m)] for each user, shape (K or 1, M, M)."""

    def mean(self, antennas: int) -> ComplexArray:
        """m, shape (K or 1, M)."""
        return np.zeros((1, antennas), dtype=np.complex128)

    def dimensions(self, antennas: int, users: int) -> int:
        """The length of a row that its fading draws."""
        return antennas

    def check(self, antennas: int, users: int) -> None:  # noqa: B027
        """Raise ValueError if the model does not fit this system."""

    def alike(self, antennas: int) -> bool:
        """Whether users with equal SNRs are interchangeable, and so can share a receiver."""
        return False

    @property
    def users(self) -> int | None:
        """K, if the model fixes it."""
        return None

    @property
    def label(self) -> str:
        """The model's entry in a table."""
        return repr(self)
