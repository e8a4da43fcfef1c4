"""What each column of a table means: by its name, or as the user's `columns` says."""

import re
from collections.abc import Mapping
from typing import Any

from tddlib.plumbing import checks

IGNORE = "ignore"
POSITIONS = (("x_m", "y_m"), ("latitude", "longitude"))
COMMON = ("name", *POSITIONS[0], *POSITIONS[1], "height_m", "height_ft")
KNOWN = {
    "stations": (
        *COMMON,
        *("azimuth_deg", "bearing_deg", "downtilt_deg", "station_dbm", "pilot_group"),
    ),
    "users": (*COMMON, "weight", "station"),
}
# Of two ways to say one thing, the first is read if the table has all its columns.
ALTERNATIVES = (POSITIONS, (("height_m",), ("height_ft",)), (("azimuth_deg",), ("bearing_deg",)))
_DEGREES = "(_(deg|degrees|dd|decimal|wgs_?84))*"
SPELLINGS = {
    "latitude": f"lat(itude)?{_DEGREES}",
    "longitude": f"(lon|long|lng|longitude){_DEGREES}",
    "bearing_deg": "bearing(_deg|_degrees)?",
    "height_ft": "height_(ft|feet)",
}
FEET = re.compile(r"(^|_)(ft|feet)(_|$)")

Given = dict[str, str]  # a meaning or IGNORE, by `column_name`


def column_name(text: object) -> str:
    """In lower case, with one underscore between its words: "X (m)" is x_m."""
    words = re.findall(r"[^\W_]+", str(text).replace("°", " deg").lower())
    return "_".join(words) or str(text).strip()


def given_for(table: str, columns: Any) -> Given:
    """One table's share of the user's `columns`."""
    if not isinstance(columns, Mapping | None):
        raise ValueError(
            f"columns must map a column's name to its meaning, as in {remedy('Owner', IGNORE)}"
        )
    shared = {k: v for k, v in (columns or {}).items() if not is_section(k, v)}
    own = columns[table] if columns and is_section(table, columns.get(table)) else {}
    anywhere = [*KNOWN["stations"], *KNOWN["users"]]
    return _checked(shared, anywhere) | _checked(own, [*KNOWN[table]])


def is_section(key: object, value: object) -> bool:
    """Whether an entry of `columns` holds the entries for one table."""
    return key in KNOWN and isinstance(value, Mapping)


def _checked(entries: Mapping[Any, Any], known: list[str]) -> Given:
    given: Given = {}
    for label, text in entries.items():
        name, meant = column_name(label), IGNORE if text is None else _spelt_out(column_name(text))
        if meant not in (*known, IGNORE):
            hint = checks.suggest(meant, [*known, IGNORE])
            raise ValueError(f"columns: {label!r} cannot mean {text!r}: {hint}")
        if given.setdefault(name, meant) != meant:
            raise ValueError(f"columns: {label!r} is given two meanings")
        if meant.endswith("_m") and FEET.search(name):
            raise ValueError(
                f"columns: {label!r} is in feet, and {meant} in metres. Multiply it by 0.3048, "
                "or call a height height_ft"
            )
    return given


def _spelt_out(name: str) -> str:
    return next((full for full, forms in SPELLINGS.items() if re.fullmatch(forms, name)), name)


def meaning(label: object, given: Given) -> str:
    """The name that a column goes by, known or not."""
    if (name := column_name(label)) in given:
        return given[name]
    return _spelt_out(name)


def uses(header: list[str], table: str, given: Given) -> list[str]:
    """For each column: the known one that it is read as, IGNORE, or "" if it is not read."""
    found = [meaning(label, given) for label in header]
    known = {*KNOWN[table], IGNORE}
    for first, second in ALTERNATIVES:
        read, unread = (first, second) if set(first) <= set(found) else (second, first)
        known -= set(unread)
        for label, name in zip(header, found, strict=True):
            if name in unread and column_name(label) in given:
                raise ValueError(
                    f"{label!r} cannot be {name} beside {' and '.join(read)}: ignore one of them"
                )
    for name in KNOWN[table]:
        if name in known and found.count(name) > 1:
            twins = [label for label, own in zip(header, found, strict=True) if own == name]
            raise ValueError(
                f"two columns are called {name}: {twins[0]!r} and {twins[1]!r}. Rename one"
            )
    return [name if name in known else "" for name in found]


def remedy(label: str, meant: str) -> str:
    """The argument that gives a column this meaning."""
    return f"columns={ {label: meant} }"
