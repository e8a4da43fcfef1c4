"""A table's cells, from a DataFrame or from a CSV file as a spreadsheet saves it."""

import codecs
import csv
import io
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

MAX_BYTES = 20_000_000
DELIMITERS = ",;\t|"
HEADER_WITHIN = 50  # rows: titles and notes may stand above it
REQUIRED = ("x_m", "y_m")


class Sheet(NamedTuple):
    """The rows below the header that are not empty."""

    header: list[str]  # as `column_name` spells them
    rows: dict[int, list[Any]]  # by number: a file's line, or a DataFrame's row from 1
    usual_decimal: str  # the mark that "1.234" is taken to have, if nothing says otherwise


def column_name(text: object) -> str:
    """In lower case, with one underscore between its words: "X (m)" is x_m."""
    return "_".join(re.findall(r"[^\W_]+", str(text).replace("°", " deg").lower()))


def read_sheet(source: Any) -> Sheet:
    """From a path or a DataFrame. A cell is text or a number, and an empty one is ""."""
    if isinstance(source, str | os.PathLike):
        return _from_text(_text_of(Path(source)))
    import pandas as pd

    if not isinstance(source, pd.DataFrame):
        raise ValueError(f"must be a CSV file's path or a DataFrame, not a {type(source).__name__}")
    named_index = source.index.name is not None and source.index.name not in source
    frame = source.reset_index(drop=not named_index).astype(object)
    cells = frame.where(frame.notna(), "").to_numpy().tolist()
    header = [column_name(name) for name in frame]
    if not set(REQUIRED) <= set(header):
        raise ValueError(_no_header([header]))
    return Sheet(header, _filled(dict(enumerate(cells, 1))), ".")


def _text_of(path: Path) -> str:
    try:
        if not path.is_file():
            raise ValueError("there is no such file")
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(
                f"the file is over {MAX_BYTES // 10**6} MB, far more than a network holds"
            )
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}") from None
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or b"\0" in content:
        raise ValueError("it is no text file. Save it as CSV, or pass pd.read_excel(path)")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:  # as Excel saves it in western Europe
        return content.decode("cp1252", errors="replace")


def _from_text(text: str) -> Sheet:
    """The delimiter is the one under which some row names both coordinates."""
    candidates = []
    for delimiter in DELIMITERS:
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for _, cells in zip(range(HEADER_WITHIN), reader, strict=False):
                candidates.append(header := [column_name(cell) for cell in cells])
                if set(REQUIRED) <= set(header):
                    rows = _filled(dict((reader.line_num, row) for row in reader))
                    _check_widths(header, rows, delimiter)
                    return Sheet(header, rows, "." if delimiter == "," else "")
        except csv.Error as error:
            raise ValueError(f"row {reader.line_num}: {error}") from None
    raise ValueError(_no_header(candidates))


def _filled(rows: dict[int, list[Any]]) -> dict[int, list[Any]]:
    """Without spaces round the text, and without empty rows or comments."""
    found = {}
    for number, row in rows.items():
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        comment = len(cells) == 1 and str(cells[0]).startswith("#")
        if any(cell != "" for cell in cells) and not comment:
            found[number] = cells
    return found


def _check_widths(header: list[str], rows: dict[int, list[Any]], delimiter: str) -> None:
    """A stray delimiter, or an open quote, would shift a row's cells or swallow other rows."""
    for number, cells in rows.items():
        if any(cells[len(header) :]):
            hint = ". With decimal commas, separate the cells by semicolons" * (delimiter == ",")
            raise ValueError(
                f"row {number} has {len(cells)} cells, but the header has {len(header)}{hint}"
            )
        if any(
            line.count(delimiter) >= len(header) - 1 for c in cells for line in c.split("\n")[1:]
        ):
            raise ValueError(f"a quotation mark is left open, in row {number} or above it")


def _no_header(rows: list[list[str]]) -> str:
    words = {word for row in rows for name in row for word in name.split("_")}
    hint = ""
    if words & {"lat", "latitude", "lon", "lng", "longitude"}:
        hint = ". Convert latitude and longitude to metres east and north of one point"
    elif "km" in words:
        hint = ". Multiply kilometres by 1000"
    return f"no header names the columns x_m and y_m, the positions in metres{hint}"
