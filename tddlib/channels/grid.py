"""Ours: a random drop of users on a grid of square cells, and its link budget.

The defaults are the running example of Björnson, Hoydis and Sanguinetti, Massive MIMO Networks.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tddlib import checks
from tddlib.arrays import FloatArray, IntArray

THERMAL_DBM = -174  # in one hertz
COUNTS = {
    "cells": (1, checks.MAX_CELLS),
    "users": (1, checks.MAX_USERS),
    "reuse": (1, checks.MAX_CELLS),
    "drop": (0, checks.MAX_SEED),
}
AMOUNTS = {
    "cell_m": (5, 100_000),
    "closest_m": (1, 50_000),
    "user_dbm": (-60, 70),
    "station_dbm": (-60, 70),
    "bandwidth_mhz": (0.001, 10_000),
    "noise_figure_db": (0, 30),
    "path_loss_db": (0, 200),
    "path_loss_exponent": (1, 8),
    "shadowing_db": (0, 30),
}
LIKE_WATTS = {"user_dbm": 1, "station_dbm": 2}  # positive values up to these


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
        check: Any
        for check, ranges in ((checks.whole, COUNTS), (checks.number, AMOUNTS)):
            for name, (low, high) in ranges.items():
                object.__setattr__(self, name, check(name, getattr(self, name), low, high))
        for name, most in LIKE_WATTS.items():
            if 0 < (power := getattr(self, name)) <= most:
                dbm = 30 + 10 * math.log10(power)
                raise ValueError(
                    f"{name} = {power:g} looks like watts: {power:g} W is {dbm:.3g} dBm"
                )
        if self.side**2 != self.cells:
            raise ValueError(f"cells = {self.cells}: a square grid has 1, 4, 9, 16, ... cells")
        tilings = [n * n for n in range(1, self.side + 1) if not self.side % n]
        if self.reuse not in (able := sorted(tilings + [2] * (self.side % 2 == 0))):
            raise ValueError(
                f"reuse = {self.reuse} does not tile {self.side} × {self.side} cells that wrap "
                f"round: it must be one of {able}"
            )
        if self.closest_m > self.cell_m / 2:
            raise ValueError(
                f"closest_m = {self.closest_m:g} is over half of cell_m = {self.cell_m:g}"
            )
        checks.network_size(self.cells, self.users, 1)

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

    def links(self) -> dict[str, Any]:
        """The arguments of `Network` that this drop fixes."""
        _, gain_db, angle_deg = dropped(self)
        noise_dbm = THERMAL_DBM + 10 * math.log10(1e6 * self.bandwidth_mhz) + self.noise_figure_db
        return {
            "forward_snr_db": gain_db + self.station_dbm - noise_dbm,
            "reverse_snr_db": gain_db + self.user_dbm - noise_dbm,
            "pilot_group": tuple(self.groups.tolist()),
            "angle_deg": angle_deg,
        }


@lru_cache(maxsize=2)
def dropped(grid: Grid) -> tuple[np.ndarray, FloatArray, FloatArray]:
    """The users' places, (L, K), and each link's gain in dB and angle in degrees, (L, K, L)."""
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
    return places.reshape(shape[:2]), gain.reshape(shape), np.angle(paths, True).reshape(shape)
