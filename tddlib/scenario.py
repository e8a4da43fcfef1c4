"""The system of Section II: antennas, users, frame and SNRs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from tddlib import checks
from tddlib.arrays import ComplexArray, FloatArray, IntArray
from tddlib.channels import ageing
from tddlib.channels.fading import Channel, Fading, Listeners, Rayleigh, prior_of
from tddlib.checks import PerUser

PER_USER_RANGES = {
    "forward_snr_db": (checks.MIN_SNR_DB, checks.MAX_SNR_DB),
    "reverse_snr_db": (checks.MIN_SNR_DB, checks.MAX_SNR_DB),
    "weights": (0, checks.MAX_WEIGHT),
    "doppler": (0, ageing.MAX_DOPPLER),
}


class System:
    """What a `Scenario` and a `Network` share: the frame, and the users' weights and speeds."""

    cells: Any
    antennas: int
    users: Any
    coherence: int
    training: int | None
    weights: Any
    doppler: Any

    @property
    def fewest_pilots(self) -> int:
        """The shortest training that keeps the pilots orthogonal."""
        return self.users

    def training_lengths(self, forward_pilots: int) -> range:
        """The values of τ^r to consider: all that leave a data symbol, or the fixed one."""
        shortest = self.training or self.fewest_pilots
        longest = self.coherence - forward_pilots - 2
        if shortest > longest:
            least = "users" if shortest == self.users else "users × pilot groups"
            training = "training =" if self.training else f"training >= {least} ="
            raise ValueError(
                f"coherence = {self.coherence} leaves no data symbols after {training} "
                f"{shortest}, 1 symbol of computation and {forward_pilots} forward pilots: "
                f"coherence must be at least {shortest + forward_pilots + 2}"
            )
        return range(shortest, (self.training or longest) + 1)

    @property
    def user_weights(self) -> FloatArray:
        """w, shape (K,); in a network, (L·K,), cell by cell."""
        return self._each(self.weights)

    @property
    def user_doppler(self) -> FloatArray:
        """`doppler`, in the same shape."""
        return self._each(self.doppler)

    @property
    def ages(self) -> bool:
        """Whether any user moves."""
        return any(self.doppler) if isinstance(self.doppler, tuple) else bool(self.doppler)

    def _each(self, values: PerUser) -> FloatArray:
        return np.full(self.cells * self.users, values, dtype=float)


@dataclass(frozen=True, kw_only=True)
class Scenario(System):
    """A base station and its single-antenna users, under block fading.

    Attributes:
        antennas: M, at the base station.
        users: K. May be left out when another field lists one value for each user.
        coherence: T, the symbols of a frame. With no `doppler`, the channel lasts that long.
        forward_snr_db: ρ^f in dB, one number or one for each user.
        reverse_snr_db: ρ^r in dB, likewise.
        weights: w, each user's weight in the sum rate, likewise.
        training: τ^r, the reverse pilot symbols. None lets `evaluate` choose.
        channel: a `Scattering`, `Correlated` or `Measured`. None is the paper's independent
            Rayleigh fading.
        doppler: the largest Doppler shift times the symbol time, one number or one for each user.

    Raises:
        ValueError: the system is impossible, or past a limit.
    """

    antennas: int
    if TYPE_CHECKING:
        users: int = 0  # always an int once constructed
    else:
        users: int | None = None
    coherence: int
    forward_snr_db: PerUser
    reverse_snr_db: PerUser
    weights: PerUser = 1.0
    training: int | None = None
    channel: Channel | None = None
    doppler: PerUser = 0.0
    cells = 1

    def __post_init__(self) -> None:
        if not isinstance(self.channel, Channel | None):
            raise ValueError(
                f"channel is a {type(self.channel).__name__}: must be a Scattering, a Correlated, "
                "a Measured, or None for the paper's model"
            )
        users = self.channel.users if self.users is None and self.channel else self.users
        listed = {name: per_user(name, getattr(self, name)) for name in PER_USER_RANGES}
        clean = {
            **listed,
            "antennas": checks.whole("antennas", self.antennas, 1, checks.MAX_ANTENNAS),
            "coherence": checks.whole("coherence", self.coherence, 1, checks.MAX_COHERENCE),
            "users": _count_users(users, listed),
        }
        if self.training is not None:
            clean["training"] = checks.whole("training", self.training, 0, checks.MAX_COHERENCE)
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        if not self.user_weights.any():
            raise ValueError(f"weights = {self.weights}: at least one weight must be positive")
        if self.training is not None and self.training < self.users:
            raise ValueError(
                f"training = {self.training} is less than users = {self.users}: "
                "orthogonal pilots need training >= users (Remark 4)"
            )
        self.training_lengths(0)
        if self.channel:
            self.channel.check(self.antennas, self.users)
            if self.ages and not self.channel.ages:
                raise ValueError(
                    f"doppler = {self.doppler}: stored channels cannot age, since their rows do "
                    "not say how a channel moves on. Use Correlated, with their covariance"
                )

    @property
    def forward_snr(self) -> FloatArray:
        """Linear ρ^f, shape (K,)."""
        return 10 ** (self._each(self.forward_snr_db) / 10)

    @property
    def reverse_snr(self) -> FloatArray:
        """Linear ρ^r, shape (K,)."""
        return 10 ** (self._each(self.reverse_snr_db) / 10)

    @property
    def correlation(self) -> FloatArray:
        """r between the channel at the pilots and at a typical data symbol, shape (K,)."""
        return _typical(self, self.user_doppler)

    def predict(self, h_hat: ComplexArray) -> ComplexArray:
        """The MMSE estimate of that symbol's channel, m + r (ĥ − m). Both are (..., K, M)."""
        kept = self.correlation[:, None]
        return kept * h_hat + (1 - kept) * self.channel_mean

    @property
    def error_variance(self) -> FloatArray:
        """The variance of that estimate's error, over the antennas, shape (K,).

        In the paper's model (III-A) it is 1 / (1 + ρ^r τ^r).
        """
        return foreseen(self).error_variance.copy()

    @property
    def estimate_variance(self) -> FloatArray:
        """The mean power of an entry of that estimate (III-A), shape (K,)."""
        return foreseen(self).estimate_variance.copy()

    @property
    def error_covariance(self) -> ComplexArray:
        """E[h̃†h̃] for each user's row of the error, shape (K, M, M). Read-only."""
        return self._each_matrix(foreseen(self).error_covariance)

    @property
    def channel_covariance(self) -> ComplexArray:
        """E[(h − m)†(h − m)] for each user's row h, shape (K, M, M). Read-only."""
        if self.channel is None:
            return self._each_matrix(np.eye(self.antennas, dtype=np.complex128))
        prior = prior_of(self.channel, self.antennas)
        return self._each_matrix(prior.matrix(prior.values))

    @property
    def channel_mean(self) -> ComplexArray:
        """m, the mean of each user's row, shape (K, M)."""
        mean = prior_of(self.channel, self.antennas).mean if self.channel else 0
        return np.full((self.users, self.antennas), mean, dtype=np.complex128)

    def _each_matrix(self, matrices: ComplexArray) -> ComplexArray:
        return np.broadcast_to(matrices, (self.users, self.antennas, self.antennas))


def fixed_training(scenario: System) -> int:
    """τ^r, for the stages that cannot work without one."""
    if scenario.training is None:
        raise ValueError("training = None: this quantity needs a scenario with a training length")
    return scenario.training


def fading_of(scenario: Scenario) -> Fading:
    """The scenario's channel model, at its training length, as it is during the pilots."""
    pilot_snr = scenario.reverse_snr * fixed_training(scenario)
    if scenario.channel is None:
        return Rayleigh(scenario.antennas, pilot_snr)
    return _fading(scenario.channel, scenario.antennas, tuple(pilot_snr))


@lru_cache(maxsize=2)
def _fading(channel: Channel, antennas: int, pilot_snr: tuple[float, ...]) -> Fading:
    return channel.fading(antennas, np.array(pilot_snr))


def foreseen(scenario: Scenario) -> Fading:
    """The model of the channel that the data meets, for which precoders are designed."""
    return _aged(scenario) if listeners(scenario).doppler.any() else fading_of(scenario)


@lru_cache(maxsize=2)
def _aged(scenario: Scenario) -> Fading:
    return fading_of(scenario).aged(_typical(scenario, listeners(scenario).doppler))


def _typical(scenario: Scenario, doppler: FloatArray) -> FloatArray:
    frame = fixed_training(scenario), scenario.coherence
    return np.array([ageing.typical_correlation(d, *frame) if d else 1.0 for d in doppler])


def listeners(scenario: Scenario) -> Listeners:
    """All the users who hear the scenario's station."""
    others = scenario.channel and scenario.channel.listeners
    return others or Listeners(scenario.forward_snr, scenario.user_doppler)


def error_leak(scenario: Scenario) -> FloatArray:
    """What each user hears through its error, (K,), if no direction is favoured.

    In the paper's model it is ρ^f / (1 + ρ^r τ^r) whatever the precoder.
    """
    return scenario.forward_snr * scenario.error_variance


def relative_weights(scenario: Scenario) -> FloatArray:
    """The weights scaled so that the largest is 1, shape (K,)."""
    return scenario.user_weights / scenario.user_weights.max()


def wanted_users(scenario: Scenario) -> int:
    """How many users have a positive weight."""
    return int(np.count_nonzero(scenario.user_weights))


def user_classes(scenario: System, *traits: IntArray) -> IntArray:
    """Labels 0, 1, ..., shape (K,), shared by users with equal SNRs, weight, law and `traits`."""
    if not isinstance(scenario, Scenario):
        return np.arange(scenario.cells * scenario.users)
    if scenario.channel and not prior_of(scenario.channel, scenario.antennas).shared:
        return np.arange(scenario.users)
    columns = [scenario.forward_snr, scenario.reverse_snr, scenario.user_weights]
    columns += [scenario.user_doppler, *traits]  # type: ignore[list-item]
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def papers_model(scenario: System) -> bool:
    """Whether there is one cell, with independent Rayleigh fading that is fixed in a block."""
    return isinstance(scenario, Scenario) and scenario.channel is None and not scenario.ages


def refuse_ageing(scenario: Scenario) -> None:
    """For a study that holds the channel fixed through a block."""
    if scenario.ages:
        raise ValueError(f"doppler = {scenario.doppler}: this study keeps the channel fixed")


def equal_users(scenario: System) -> bool:
    """Whether the users are homogeneous in the sense of III-E, in the paper's model."""
    return papers_model(scenario) and not user_classes(scenario).any()


def coherence_time(speed: float, carrier: float) -> float:
    """Seconds over which a channel lasts, at `speed` in m/s and `carrier` in Hz.

    The paper quotes its figure from a textbook. This is the rule for a correlation
    above one half, 9 / (16π f_D), with f_D the largest Doppler shift.
    """
    speed = checks.number("speed", speed, 1e-6, 1e5)
    doppler = speed * checks.number("carrier", carrier, 1, 1e15) / ageing.SPEED_OF_LIGHT
    return 9 / (16 * np.pi * doppler)


def per_user(name: str, value: object) -> float | tuple[float, ...]:
    """Check one of the fields that take a number, or one number for each user."""
    if name == "doppler":
        return ageing.check_doppler(value)
    return checks.numbers(name, value, *PER_USER_RANGES[name])


def _count_users(users: object, listed: Mapping[str, float | tuple[float, ...]]) -> int:
    lengths = {name: len(value) for name, value in listed.items() if isinstance(value, tuple)}
    if users is None:
        if not lengths:
            raise ValueError("users is missing: give it, or list one SNR or weight for each user")
        first, users = next(iter(lengths.items()))
        source = f"{first} has {users}"
    else:
        source = f"users = {users}"
    count = checks.whole("users", users, 1, checks.MAX_USERS)
    for name, length in lengths.items():
        if length != count:
            raise ValueError(
                f"{name} has {length} values but {source}: "
                "a list's length must be the number of users"
            )
    return count
