"""The files that we write: whole or absent, and with users' text kept as text."""

import json
import os
import re
from collections.abc import Iterator
from itertools import pairwise
from numbers import Number
from pathlib import Path
from typing import Any

REPORTS = Path("reports")
FRONT_PAGE = REPORTS / "index.html"
MATHJAX = REPORTS / "assets" / "mathjax.js"
CONTENTS = REPORTS / "assets" / "contents.js"
MANUAL = REPORTS / "manual" / "index.html"
ARTICLE_PDF, COURSE_PDF = REPORTS / "article.pdf", REPORTS / "course.pdf"
RECORD = "record.json"  # a notebook's claims, captions and sample sizes
STAGING = "TDDLIB_STAGING"  # in a kernel's environment: the build's folder around `output_dir`
LONGEST_NAME = 255  # bytes, on the usual file systems
LITTER = re.compile(
    r"__pycache__|\.(git|ipynb_checkpoints|virtual_documents|DS_Store|\w+_cache|tddlib-store)"
    r"|\.snakemake|~\$.*|\.[~#].*|\..*\.sw\w|.*~"
)
FORMULA = re.compile(r"(?![-+]?[\d.]+(e[-+]?\d+)?$)(\s*[-+=@]|[\t\r])", re.IGNORECASE)


def scenario_page(name: str) -> Path:
    """Where a scenario file's page goes. Its CSV lies beside it."""
    return REPORTS / "scenarios" / f"{name}.html"


def scenario_outputs(name: str) -> tuple[Path, Path, Path]:
    """Its page, its CSV and its users' CSV. A folder keeps the last from any clash of names."""
    page = scenario_page(name)
    return page, page.with_name(f"{name}.csv"), page.parent / "users" / f"{name}.csv"


def write(path: Path, content: str | bytes) -> None:
    """Write under another name, then rename."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}-{path.name[-100:]}.partial")
    partial.write_bytes(content.encode("utf-8", "replace") if isinstance(content, str) else content)
    partial.replace(path)


def read_json(path: Path) -> Any:
    """The content of a JSON file."""
    return json.loads(path.read_bytes())


def files_under(path: Path, seen: set[Path] | None = None) -> Iterator[Path]:
    """Every file that can be reached from a path, through links too, but for editors' own."""
    seen = set() if seen is None else seen
    if path.is_file():
        yield path
    elif path.is_dir() and os.access(path, os.R_OK) and path.resolve() not in seen:
        seen.add(path.resolve())
        for name in listing(path):
            yield from files_under(path / name, seen)


def listing(folder: str | Path) -> list[str]:
    """The names in a folder, but for what editors and caches leave there."""
    return sorted(name for name in os.listdir(folder) if not LITTER.fullmatch(name))


def has_row_labels(frame: Any) -> bool:
    """Whether a table's index does more than count its rows from 0.

    The count may start again, as it does where `pandas.concat` has joined tables. Any other numbers
    may be labels, so they are taken for labels.
    """
    index = frame.index
    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu" or index.hasnans:
        return len(index) > 0 or any(index.names)
    return any(row not in (0, last + 1) for last, row in pairwise([-1, *index]))


def with_row_labels(frame: Any) -> Any:
    """The table with its row labels in new columns, at the end so that no other column moves."""
    if not has_row_labels(frame):
        return frame
    labelled = frame.reset_index(drop=True)
    blanks = [""] * (frame.columns.nlevels - 1)  # in any further rows of headings
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level).to_series(index=labelled.index)
        heading = "row" if name is None else name
        while heading in labelled and not labels.equals(labelled[heading]):
            heading = f"{heading}_label"
        labelled[(heading, *blanks) if blanks else heading] = labels
    return labelled


def csv_text(frame: Any) -> str:
    """A table as CSV, with any row labels.

    Text that a spreadsheet would run as a formula gets an apostrophe.
    """

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if not isinstance(cell, Number) and FORMULA.match(str(cell)) else cell

    safe = with_row_labels(frame).apply(
        lambda column: column if column.dtype.kind in "biufc" else column.map(as_text)
    )
    # With this ending a cell that holds a bare carriage return is quoted too.
    text = safe.rename(columns=as_text).to_csv(index=False, lineterminator="\r\n")
    return text.replace("\r\n", "\n")


def slug(title: str) -> str:
    """A heading's anchor, as git hosts make it."""
    return re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
