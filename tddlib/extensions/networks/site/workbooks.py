"""The rows of an Excel workbook's sheets."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from tddlib.plumbing.notices import capture_warnings

SIGNATURE = b"PK\x03\x04"
MAX_AREA = 2_000_000  # cells, counting those that are only formatted
_VALUE = re.compile(rb"[<:](v>[^<]|is>)")  # in a sheet's XML
SAVE_ALONE = "Copy the table alone to a new workbook, or save it as CSV"


def check_size(content: bytes, most_bytes: int, alone: int, shared: int, titles: int) -> None:
    """Refuse a large workbook from its raw XML, since openpyxl would take many seconds to open it.

    A sheet may have `alone` rows, or `shared` if there are others; and `titles` more above them.
    """
    with _opening(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
        large = sum(part.file_size for part in parts) > most_bytes
        sheets = [archive.read(p) for p in parts if "/worksheets/" in p.filename and not large]
    if large:
        raise ValueError(
            f"unpacked, the workbook is over {most_bytes // 10**6} MB, far more than a network "
            f"holds. {SAVE_ALONE}"
        )
    most = alone if len(sheets) == 1 else shared
    for xml in sheets:
        if sum(1 for row in xml.split(b"row>") if _VALUE.search(row)) > most + titles:
            hint = f". If that is another sheet: {SAVE_ALONE.lower()}" * (len(sheets) > 1)
            raise ValueError(f"a sheet has more than {most:,} rows, which is the limit{hint}")


def worksheets(content: bytes) -> dict[str, Callable[[], Iterable[tuple[int, list[Any]]]]]:
    """By each sheet's name, a function that gives its numbered rows."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError(
            "a workbook needs openpyxl: run `pip install openpyxl`, or save it as CSV"
        ) from None

    books: dict[bool, Any] = {}

    def book(values: bool) -> Any:
        if values not in books:
            load = partial(openpyxl.load_workbook, io.BytesIO(content), data_only=values)
            with _opening():
                books[values] = capture_warnings(load)[0]  # they are about styles, and the like
        return books[values]

    return {sheet.title: partial(_rows, sheet, book) for sheet in book(False).worksheets}


def _rows(sheet: Any, book: Callable[[bool], Any]) -> Iterator[tuple[int, list[Any]]]:
    """Cells that are merged down a column all have its value."""
    if sheet.max_row * sheet.max_column > MAX_AREA:
        raise ValueError(f"the sheet {sheet.title!r} spans {sheet.dimensions}. {SAVE_ALONE}")
    top_of = {
        place: merged.start_cell for merged in sheet.merged_cells.ranges for place in merged.left
    }

    def value(cell: Any) -> Any:
        cell = top_of.get((cell.row, cell.column), cell)
        if cell.data_type == "f":
            saved = book(True)[sheet.title][cell.coordinate]
            if saved.value is None and saved.data_type == "n":
                return f"=no saved value in {cell.coordinate}"
            cell = saved
        return "" if cell.value is None else cell.value

    for number, row in enumerate(sheet.iter_rows(), 1):
        yield number, [value(cell) for cell in row]


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except Exception:  # a damaged archive fails in many ways
        raise ValueError("it cannot be opened as an .xlsx workbook. Save it as CSV") from None
