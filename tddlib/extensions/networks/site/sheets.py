"""A table's cells, from a CSV file, a workbook or a DataFrame."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tddlib.extensions.networks.layout import MAX_CELLS, MAX_NETWORK_USERS
from tddlib.extensions.networks.site import csv_files, workbooks
from tddlib.extensions.networks.site.cell_numbers import is_number
from tddlib.extensions.networks.site.headers import POSITIONS, Given, column_name, meaning, remedy

MAX_BYTES = 20_000_000
MAX_ROWS = {"stations": MAX_CELLS, "users": MAX_NETWORK_USERS}
HEADER_WITHIN = 50  # rows: titles and notes may stand above it

Rows = Iterable[tuple[int, list[Any]]]  # by number: a file's line, or a DataFrame's row from 1


class Sheet(NamedTuple):
    """The rows below the header that are not empty. A cell is text or a number, or else ""."""

    header: list[str]  # as it is written
    rows: dict[int, list[Any]]  # by number; one may be shorter than the header
    usual_decimal: str  # the mark that "1.234" is taken to have, if nothing says otherwise
    doubts: list[str]  # what may have been misread, for warnings


class Header(NamedTuple):
    """Where it was found: under which delimiter or on which worksheet, and in which row."""

    place: str
    row: int
    cells: list[str]
    doubts: list[str]


def read_sheet(source: Any, table: str, given: Given, encoding: str | None) -> Sheet:
    """From a path or a DataFrame. `table` is "stations" or "users"."""
    if not isinstance(source, str | os.PathLike):
        header = _find_header({"": partial(_frame_rows, source)}, given)
        return Sheet(header.cells, _below(header, _frame_rows(source), table), ".", header.doubts)
    content = _content_of(Path(source))
    if content.startswith(workbooks.SIGNATURE):
        return _from_workbook(content, table, given)
    text, doubts = csv_files.decoded(content, encoding)
    header = _find_header({d: partial(csv_files.rows, text, d) for d in ",;\t|"}, given)
    delimiter = header.place
    spanning: dict[int, str] = {}
    rows = _below(header, csv_files.rows(text, delimiter, spanning), table)
    spanning = {number: lines for number, lines in spanning.items() if number >= header.row}
    doubts += header.doubts + csv_files.check_quotes(spanning, delimiter)
    doubts += csv_files.check_widths(header.cells, rows, delimiter)
    return Sheet(header.cells, rows, "." if delimiter == "," else "", doubts)


def _content_of(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise ValueError("there is no such file")
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(
                f"the file is over {MAX_BYTES // 10**6} MB, far more than a network holds"
            )
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}") from None


def _frame_rows(frame: Any) -> Rows:
    """The header is row 0. The index comes first, unless it only counts or repeats a column."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"must be the path of a CSV or .xlsx file, or a DataFrame, not a {type(frame).__name__}"
        )
    levels = {}
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is None:
            if not pd.api.types.is_integer_dtype(values):
                levels[level] = "index"
        elif name not in list(frame):
            levels[level] = name
        elif not values.equals(pd.Index(frame.iloc[:, list(frame).index(name)])):
            levels[level] = f"{name} (index)"
    yield 0, [*levels.values(), *frame]
    for start in range(0, len(frame), 1000):  # so that a long one is not all converted
        part = frame.iloc[start : start + 1000]
        index = pd.DataFrame({level: part.index.get_level_values(level) for level in levels})
        both = pd.concat([index.astype(object), part.reset_index(drop=True).astype(object)], axis=1)
        yield from enumerate(both.where(both.notna(), "").to_numpy().tolist(), start + 1)


def _from_workbook(content: bytes, table: str, given: Given) -> Sheet:
    """From the worksheet that is named after the table, or else the only one with positions."""
    workbooks.check_size(content, MAX_BYTES, MAX_ROWS[table], MAX_NETWORK_USERS, HEADER_WITHIN)
    sheets = workbooks.worksheets(content)
    sheets = {name: rows for name, rows in sheets.items() if column_name(name) == table} or sheets
    header = _find_header(sheets, given)
    for name, rows in sheets.items():
        if name != header.place and _header_in({name: rows}, given):
            raise ValueError(
                f"the sheets {header.place!r} and {name!r} both hold positions: call the one to "
                f"read {table!r}"
            )
    return Sheet(header.cells, _below(header, sheets[header.place](), table), "", header.doubts)


def _top(rows: Callable[[], Rows]) -> Iterator[tuple[int, list[Any]]]:
    return itertools.islice(rows(), HEADER_WITHIN)


def _header_in(places: dict[str, Callable[[], Rows]], given: Given) -> Header | None:
    """The first row that names both coordinates."""
    for pair, (place, rows) in itertools.product(POSITIONS, places.items()):
        above: list[tuple[int, list[Any]]] = []
        for number, cells in _top(rows):
            names = [meaning(cell, given) if cell != "" else "" for cell in cells]
            if set(pair) <= set(names):
                x, y = map(names.index, pair)
                doubts = [
                    f"row {n} is above the header, so its position is not read"
                    for n, row in above
                    if len(row) > max(x, y) and is_number(row[x]) and is_number(row[y])
                ]
                return Header(place, number, [str(cell).strip() for cell in cells], doubts[:1])
            above.append((number, cells))
    return None


def _find_header(places: dict[str, Callable[[], Rows]], given: Given) -> Header:
    if header := _header_in(places, given):
        return header
    texts = (
        [
            cell.strip()[:40]
            for cell in cells
            if isinstance(cell, str) and any(map(str.isalpha, cell))
        ]
        for rows in places.values()
        for _, cells in _top(rows)
    )
    likeliest = max(texts, key=len, default=[])[:50]
    hint = f"If they have other names, say so, as in {remedy('Easting', 'x_m')}"
    if any("km" in column_name(text).split("_") for text in likeliest):
        hint = "Multiply kilometres by 1000"
    seen = f" The header seems to be {likeliest}." if likeliest else ""
    raise ValueError(
        "no header names the positions: x_m and y_m in metres, or latitude and longitude in "
        f"degrees.{seen} {hint}"
    )


def _below(header: Header, rows: Rows, table: str) -> dict[int, list[Any]]:
    """Without spaces round the text, and without empty rows or comments. It stops at the limit."""
    found = {}
    for number, row in rows:
        if number <= header.row or not row:
            continue
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        comment = str(cells[0]).startswith("#")
        if any(cell != "" for cell in cells[comment:]):
            found[number] = cells
        if len(found) > MAX_ROWS[table]:
            raise ValueError(f"there are more than {MAX_ROWS[table]:,} rows, which is the limit")
    if not found:
        raise ValueError("there is no row below the header")
    return found
