"""Local scattering, on a line array, a planar panel, or the cylinder of the paper's introduction.

The model is that of Björnson, Hoydis and Sanguinetti, Massive MIMO Networks (2017).
"""

import warnings
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from tddlib.extensions.correlated.gaussian import GaussianChannel, Prior, check_size
from tddlib.extensions.correlated.panel import PANEL, Panel, check_antennas, panel_covariances
from tddlib.extensions.correlated.quadrature import gaussian_nodes
from tddlib.maths.arrays import ComplexArray, FloatArray, hermitian
from tddlib.plumbing import checks
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.settings import Setting, Shape, check_fields, declare

RING = 40  # antennas, half a wavelength apart; rings are two wavelengths apart
ARRAYS = ("line", "cylinder", "panel")
_OWN = partial(Setting, home="channel", needs="a Scattering channel", moves=("channel",))
_NUMBER = partial(_OWN, shape=Shape.PER_USER)
NUMBERS = declare(
    _NUMBER("angle_deg", "angle", "degrees", limits=(-360, 360)),
    _NUMBER("spread_deg", "angular spread", "degrees", limits=(0, 180)),
    _NUMBER("rician_factor", "Rician factor", "linear", limits=(0, 1e9)),
    _NUMBER("elevation_spread_deg", "elevation spread", "degrees", limits=(0, 30)),
    _NUMBER("elevation_deg", "elevation", "degrees", limits=(-90, 90)),
)
SETTINGS = NUMBERS | declare(_OWN("array", "array"), replace(PANEL, moves=("channel", "array")))


@dataclass(frozen=True, repr=False)
class Scattering(GaussianChannel):
    """Each user's signal arrives from a Gaussian spread of angles. The mean power is 1.

    Each number may instead be a list with one value for each user.

    Attributes:
        angle_deg: the user's direction, from the broadside of a line array.
        spread_deg: the standard deviation of the angle.
        rician_factor: κ, linear: the power of a fixed line of sight over that of the rest.
        array: "line", at half a wavelength, or "cylinder", in rings of 40 antennas.
        elevation_spread_deg: the standard deviation of the elevation. With none, the rings of a
            cylinder, or the rows of a panel, all see the same channel but for a phase.
        elevation_deg: the user's direction above the horizon; negative below a mast.
        panel: the rows and columns of an upright planar array at half a wavelength. It makes
            `array` "panel". The antennas are numbered along the rows.
    """

    angle_deg: checks.PerUser
    spread_deg: checks.PerUser = 10.0
    rician_factor: checks.PerUser = 0.0
    array: str = "line"
    elevation_spread_deg: checks.PerUser = 0.0
    elevation_deg: checks.PerUser = 0.0
    panel: Panel | None = None
    settings = SETTINGS

    def __post_init__(self) -> None:
        if self.array not in ARRAYS:
            raise ValueError(f"array = {self.array!r}: {checks.suggest(self.array, ARRAYS)}")
        check_fields(self, [*NUMBERS.values(), PANEL])
        if self.panel and self.array == "line":
            object.__setattr__(self, "array", "panel")
        if bool(self.panel) != (self.array == "panel"):
            raise ValueError(
                f"array = {self.array!r} with panel = {self.panel}: a panel, and no other array, "
                "needs its (rows, columns)"
            )
        if self.users is not None:
            self._check_lengths(
                checks.whole("the number of users", self.users, 1, checks.MAX_USERS)
            )
        warn_of_radians(self.angle_deg, self.spread_deg)

    def __repr__(self) -> str:
        always = ("angle_deg", "spread_deg")
        shown = [
            f.name for f in fields(self) if f.name in always or getattr(self, f.name) != f.default
        ]
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return f"{type(self).__name__}({values})"

    @property
    def users(self) -> int | None:
        values = (getattr(self, name) for name in NUMBERS)
        return next((len(value) for value in values if isinstance(value, tuple)), None)

    def check(self, antennas: int, users: int) -> None:
        self._check_lengths(users)
        check_size(antennas, users)
        check_antennas(self.panel, antennas)
        if self.array == "cylinder" and antennas % RING:
            raise ValueError(f"antennas = {antennas}: a cylinder has whole rings of {RING}")

    def prior(self, antennas: int) -> Prior:
        places = positions(self.array, antennas, self.panel)
        table = np.column_stack(np.broadcast_arrays(*(getattr(self, name) for name in NUMBERS)))
        table = table[:1] if (table == table[0]).all() else table
        angle, spread, _, tilt, elevation = np.radians(table).T
        factor = table[:, 2, None]
        if self.panel:
            spreads = np.column_stack([spread, tilt])
            covariances = panel_covariances(self.panel, angle, elevation, spreads)
        else:
            each = zip(angle, spread, tilt, elevation, strict=True)
            covariances = np.array([covariance(places, *user) for user in each])
        sight = [steering(places, a[None], e)[0] for a, e in zip(angle, elevation, strict=True)]
        return Prior.of(
            np.sqrt(factor / (1 + factor)) * sight, covariances / (1 + factor[..., None])
        )

    def _check_lengths(self, users: int) -> None:
        for name in NUMBERS:
            if isinstance(value := getattr(self, name), tuple) and len(value) != users:
                raise ValueError(f"{name} has {len(value)} values but there are {users} users")


def positions(array: str, antennas: int, panel: Panel | None = None) -> FloatArray:
    """Coordinates in wavelengths, shape (3, M): along broadside, across it, and up."""
    index = np.arange(antennas)
    if array != "cylinder":
        row, column = np.divmod(index, panel[1] if panel else antennas)
        return np.array([0 * index, column / 2, row / 2])
    radius, turn = RING / (4 * np.pi), 2 * np.pi * index / RING
    return np.array([radius * np.cos(turn), radius * np.sin(turn), 2 * (index // RING)])


def steering(places: FloatArray, azimuth: FloatArray, elevation: float) -> ComplexArray:
    """The array's response, (n, M), to plane waves from `azimuth`, (n,). Angles are in radians."""
    flat = np.cos(elevation) * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    return np.exp(2j * np.pi * (flat @ places[:2] + np.sin(elevation) * places[2]))


def covariance(
    places: FloatArray, angle: float, spread: float, tilt: float, elevation: float = 0
) -> ComplexArray:
    """E[a†a] over Gaussian azimuth and elevation, shape (M, M). Angles are in radians."""
    harmonics = 2 * np.pi * float(np.linalg.norm(np.ptp(places, axis=1)))
    offsets, weights = gaussian_nodes(spread, harmonics)
    total = np.zeros((places.shape[1],) * 2, dtype=np.complex128)
    for rise, share in zip(*gaussian_nodes(tilt, harmonics), strict=True):
        waves = (
            steering(places, angle + offsets, elevation + rise) * np.sqrt(share * weights)[:, None]
        )
        total += hermitian(waves) @ waves
    return total


def line_lags(antennas: int, angle: FloatArray, spread: FloatArray) -> ComplexArray:
    """The first row of `covariance` on a line array, (n, M), for many links, (n,), in radians.

    A Gaussian spread damps each harmonic of the array's response, so no integral is needed.
    """
    order, harmonics = _harmonics(antennas)
    felt = abs(order) * spread.min() < 9
    order = order[felt]
    return np.exp(1j * np.outer(angle, order) - np.outer(spread, order) ** 2 / 2) @ harmonics[felt]


@remembered(1)
def _harmonics(antennas: int) -> tuple[FloatArray, ComplexArray]:
    """The Fourier series of the response in the angle: orders (n,), and coefficients (n, M)."""
    count = 8 * antennas + 128  # over twice the highest order, which is about πM
    response = steering(positions("line", antennas), 2 * np.pi * np.arange(count) / count, 0)
    return np.fft.fftfreq(count, 1 / count), np.fft.fft(response, axis=0) / count


def warn_of_radians(angle_deg: checks.PerUser, spread_deg: checks.PerUser) -> None:
    """Angles within 2π of zero, or a spread below 1, were seldom meant unless they are round."""
    warn_if_radians("angle_deg", angle_deg, 2 * np.pi)
    warn_if_radians("spread_deg", spread_deg, 1)


def warn_if_radians(name: str, value: checks.PerUser, most: float) -> None:
    """For angles that are all within `most`. What is below a degree even as radians is none."""
    small = np.radians(1) <= np.abs(value).max() <= most
    if small and not np.allclose(value, np.round(value, 1)):
        warnings.warn(
            f"{name} is at most {np.abs(value).max():.3g}, which looks like radians. It is read as "
            "degrees: np.degrees converts",
            stacklevel=5,
        )
