"""Read a site's two tables. A fault is refused with its row and its cause."""

import difflib
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tddlib.extensions.correlated.scattering import warn_if_radians
from tddlib.extensions.networks.layout import MAX_CELLS, MAX_NETWORK_USERS
from tddlib.extensions.networks.site.cell_numbers import decimal_mark, number_in
from tddlib.extensions.networks.site.records import STATION_HEIGHT_M, USER_HEIGHT_M, Stations, Users
from tddlib.extensions.networks.site.sheets import Sheet, read_sheet
from tddlib.maths.arrays import FloatArray, IntArray
from tddlib.points import Values

COMMON = ("name", "x_m", "y_m", "height_m")
STATION_COLUMNS = (*COMMON, "azimuth_deg", "pilot_group")
USER_COLUMNS = (*COMMON, "weight", "station")
TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")
LIMITS = {
    "x_m": (-1e8, 1e8),
    "y_m": (-1e8, 1e8),
    "height_m": (-1000, 10_000),
    "azimuth_deg": (-360, 360),
    "weight": (0, 1e12),
}


def read_stations(source: Any) -> Stations:
    """From a CSV file or a DataFrame."""
    with _naming("stations", source):
        table = Columns(read_sheet(source), STATION_COLUMNS, "station", MAX_CELLS)
        azimuth = table.numbers("azimuth_deg", blank=np.nan)
        warn_if_radians("azimuth_deg", np.nan_to_num(azimuth), 2 * np.pi)
        return Stations(
            **table.common(STATION_HEIGHT_M),
            is_sector=~np.isnan(azimuth),
            azimuth_deg=np.nan_to_num(azimuth),
            pilot_group=_pilot_groups(table),
        )


def read_users(source: Any) -> Users:
    """From a CSV file or a DataFrame."""
    with _naming("users", source):
        table = Columns(read_sheet(source), USER_COLUMNS, "user", MAX_NETWORK_USERS)
        weight = table.numbers("weight", blank=1) if any(table.texts("weight")) else None
        station = np.array(table.texts("station"))
        return Users(**table.common(USER_HEIGHT_M), station=station, weight=weight)


class Columns:
    """A sheet's known columns. One that is missing reads as empty."""

    def __init__(self, sheet: Sheet, known: tuple[str, ...], noun: str, most: int) -> None:
        self.sheet, self.noun = sheet, noun
        if not sheet.rows:
            raise ValueError("there is no row below the header")
        if len(sheet.rows) > most:
            raise ValueError(f"there are {len(sheet.rows):,} rows, and the limit is {most:,}")
        for name in known:
            if sheet.header.count(name) > 1:
                raise ValueError(f"two columns are called {name}")
        _warn_of_near_misses(sheet.header, known, noun)
        cells = [cell for name in known if name in LIMITS for cell in self.cells(name)]
        self.mark, self.shown = (
            decimal_mark(cells, sheet.usual_decimal),
            bool(decimal_mark(cells, "")),
        )

    def cells(self, name: str) -> list[Any]:
        """One for each row."""
        if name not in self.sheet.header:
            return [""] * len(self.sheet.rows)
        place = self.sheet.header.index(name)
        return [row[place] if place < len(row) else "" for row in self.sheet.rows.values()]

    def texts(self, name: str) -> list[str]:
        """As text. Pandas makes 7 into 7.0 in a column that has gaps."""
        whole = (int(c) if isinstance(c, float) and c.is_integer() else c for c in self.cells(name))
        return [" ".join(str(cell).split()) for cell in whole]

    def numbers(self, name: str, blank: float | None = None) -> FloatArray:
        """`blank` stands for an empty cell, if one is allowed."""
        found = []
        for row, cell in zip(self.sheet.rows, self.cells(name), strict=True):
            if cell != "":
                found.append(self._number(row, name, cell))
            elif blank is None:
                raise ValueError(f"row {row}: {name} is missing")
            else:
                found.append(blank)
        return np.array(found, dtype=float) + 0  # with no −0

    def _number(self, row: int, name: str, cell: object) -> float:
        low, high = LIMITS[name]
        try:
            if not low <= (value := number_in(cell, self.mark, self.shown)) <= high:
                raise ValueError(f"is not between {low:,.0f} and {high:,.0f}")
        except ValueError as error:
            raise ValueError(f"row {row}: {name} = {str(cell)[:40]!r} {error}") from None
        return value

    def common(self, usual_height: float) -> Values:
        """The fields of a `Table`."""
        given = enumerate(self.texts("name"), 1)
        names = [name or f"{self.noun} {place}" for place, name in given]
        first_row: dict[str, int] = {}
        for row, name in zip(self.sheet.rows, names, strict=True):
            if (first := first_row.setdefault(name.lower(), row)) != row:
                raise ValueError(f"row {row}: the name {name[:60]!r} is also in row {first}")
        if names[-1].lower().rstrip(":") in TOTALS:
            raise ValueError(f"row {row}: {names[-1]!r} looks like a total. Delete or rename it")
        return {
            "names": np.array(names),
            "places": self.numbers("x_m") + 1j * self.numbers("y_m"),
            "height_m": self.numbers("height_m", blank=usual_height),
            "rows": np.array(list(self.sheet.rows)),
        }


def _pilot_groups(table: Columns) -> IntArray | None:
    """Whole numbers stay as they are. Other labels are numbered in their order."""
    labels = [re.sub(r"^(\d+)[.,]0*$", r"\1", text).lower() for text in table.texts("pilot_group")]
    if not any(labels):
        return None
    if "" in labels:
        row = list(table.sheet.rows)[labels.index("")]
        raise ValueError(
            f"row {row}: pilot_group is missing. Give it for every station, or for none"
        )
    if all(label.isdecimal() and len(label) < 7 for label in labels):
        return np.array([int(label) for label in labels])
    return np.unique(labels, return_inverse=True)[1]


def _warn_of_near_misses(header: list[str], known: tuple[str, ...], noun: str) -> None:
    """Other columns are ignored, which must not hide a misspelt one."""
    absent = [name for name in known if name not in header]
    for name in sorted(set(header) - set(known)):
        near = [wanted for wanted in absent if wanted.split("_")[0] in name.split("_")]
        for wanted in (near or difflib.get_close_matches(name, absent, cutoff=0.75))[:1]:
            text = f"the {noun}s' column {name!r} is ignored: if it is {wanted}, call it that"
            warnings.warn(text, stacklevel=5)


@contextmanager
def _naming(table: str, source: object) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        where = f"{table} ({source})" if isinstance(source, str | os.PathLike) else table
        raise ValueError(f"{where}: {error}") from None
