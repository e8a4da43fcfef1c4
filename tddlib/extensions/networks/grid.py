"""A random drop of users on a grid of square cells, and its link budget.

The defaults are the running example of Björnson, Hoydis and Sanguinetti, Massive MIMO Networks.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tddlib import scenario
from tddlib.maths.arrays import FloatArray, IntArray
from tddlib.plumbing import checks
from tddlib.plumbing.settings import Setting, Shape, check_fields, declare
from tddlib.points import Values

THERMAL_DBM = -174  # in one hertz
MAX_CELLS = 256
MAX_NETWORK_USERS = 4096
MAX_LINK_ENTRIES = 2**26  # L·K·M²; a station holds about four real arrays of that size

_OWN = partial(Setting, home="grid", needs="a grid, with its links as they were drawn")
_COUNT, _AMOUNT = partial(_OWN, shape=Shape.WHOLE), partial(_OWN, shape=Shape.NUMBER)
SETTINGS = declare(
    _COUNT("cells", "cells", symbol="L", limits=(1, MAX_CELLS)),
    scenario.SETTINGS["users"],
    _COUNT("reuse", "pilot reuse", limits=(1, MAX_CELLS)),
    _COUNT("drop", "drop", limits=(0, checks.MAX_SEED)),
    _AMOUNT("cell_m", "cell side", "m", limits=(5, 100_000)),
    _AMOUNT("closest_m", "least distance", "m", limits=(1, 50_000)),
    _AMOUNT("user_dbm", "user power", "dBm", limits=(-60, 70)),
    _AMOUNT("station_dbm", "station power", "dBm", limits=(-60, 70)),
    _AMOUNT("bandwidth_mhz", "bandwidth", "MHz", limits=(0.001, 10_000)),
    _AMOUNT("noise_figure_db", "noise figure", "dB", limits=(0, 30)),
    _AMOUNT("path_loss_db", "path loss at 1 m", "dB", limits=(0, 200)),
    _AMOUNT("path_loss_exponent", "path-loss exponent", limits=(1, 8)),
    _AMOUNT("shadowing_db", "shadowing", "dB", limits=(0, 30)),
)


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Square cells that wrap round, each with a station at its centre.

    Attributes:
        drop: the seed of the users' places and shadowing.
        reuse: the number of pilot groups: 1, 2 for a chequerboard, or a square tile such as 4.
        cell_m, closest_m: a cell's side, and the least distance from a user to its station.
        user_dbm, station_dbm: the power of each user's pilots, and the whole power of a station.
        path_loss_db, path_loss_exponent: the loss at one metre, and how it grows.
        shadowing_db: a standard deviation. It is drawn again until a user's own station is its
            strongest.
    """

    cells: int = 16
    users: int = 10
    reuse: int = 1
    drop: int = 0
    cell_m: float = 250
    closest_m: float = 35
    user_dbm: float = 20
    station_dbm: float = 30
    bandwidth_mhz: float = 20
    noise_figure_db: float = 7
    path_loss_db: float = 35.3
    path_loss_exponent: float = 3.76
    shadowing_db: float = 10

    def __post_init__(self) -> None:
        check_fields(self, SETTINGS.values())
        if self.side**2 != self.cells:
            raise ValueError(f"cells = {self.cells}: a square grid has 1, 4, 9, 16, ... cells")
        tilings = [n * n for n in range(1, self.side + 1) if not self.side % n]
        able = sorted(tilings if self.side % 2 else [*tilings, 2])
        if self.reuse not in able:
            raise ValueError(
                f"reuse = {self.reuse} does not tile {self.side} × {self.side} cells that wrap "
                f"round: it must be one of {able}"
            )
        if self.closest_m > self.cell_m / 2:
            raise ValueError(
                f"closest_m = {self.closest_m:g} is over half of cell_m = {self.cell_m:g}"
            )
        check_size(self.cells, self.users, 1)

    @property
    def side(self) -> int:
        """Cells along one edge."""
        return math.isqrt(self.cells)

    @property
    def stations(self) -> np.ndarray:
        """Their places in metres, as complex numbers, shape (L,)."""
        row, column = np.divmod(np.arange(self.cells), self.side)
        return self.cell_m * (column + 0.5 + 1j * (row + 0.5))

    @property
    def groups(self) -> IntArray:
        """Each cell's pilot group, shape (L,)."""
        (row, column), tile = np.divmod(np.arange(self.cells), self.side), math.isqrt(self.reuse)
        return (row + column) % 2 if self.reuse == 2 else row % tile * tile + column % tile

    def links(self) -> Values:
        """The arguments of `Network` that this drop fixes."""
        _, gain_db, angle_deg = dropped(self)
        noise_dbm = THERMAL_DBM + 10 * math.log10(1e6 * self.bandwidth_mhz) + self.noise_figure_db
        return {
            "forward_snr_db": gain_db + self.station_dbm - noise_dbm,
            "reverse_snr_db": gain_db + self.user_dbm - noise_dbm,
            "pilot_group": tuple(self.groups.tolist()),
            "angle_deg": angle_deg,
        }


class Drop(NamedTuple):
    """Where the users fell, and their links."""

    places: np.ndarray  # in metres, as complex numbers, (L, K)
    gain_db: FloatArray  # (L, K, L)
    angle_deg: FloatArray


def dropped(grid: Grid) -> Drop:
    """The grid's drop."""
    rng, count = np.random.default_rng(grid.drop), grid.cells * grid.users
    home = np.arange(count) // grid.users
    places = np.zeros(count, dtype=np.complex128)
    while (near := abs(places) < grid.closest_m).any():
        places[near] = grid.cell_m * (rng.random((near.sum(), 2)) - 0.5) @ [1, 1j]
    places += grid.stations[home]
    width = grid.side * grid.cell_m
    paths = (places[:, None] - grid.stations).view(np.float64)
    paths = ((paths + width / 2) % width - width / 2).view(np.complex128)
    median = -grid.path_loss_db - 10 * grid.path_loss_exponent * np.log10(abs(paths))
    gain, redraw = median.copy(), np.full(count, grid.shadowing_db > 0)
    while redraw.any():
        gain[redraw] = rng.normal(median[redraw], grid.shadowing_db)
        redraw = gain.argmax(axis=1) != home
    shape = grid.cells, grid.users, grid.cells
    angles = np.angle(paths, deg=True)
    return Drop(places.reshape(shape[:2]), gain.reshape(shape), angles.reshape(shape))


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
