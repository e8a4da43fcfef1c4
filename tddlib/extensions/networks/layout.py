"""What a grid and a site share: a link budget, and the links that follow from where users stand.

The defaults are the running example of Björnson, Hoydis and Sanguinetti, Massive MIMO Networks.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from tddlib.extensions.correlated.panel import Panel
from tddlib.maths.arrays import FloatArray, IntArray
from tddlib.plumbing import checks
from tddlib.plumbing.settings import Setting, Shape, check_fields, declare
from tddlib.points import Axes, Values

THERMAL_DBM = -174  # in one hertz
MAX_CELLS = 256
MAX_NETWORK_USERS = 4096
MAX_LINK_ENTRIES = 2**26  # L·K·M²; a station holds about four real arrays of that size

setting = partial(
    Setting, home="grid", needs="a grid, or a site that has it, with its links as they were drawn"
)
count, amount = partial(setting, shape=Shape.WHOLE), partial(setting, shape=Shape.NUMBER)
REUSE = count("reuse", "pilot reuse", limits=(1, MAX_CELLS))
DROP = count("drop", "drop", limits=(0, checks.MAX_SEED))
LINK_BUDGET = (
    amount("closest_m", "least distance", "m", limits=(1, 50_000)),
    amount("user_dbm", "user power", "dBm", limits=(-60, 70)),
    amount("station_dbm", "station power", "dBm", limits=(-60, 70)),
    amount("bandwidth_mhz", "bandwidth", "MHz", limits=(0.001, 10_000)),
    amount("noise_figure_db", "noise figure", "dB", limits=(0, 30)),
    amount("path_loss_db", "path loss at 1 m", "dB", limits=(0, 200)),
    amount("path_loss_exponent", "path-loss exponent", limits=(1, 8)),
    amount("shadowing_db", "shadowing", "dB", limits=(0, 30)),
)


class Drop(NamedTuple):
    """Where the users stand, and their links: by the user's cell, the user, and the station."""

    places: np.ndarray  # in metres, as complex numbers, (L, K)
    gain_db: FloatArray  # (L, K, L); -inf for a place in a cell that holds no user
    angle_deg: FloatArray  # from the station's broadside, (L, K, L)
    elevation_deg: FloatArray | None  # likewise; None if all stand at one height
    groups: IntArray  # each cell's pilot group, (L,)


class Roster(NamedTuple):
    """The real users, in the order in which they are listed. Each array is (users,)."""

    names: list[str]
    stations: list[str]  # the name of each one's own
    slots: IntArray  # its place among a network's U = L·K


@dataclass(frozen=True, kw_only=True)
class Layout(ABC):
    """Where a network's stations and users are.

    Attributes:
        drop: the seed of whatever is random.
        closest_m: the least distance from a user to a station, along the ground.
        user_dbm, station_dbm: the power of each user's pilots, and the whole power of a station.
        path_loss_db, path_loss_exponent: the loss at one metre, and how it grows.
        shadowing_db: the standard deviation of the log-normal shadowing.
    """

    drop: int = 0
    closest_m: float = 35
    user_dbm: float = 20
    station_dbm: float = 30
    bandwidth_mhz: float = 20
    noise_figure_db: float = 7
    path_loss_db: float = 35.3
    path_loss_exponent: float = 3.76
    shadowing_db: float = 10

    settings = declare(DROP, *LINK_BUDGET)  # those of its fields that can be swept
    noun = "layout"
    usual_panel: ClassVar[Panel | None] = None  # of its stations, unless the antennas are given

    def __post_init__(self) -> None:
        check_fields(self, self.settings.values())

    @abstractmethod
    def dropped(self) -> Drop:
        """The users and their links. The same layout always gives the same."""

    @abstractmethod
    def roster(self) -> Roster:
        """Who the users are."""

    def columns(self) -> Values:
        """Its settings, for a table."""
        return {name: getattr(self, name) for name in self.settings}

    @classmethod
    def check_axes(cls, values: Values, axes: Axes) -> None:
        """Raise ValueError if one of a sweep's axes would have no effect."""
        return None

    def by_cell(self, values: Values) -> Values:
        """`weights` and `doppler` as a `Network` takes them, from those that the user gave."""
        return values

    def as_listed(self, values: Values) -> Values:
        """The reverse of `by_cell`."""
        return values

    def median_gain_db(self, metres: FloatArray) -> FloatArray:
        """The gain of a path of that length, before shadowing and the antenna's pattern."""
        return -self.path_loss_db - 10 * self.path_loss_exponent * np.log10(metres)

    def cell_dbm(self) -> float | FloatArray:
        """The stations' powers: one for all, or (L,)."""
        return self.station_dbm

    def links(self) -> Values:
        """The arguments of `Network` that this layout fixes."""
        drop = self.dropped()
        noise_dbm = THERMAL_DBM + 10 * math.log10(1e6 * self.bandwidth_mhz) + self.noise_figure_db
        return {
            "forward_snr_db": drop.gain_db + self.cell_dbm() - noise_dbm,
            "reverse_snr_db": drop.gain_db + self.user_dbm - noise_dbm,
            "pilot_group": tuple(drop.groups.tolist()),
            "angle_deg": drop.angle_deg,
            "elevation_deg": drop.elevation_deg,
        }


def numbered(cells: int, users: int) -> Roster:
    """For users and stations that have no names. Both count from 1."""
    places = [(cell + 1, user + 1) for cell in range(cells) for user in range(users)]
    names = [f"cell {cell} user {user}" if cells > 1 else f"user {user}" for cell, user in places]
    return Roster(names, [f"cell {cell}" for cell, _ in places], np.arange(cells * users))


def check_size(cells: int, users: int, antennas: int) -> None:
    """Refuse a network that would not fit in memory. With independent fading, pass one antenna."""
    if cells > MAX_CELLS or users > checks.MAX_USERS or cells * users > MAX_NETWORK_USERS:
        raise ValueError(
            f"{cells} cells of {users} users: the limits are {MAX_CELLS} cells, "
            f"{checks.MAX_USERS} users in each, and {MAX_NETWORK_USERS:,} in all"
        )
    if cells * users * antennas**2 > MAX_LINK_ENTRIES:
        raise ValueError(
            f"{cells} cells of {users} users, with antennas = {antennas}: with local scattering "
            f"the limit on L·K·M² is {MAX_LINK_ENTRIES:,}"
        )
