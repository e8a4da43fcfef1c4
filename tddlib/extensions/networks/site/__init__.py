"""A site of the user's own: stations and users at given places, with sectors and unequal cells."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tddlib.extensions.networks import layout
from tddlib.extensions.networks.layout import Drop, Layout, Roster
from tddlib.extensions.networks.site import plausibility
from tddlib.extensions.networks.site.planning import assign_groups
from tddlib.extensions.networks.site.records import Stations, Users
from tddlib.maths.arrays import FloatArray, IntArray
from tddlib.plumbing import checks
from tddlib.plumbing.input_arrays import numeric_array
from tddlib.plumbing.settings import declare
from tddlib.points import Axes, Values

# The element of 3GPP TR 38.901, Table 7.3-1.
PEAK_DBI, BEAMWIDTH_DEG, FLOOR_DB = 8, 65, 30


class Links(NamedTuple):
    """From every user to every station, each (users, stations); and who joins which."""

    gain_db: FloatArray
    azimuth_deg: FloatArray  # from the station's broadside
    elevation_deg: FloatArray
    home: IntArray  # each user's station, (users,)


@dataclass(frozen=True, kw_only=True)
class Site(Layout):
    """See `Layout` for the link budget. A station with no user is silent, and so is no cell.

    Shadowing is independent for each user and mast, so a mast's sectors share it.

    Attributes:
        reuse: the number of pilot groups to assign, if the stations' table gives none.
    """

    station_table: Stations
    user_table: Users
    reuse: int | None = None
    closest_m: float = 1
    shadowing_db: float = 0

    settings = declare(replace(layout.REUSE, absent="given"), layout.DROP, *layout.LINK_BUDGET)
    noun, usual_panel = "site", (4, 8)

    def __post_init__(self) -> None:
        stations = self.station_table
        if stations.pilot_group is not None and self.reuse is not None:
            raise ValueError("reuse and the stations' pilot_group both set the groups: give one")
        super().__post_init__()
        if (self.reuse or 1) > len(stations):
            raise ValueError(f"reuse = {self.reuse} is more than the {len(stations)} stations")
        plausibility.check_names(stations, self.user_table)
        plausibility.check_places(stations, self.user_table, self.closest_m)

    @classmethod
    def check_axes(cls, values: Values, axes: Axes) -> None:
        shadowing = axes.get("shadowing_db", [values.get("shadowing_db", cls.shadowing_db)])
        if len(axes.get("drop", [])) > 1 and not any(shadowing):
            raise ValueError("a site's drops differ only in their shadowing: give shadowing_db")
        if "closest_m" in axes:
            raise ValueError("sweeping closest_m would have no effect on a site")
        if "station_dbm" in axes and values["station_table"].all_have_power:
            raise ValueError(
                "sweeping station_dbm would have no effect: the stations' table gives each its own "
                "power. Empty the cells of those to sweep, or ignore that column"
            )

    @property
    def each_dbm(self) -> FloatArray:
        """Each station's power, silent or not: (stations,)."""
        own = self.station_table.station_dbm
        usual = np.full(len(self.station_table), self.station_dbm, dtype=float)
        return usual if own is None else np.where(np.isnan(own), usual, own)

    def cell_dbm(self) -> float | FloatArray:
        if self.station_table.station_dbm is None:
            return self.station_dbm
        return self.each_dbm[np.unique(self.every_link().home)]

    @property
    def groups(self) -> IntArray:
        """Each station's pilot group, silent or not: (stations,)."""
        given = self.station_table.pilot_group
        return assign_groups(self.station_table, self.reuse or 1) if given is None else given

    def every_link(self) -> Links:
        """In the order of the two tables."""
        stations, users = self.station_table, self.user_table
        ground = users.places[:, None] - stations.places
        rise = users.height_m[:, None] - stations.height_m
        azimuth = (np.angle(ground, deg=True) - stations.azimuth_deg + 180) % 360 - 180
        elevation = np.degrees(np.arctan2(rise, abs(ground)))
        if stations.downtilt_deg is not None:
            azimuth, elevation = tilted(azimuth, elevation, stations.downtilt_deg)
        gain = self.median_gain_db(np.hypot(abs(ground), rise))
        gain += stations.is_sector * element_gain_dbi(azimuth, elevation)
        masts, mast_of = np.unique(stations.places, return_inverse=True)
        shadowing = np.random.default_rng(self.drop).standard_normal((len(users), len(masts)))
        gain += self.shadowing_db * shadowing[:, mast_of]
        named = users.naming(stations)
        received = gain + (self.each_dbm - self.each_dbm.max())
        home = np.where(named.any(axis=1), named.argmax(axis=1), received.argmax(axis=1))
        return Links(gain, azimuth, elevation, home)

    def dropped(self) -> Drop:
        links = self.every_link()
        active, slots, size = self._cells(links.home)

        def by_cell(values: np.ndarray, empty: float) -> np.ndarray:
            padded = np.full((len(active) * size, *values.shape[1:]), empty, dtype=values.dtype)
            padded[slots] = values
            return padded.reshape(len(active), size, *values.shape[1:])

        return Drop(
            places=by_cell(self.user_table.places, 0),
            gain_db=by_cell(links.gain_db[:, active], -np.inf),
            angle_deg=by_cell(links.azimuth_deg[:, active], 0),
            elevation_deg=by_cell(links.elevation_deg[:, active], 0),
            groups=self.groups[active],
        )

    def roster(self) -> Roster:
        home = self.every_link().home
        stations = self.station_table.names[home].tolist()
        return Roster(self.user_table.names.tolist(), stations, self._cells(home)[1])

    def _cells(self, home: IntArray) -> tuple[IntArray, IntArray, int]:
        """The stations that have users, (L,); each user's place among the L·K; and K."""
        active, cell, counts = np.unique(home, return_inverse=True, return_counts=True)
        size = int(counts.max())
        if size > checks.MAX_USERS or len(active) * size > layout.MAX_NETWORK_USERS:
            fullest = str(self.station_table.names[active[counts.argmax()]])
            raise ValueError(
                f"{size} users join {fullest!r}, and {len(active)} stations have users. The limits "
                f"are {checks.MAX_USERS} users in a cell, and {layout.MAX_NETWORK_USERS:,} for the "
                "product of those two numbers"
            )
        within = np.empty(len(home), dtype=int)
        within[np.argsort(cell, kind="stable")] = np.concatenate([*map(np.arange, counts)])
        return active, cell * size + within, size

    def by_cell(self, values: Values) -> Values:
        home = self.every_link().home
        active, slots, size = self._cells(home)
        listed = self.user_table.weight
        placed: Values = {"weights": 1.0 if listed is None else listed} | values
        for name in ("weights", "doppler"):
            given = numeric_array(name, placed.get(name, 0.0))
            if given.size != 1 and given.shape != home.shape:
                raise ValueError(
                    f"{name} has shape {given.shape}: expected one number, or one for each of the "
                    f"table's {len(home)} users"
                )
            if name == "weights" or given.size != 1:  # an empty place has no weight
                placed[name] = np.zeros(len(active) * size)
                placed[name][slots] = given.ravel()
        for cell in np.flatnonzero(~placed["weights"].reshape(len(active), -1).any(axis=1))[:1]:
            station = str(self.station_table.names[active[cell]])
            raise ValueError(f"all the users who join {station!r} have a weight of zero")
        return placed

    def as_listed(self, values: Values) -> Values:
        listed, slots = dict(values), self.roster().slots
        for name in ("weights", "doppler"):
            if isinstance(values[name], tuple):
                each = np.array(values[name])[slots]
                listed[name] = each[0].item() if np.ptp(each) == 0 else tuple(each.tolist())
        return listed

    def columns(self) -> Values:
        """`cells` and `users` count the tables' rows, which no drop changes."""
        stations, users = self.station_table, self.user_table
        found = super().columns()
        if stations.all_have_power:
            del found["station_dbm"]
        return found | {
            "reuse": self.reuse or len(set(self.groups.tolist())),
            "cells": len(stations),
            "users": len(users),
            "site": f"site {stations.digest[:4]}{users.digest[:4]}",
        }


def tilted(
    azimuth_deg: FloatArray, elevation_deg: FloatArray, downtilt_deg: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A direction's azimuth and elevation, as seen by a panel that leans forward by that angle."""
    phi, theta = np.radians(azimuth_deg), np.radians(elevation_deg)
    left = np.cos(theta) * np.sin(phi)
    ahead_and_up = np.cos(theta) * np.cos(phi) + 1j * np.sin(theta)
    turned = ahead_and_up * np.exp(1j * np.radians(downtilt_deg))
    level = turned.real + 1j * left
    return np.angle(level, deg=True), np.degrees(np.arctan2(turned.imag, abs(level)))


def element_gain_dbi(azimuth_deg: FloatArray, elevation_deg: FloatArray) -> FloatArray:
    """Of a sector's element, at these angles from its broadside. It holds in both directions."""
    loss = 12 * (azimuth_deg**2 + elevation_deg**2) / BEAMWIDTH_DEG**2
    return PEAK_DBI - np.minimum(loss, FLOOR_DB)
