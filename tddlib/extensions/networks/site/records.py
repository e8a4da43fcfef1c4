"""A site's two tables, once they are read. Every array has one entry for each row."""

from dataclasses import dataclass

import numpy as np

from tddlib.maths.arrays import BoolArray, FloatArray, IntArray
from tddlib.plumbing.input_arrays import fingerprint

STATION_HEIGHT_M, USER_HEIGHT_M = 25.0, 1.5  # those of 3GPP's urban macro cell
FOR_DISPLAY = ("rows", "uses", "origin", "bearing_deg")  # fields that change no link


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """What stations and users both have. Two tables are equal if their contents are."""

    names: np.ndarray  # text, all distinct
    places: np.ndarray  # x + jy in metres
    height_m: FloatArray
    rows: IntArray  # where each stands in its file, for messages
    uses: tuple[tuple[str, str], ...] = ()  # each column's label, and what `headers.uses` gave it
    origin: tuple[float, float] | None = None  # latitude and longitude of x = y = 0, if known

    def __len__(self) -> int:
        return len(self.names)

    @property
    def digest(self) -> str:
        """Of its contents, however the file was laid out."""
        parts = {
            n: part for n, part in vars(self).items() if n not in FOR_DISPLAY and part is not None
        }
        # Either of these may stand alone in the last place, so their names tell them apart.
        names = [np.array(name) for name in ("station_dbm", "downtilt_deg") if name in parts]
        return fingerprint(*parts.values(), *names)

    def used_as(self, use: str) -> list[str]:
        """The labels of the columns that have this use; "" gives those that were passed over."""
        return [label for label, own in self.uses if own == use]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stations(Table):
    """A sector has an azimuth. Any other station has isotropic elements, and faces along x."""

    is_sector: BoolArray
    azimuth_deg: FloatArray  # anticlockwise from the x axis; east where it is no sector
    pilot_group: IntArray | None  # None if the table gives none, as are those below
    bearing_deg: FloatArray | None = None  # clockwise from each station's own north
    station_dbm: FloatArray | None = None  # NaN for a station that takes the site's
    downtilt_deg: FloatArray | None = None

    @property
    def all_have_power(self) -> bool:
        """Whether the site's own `station_dbm` is left with nothing to do."""
        return self.station_dbm is not None and not np.isnan(self.station_dbm).any()


@dataclass(frozen=True, eq=False, kw_only=True)
class Users(Table):
    """`station` is the name of the one that a user must join, or empty for its strongest."""

    station: np.ndarray
    weight: FloatArray | None  # None if the table gives none

    def naming(self, stations: Stations) -> BoolArray:
        """Which station each user names, in any letter case: (users, stations)."""
        return np.strings.lower(self.station)[:, None] == np.strings.lower(stations.names)
