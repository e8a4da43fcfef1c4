"""Read a site's two tables. Whatever is not read, or may be misread, gets a warning."""

import os
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tddlib.extensions.correlated.scattering import warn_if_radians
from tddlib.extensions.networks.site import earth, headers, plausibility
from tddlib.extensions.networks.site.columns import Columns
from tddlib.extensions.networks.site.csv_files import check_encoding
from tddlib.extensions.networks.site.earth import Origin
from tddlib.extensions.networks.site.headers import IGNORE, KNOWN, column_name, remedy
from tddlib.extensions.networks.site.records import (
    STATION_HEIGHT_M,
    USER_HEIGHT_M,
    Stations,
    Table,
    Users,
)
from tddlib.extensions.networks.site.sheets import read_sheet
from tddlib.maths.arrays import FloatArray, IntArray
from tddlib.plumbing import checks
from tddlib.points import Values

TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")
FOOT_M = 0.3048


def read_tables(
    stations: Any, users: Any, columns: Any, encoding: str | None, settings: Collection[str]
) -> Values:
    """A `Site`'s two tables, from the arguments of `Network.site`; `settings` names its others."""
    first = read_stations(stations, columns, encoding)
    second = read_users(users, columns, encoding, first.origin)
    if (first.origin is None) != (second.origin is None):
        metres, degrees = ("stations", "users") if second.origin else ("users", "stations")
        raise ValueError(
            f"the {metres} are placed by x_m and y_m, and the {degrees} by latitude and longitude: "
            "use one kind for both. If a table has both kinds, `columns` can ignore x_m and y_m"
        )
    if "weights" in settings and second.weight is not None:
        raise ValueError("weights and the users' column `weight` say the same thing: give one")
    if "station_dbm" in settings and first.all_have_power:
        warnings.warn(
            "the setting station_dbm has no effect: the stations' table gives each its own power",
            stacklevel=2,
        )
    tables = {"stations": first, "users": second}
    _check_found(columns or {}, tables)
    _warn_of_unread(tables)
    plausibility.warn_of_shared_places(first)
    plausibility.warn_of_scales(first, second)
    return {"station_table": first, "user_table": second}


def read_stations(source: Any, columns: Any = None, encoding: str | None = None) -> Stations:
    """From a file or a DataFrame. Latitude and longitude become metres from their middle."""
    with _reading("stations", source, columns, encoding) as table:
        common = _common(table, "station", STATION_HEIGHT_M, None)
        compass, origin = table.has("bearing_deg"), common["origin"]
        name = "bearing_deg" if compass else "azimuth_deg"
        given = table.numbers(name, blank=np.nan)
        warn_if_radians(name, np.nan_to_num(given), 2 * np.pi)
        sector, azimuth = ~np.isnan(given), np.nan_to_num(90 - given if compass else given)
        bearing = (90 - azimuth) % 360 if compass or origin else None
        if origin:
            azimuth = earth.on_plane_deg(azimuth, _degrees(table), origin)
        return Stations(
            **common,
            is_sector=sector,
            azimuth_deg=azimuth,
            pilot_group=_pilot_groups(table),
            bearing_deg=bearing,
            station_dbm=table.optional("station_dbm", blank=np.nan),
            downtilt_deg=_downtilts(table, sector),
        )


def read_users(
    source: Any, columns: Any = None, encoding: str | None = None, origin: Origin | None = None
) -> Users:
    """From a file or a DataFrame. Latitude and longitude become metres from `origin`."""
    with _reading("users", source, columns, encoding) as table:
        weight, station = table.optional("weight", blank=1), np.array(table.texts("station"))
        return Users(
            **_common(table, "user", USER_HEIGHT_M, origin), station=station, weight=weight
        )


@contextmanager
def _reading(table: str, source: Any, columns: Any, encoding: str | None) -> Iterator[Columns]:
    """Its columns. Refusals and warnings name the table."""
    check_encoding(encoding)
    given = headers.given_for(table, columns)
    where = f"{table} ({source})" if isinstance(source, str | os.PathLike) else table
    try:
        yield (found := Columns(read_sheet(source, table, given, encoding), table, given))
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    for doubt in found.doubts:
        warnings.warn(f"{where}: {doubt}", stacklevel=4)


def _common(table: Columns, noun: str, usual_height: float, origin: Origin | None) -> Values:
    """The fields of a `Table`."""
    names = [name or f"{noun} {place}" for place, name in enumerate(table.texts("name"), 1)]
    first_row: dict[str, int] = {}
    for row, name in zip(table.rows, names, strict=True):
        if (first := first_row.setdefault(name.lower(), row)) != row:
            raise ValueError(f"row {row}: the name {name[:60]!r} is also in row {first}")
    if names[-1].lower().rstrip(":") in TOTALS:
        raise ValueError(f"row {row}: {names[-1]!r} looks like a total. Delete or rename it")
    if table.has("x_m"):
        places, origin = table.numbers("x_m") + 1j * table.numbers("y_m"), None
    else:
        places, origin = _on_plane(table, origin)
    if table.has("height_ft"):
        height = np.nan_to_num(FOOT_M * table.numbers("height_ft", blank=np.nan), nan=usual_height)
    else:
        height = table.numbers("height_m", blank=usual_height)
    return {
        "names": np.array(names),
        "places": places,
        "height_m": height,
        "rows": np.array(table.rows),
        "uses": table.uses,
        "origin": origin,
    }


def _degrees(table: Columns) -> np.ndarray:
    return table.numbers("longitude") + 1j * table.numbers("latitude")


def _on_plane(table: Columns, origin: Origin | None) -> tuple[np.ndarray, Origin]:
    degrees = _degrees(table)
    origin = origin or earth.middle(degrees)
    offsets = earth.offsets(degrees, origin)
    away = np.linalg.norm(offsets, axis=1)
    if away[far := away.argmax()] > earth.REACH_M:
        raise ValueError(
            f"row {table.rows[far]}: latitude {degrees[far].imag:g}, longitude "
            f"{degrees[far].real:g} is over {earth.REACH_M // 1000} km from the middle of the "
            f"site, at {origin[0]:.3f}, {origin[1]:.3f}, and that is the limit. Check their signs, "
            "and that they are not swapped"
        )
    return offsets[:, 0] + 1j * offsets[:, 1], origin


def _downtilts(table: Columns, sector: np.ndarray) -> FloatArray | None:
    tilt = table.numbers("downtilt_deg", blank=0)
    warn_if_radians("downtilt_deg", tilt, 0.5)
    for place in np.flatnonzero((tilt != 0) & ~sector)[:1]:
        raise ValueError(
            f"row {table.rows[place]}: only a sector can have a downtilt_deg. Give the station a "
            "bearing_deg or an azimuth_deg, or leave its tilt empty"
        )
    return tilt if tilt.any() else None


def _pilot_groups(table: Columns) -> IntArray | None:
    """Whole numbers stay as they are. Other labels are numbered in their order."""
    labels = [re.sub(r"^(\d+)[.,]0*$", r"\1", text).lower() for text in table.texts("pilot_group")]
    if not any(labels):
        return None
    if "" in labels:
        raise ValueError(
            f"row {table.rows[labels.index('')]}: pilot_group is missing. Give it for every "
            "station, or for none"
        )
    if all(label.isdecimal() and len(label) < 7 for label in labels):
        return np.array([int(label) for label in labels])
    return np.unique(labels, return_inverse=True)[1]


def _check_found(columns: Any, tables: dict[str, Table]) -> None:
    """Refuse an entry of `columns` that would do nothing."""
    labels = [label for table in tables.values() for label, _ in table.uses]
    for key, value in columns.items():
        if headers.is_section(key, value):
            _check_found(value, {key: tables[key]})
        elif column_name(key) not in map(column_name, labels):
            raise ValueError(
                f"columns: the {' and '.join(tables)} have no column {key!r}: "
                f"{checks.suggest(key, labels)}"
            )


def _warn_of_unread(tables: dict[str, Table]) -> None:
    """One notice for both tables."""
    unread = {noun: labels for noun, table in tables.items() if (labels := table.used_as(""))}
    if not unread:
        return
    listed = "; ".join(f"the {n}' {', '.join(map(repr, labels))}" for n, labels in unread.items())
    noun, (label, *_) = next(iter(unread.items()))
    twice = any(headers.meaning(own, {}) in KNOWN[n] for n in unread for own in unread[n])
    order = ". Of two columns that say one thing, x_m, y_m, height_m or azimuth_deg is read" * twice
    warnings.warn(
        f"These columns are not used: {listed}. Say what each means, or ignore it, as in "
        f"{remedy(label, IGNORE)}. A column of the {noun} can mean {', '.join(KNOWN[noun])}"
        + order,
        stacklevel=3,
    )
