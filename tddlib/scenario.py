"""The system of Section II: antennas, users, frame and SNRs."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from tddlib.extensions import ageing, calibration
from tddlib.fading import Channel, Fading, IidFading
from tddlib.fading_check import check_fading
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray
from tddlib.plumbing import checks
from tddlib.plumbing.checks import MAX_ANTENNAS, MAX_COHERENCE, MAX_USERS, PerUser
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.settings import Setting, Shape, check_fields, declare
from tddlib.shortcuts import Shortcut, allowed

SNR = checks.MIN_SNR_DB, checks.MAX_SNR_DB
SETTINGS = declare(
    Setting("antennas", "antennas", "", Shape.WHOLE, (1, MAX_ANTENNAS), "M"),
    Setting("users", "users", "", Shape.WHOLE, (1, MAX_USERS), "K"),
    Setting("coherence", "coherence interval", "symbols", Shape.WHOLE, (1, MAX_COHERENCE), "T"),
    Setting("forward_snr_db", "forward SNR", "dB", Shape.PER_USER, SNR),
    Setting("reverse_snr_db", "reverse SNR", "dB", Shape.PER_USER, SNR),
    Setting("weights", "weights", "", Shape.PER_USER, (0, 1e12)),
    Setting(
        "training", "reverse training", "symbols", Shape.WHOLE, (0, MAX_COHERENCE), absent="auto"
    ),
    Setting("channel", "channel", absent="iid"),
    ageing.DOPPLER,
    Setting("delay", "delay", "symbols", Shape.WHOLE, (0, MAX_COHERENCE)),
    *calibration.SETTINGS,
)
# The settings of every system that the paper holds fixed, with its values.
PAPERS_VALUES = {"delay": 1, "calibration_deg": 0.0, "calibration_db": 0.0}
# Those for any value of which the paper's formulas hold.
PAPERS_FIELDS = (
    *("antennas", "users", "coherence", "forward_snr_db", "reverse_snr_db"),
    *("weights", "training", "delay"),
)
SINGLE_NUMBERS = [SETTINGS[name] for name in ("antennas", "coherence", "training", *PAPERS_VALUES)]
PER_USER = [setting for setting in SETTINGS.values() if setting.shape is Shape.PER_USER]


class System:
    """What the engine knows of any system: the frame, and its U users' weights and speeds."""

    antennas: int
    users: int
    coherence: int
    training: int | None
    weights: PerUser
    doppler: PerUser
    delay: int
    calibration_deg: float
    calibration_db: float

    @property
    def fewest_pilots(self) -> int:
        """The shortest training that keeps the pilots orthogonal."""
        return self.users

    def training_lengths(self, forward_pilots: int) -> range:
        """The values of τ^r to consider: all that leave a data symbol, or the fixed one."""
        shortest = self.training or self.fewest_pilots
        longest = self.coherence - self.delay - forward_pilots - 1
        if shortest > longest:
            least = "users" if shortest == self.users else "users × pilot groups"
            training = "training =" if self.training else f"training >= {least} ="
            raise ValueError(
                f"coherence = {self.coherence} leaves no data symbols after {training} "
                f"{shortest}, {self.delay} symbol{'s' * (self.delay != 1)} of computation and "
                f"{forward_pilots} forward pilots: coherence must be at least "
                f"{shortest + self.delay + forward_pilots + 1}"
            )
        return range(shortest, (self.training or longest) + 1)

    @property
    def user_weights(self) -> FloatArray:
        """w, shape (U,). In the paper U = K."""
        return self._each(self.weights)

    @property
    def user_doppler(self) -> FloatArray:
        """`doppler`, shape (U,)."""
        return self._each(self.doppler)

    @property
    def ages(self) -> bool:
        """Whether any user moves."""
        return any(self.doppler) if isinstance(self.doppler, tuple) else bool(self.doppler)

    @property
    def miscalibrated(self) -> bool:
        """Whether reciprocity is imperfect."""
        return bool(self.calibration_deg or self.calibration_db)

    def _each(self, values: PerUser) -> FloatArray:
        return np.full(self.users, values, dtype=float)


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
        channel: a `Scattering`, `Correlated`, `Measured` or `Rayleigh`. None is the paper's
            independent Rayleigh fading.
        doppler: the largest Doppler shift times the symbol time, one number or one for each user.
        delay: the symbols of computation between the reverse pilots and the forward link.
        calibration_deg, calibration_db: the standard deviations of each antenna's error of
            reciprocity, in phase and in gain. The error is new in each block, and unknown.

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
    delay: int = 1
    calibration_deg: float = 0.0
    calibration_db: float = 0.0
    cells = 1

    def __post_init__(self) -> None:
        if not isinstance(self.channel, Channel | None):
            raise ValueError(
                f"channel is a {type(self.channel).__name__}: must be a Scattering, a Correlated, "
                "a Measured, a Rayleigh, or None for the paper's model"
            )
        check_fields(self, PER_USER)
        object.__setattr__(self, "users", self._count_users())
        check_fields(self, SINGLE_NUMBERS)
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
            ageing.check_channel(self.channel, self.doppler)

    def _count_users(self) -> object:
        values = {setting.name: getattr(self, setting.name) for setting in PER_USER}
        lengths = {name: len(value) for name, value in values.items() if isinstance(value, tuple)}
        users = self.channel.users if self.users is None and self.channel else self.users
        source = f"users = {users}"
        if users is None and not lengths:
            raise ValueError("users is missing: give it, or list one SNR or weight for each user")
        if users is None:
            first, users = next(iter(lengths.items()))
            source = f"{first} has {users}"
        count = SETTINGS["users"].check(users)
        for name, length in lengths.items():
            if length != count:
                raise ValueError(
                    f"{name} has {length} values but {source}: "
                    "a list's length must be the number of users"
                )
        return count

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
        return typical_correlation(self)

    def predict(self, h_hat: ComplexArray) -> ComplexArray:
        """The MMSE estimate of that symbol's channel, m + r (ĥ − m). Both are (..., K, M)."""
        return np.array(data_fading(self).predict(h_hat))

    @property
    def error_variance(self) -> FloatArray:
        """That estimate's error, shape (K,). In the paper (III-A) it is 1 / (1 + ρ^r τ^r)."""
        return data_fading(self).error_variance.copy()

    @property
    def estimate_variance(self) -> FloatArray:
        """The mean power of an entry of that estimate (III-A), shape (K,)."""
        return data_fading(self).estimate_variance.copy()

    @property
    def error_covariance(self) -> ComplexArray:
        """E[h̃†h̃] for each user's row of the error, shape (K, M, M). Read-only."""
        return self._each_matrix(data_fading(self).error_covariance)

    @property
    def channel_covariance(self) -> ComplexArray:
        """E[(h − m)†(h − m)] for each user's row h, shape (K, M, M). Read-only."""
        if self.channel is None:
            return self._each_matrix(np.eye(self.antennas, dtype=np.complex128))
        return self._each_matrix(self.channel.covariance(self.antennas))

    @property
    def channel_mean(self) -> ComplexArray:
        """m, the mean of each user's row, shape (K, M)."""
        mean = self.channel.mean(self.antennas) if self.channel else 0
        return np.full((self.users, self.antennas), mean, dtype=np.complex128)

    def _each_matrix(self, matrices: ComplexArray) -> ComplexArray:
        return np.broadcast_to(matrices, (self.users, self.antennas, self.antennas))


def fixed_training(system: System) -> int:
    """τ^r, for the stages that cannot work without one."""
    if system.training is None:
        raise ValueError("training = None: this quantity needs a scenario with a training length")
    return system.training


def typical_correlation(system: System) -> FloatArray:
    """r between the channel at the pilots and at a typical data symbol, shape (U,)."""
    frame = fixed_training(system), system.delay, system.coherence
    return ageing.typical_correlation(system.user_doppler, *frame)


def draw_mismatch(system: System, rng: Generator, count: int) -> ComplexArray:
    """c, each antenna's error of reciprocity in the next blocks, shape (n, M)."""
    errors = system.calibration_deg, system.calibration_db
    return calibration.mismatch(rng, *errors, count, system.antennas)


def fading_of(scenario: Scenario) -> Fading:
    """The channel's model during the reverse pilots."""
    pilot_snr = scenario.reverse_snr * fixed_training(scenario)
    if scenario.channel is None:
        return IidFading(scenario.antennas, pilot_snr)
    return _fading(scenario.channel, scenario.antennas, tuple(pilot_snr))


@remembered(2)  # a model can be large
def _fading(channel: Channel, antennas: int, pilot_snr: tuple[float, ...]) -> Fading:
    fading = channel.fading(antennas, np.array(pilot_snr))
    check_fading(channel, fading, antennas, np.array(pilot_snr))
    return fading


def data_fading(scenario: Scenario) -> Fading:
    """The model during the data, for which precoders are designed. In the paper it is the same."""
    return _later(scenario) if scenario.ages else fading_of(scenario)


@remembered(2)
def _later(scenario: Scenario) -> Fading:
    return ageing.aged(fading_of(scenario), scenario.correlation)


def error_leak(scenario: Scenario) -> FloatArray:
    """What each user hears through its error, (K,). In the paper it is ρ^f / (1 + ρ^r τ^r)."""
    return scenario.forward_snr * scenario.error_variance


def relative_weights(scenario: Scenario) -> FloatArray:
    """The weights scaled so that the largest is 1, shape (K,)."""
    return scenario.user_weights / scenario.user_weights.max()


def wanted_users(scenario: Scenario) -> int:
    """How many users have a positive weight."""
    return int(np.count_nonzero(scenario.user_weights))


def user_classes(scenario: Scenario, *traits: IntArray) -> IntArray:
    """Labels 0, 1, ..., shape (K,), shared by users with equal settings, law and `traits`.

    A subclass may set its users apart in ways that are not known here, so they share none.
    """
    alike = scenario.channel is None or scenario.channel.alike(scenario.antennas)
    if type(scenario) is not Scenario or not alike:
        return np.arange(scenario.users)
    columns = [scenario._each(getattr(scenario, setting.name)) for setting in PER_USER]
    return np.unique(np.column_stack([*columns, *traits]), axis=0, return_inverse=True)[1].ravel()


def dimensions(scenario: Scenario) -> int:
    """The length of a channel's row as it is drawn: M, unless the draws are reduced."""
    sizes = scenario.antennas, scenario.users
    return scenario.channel.dimensions(*sizes) if scenario.channel else scenario.antennas


def papers_fading(scenario: Scenario) -> bool:
    """Whether its channel is independent Rayleigh fading, and so needs no covariances."""
    return scenario.channel is None or allowed(Shortcut.THEOREM_1, scenario.channel)


def papers_model(system: System) -> bool:
    """Whether this is Section II's model: no subclass, and nothing set that the paper lacks."""
    if type(system) is not Scenario or not papers_fading(system):
        return False
    ours = {field.name for field in fields(system)} - {*PAPERS_FIELDS, "channel"}
    return not any(np.any(getattr(system, name)) for name in ours)


def equal_users(system: System) -> bool:
    """Whether the users are homogeneous in the sense of III-E, in the paper's model."""
    return isinstance(system, Scenario) and papers_model(system) and not user_classes(system).any()


def coherence_time(speed: float, carrier: float) -> float:
    """Seconds over which a channel lasts, at `speed` in m/s and `carrier` in Hz.

    The paper quotes its figure from a textbook. This is the rule for a correlation
    above one half, 9 / (16π f_D), with f_D the largest Doppler shift.
    """
    speed = checks.number("speed", speed, 1e-6, 1e5)
    shift = speed * checks.number("carrier", carrier, 1, 1e15) / ageing.SPEED_OF_LIGHT
    return 9 / (16 * np.pi * shift)
