"""A site's two tables, once they are read. Every array has one entry for each row."""

from dataclasses import dataclass

import numpy as np

from tddlib.maths.arrays import BoolArray, FloatArray, IntArray
from tddlib.plumbing.input_arrays import fingerprint

STATION_HEIGHT_M, USER_HEIGHT_M = 25.0, 1.5  # those of 3GPP's urban macro cell


@dataclass(frozen=True, eq=False)
class Table:
    """What stations and users both have. Two tables are equal if their contents are."""

    names: np.ndarray  # text, all distinct
    places: np.ndarray  # x + jy in metres
    height_m: FloatArray
    rows: IntArray  # where each stands in its file, for messages

    def __len__(self) -> int:
        return len(self.names)

    @property
    def digest(self) -> str:
        """Of its contents, however the file was laid out."""
        parts = (part for name, part in vars(self).items() if name != "rows" and part is not None)
        return fingerprint(*parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


@dataclass(frozen=True, eq=False)
class Stations(Table):
    """A sector has an azimuth. Any other station has isotropic elements, and faces along x."""

    is_sector: BoolArray
    azimuth_deg: FloatArray  # anticlockwise from the x axis; 0 where it is no sector
    pilot_group: IntArray | None  # None if the table gives none


@dataclass(frozen=True, eq=False)
class Users(Table):
    """`station` is the name of the one that a user must join, or empty for its strongest."""

    station: np.ndarray
    weight: FloatArray | None  # None if the table gives none

    def naming(self, stations: Stations) -> BoolArray:
        """Which station each user names, in any letter case: (users, stations)."""
        return np.strings.lower(self.station)[:, None] == np.strings.lower(stations.names)
