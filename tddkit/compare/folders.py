"""Read a folder of reports, or a snapshot, and say which of its pages can be trusted."""

import csv
import io
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tddkit.build import receipts
from tddkit.compare.columns import PAPER, errors_of, tell_apart
from tddkit.files import REPORTS, read_json
from tddkit.project import BUILT, Notebook, in_core

SNAPSHOT = REPORTS / "snapshot"
VERDICTS = "verdicts.json"  # marks a folder as a snapshot
WITH_TABLES = ("data", "scenarios", "files")
NOT_BUILT, OUT_OF_DATE, UNFINISHED = "not built", "out of date", "did not finish"


class Run(NamedTuple):
    """What decides the random draws. Two equal runs draw the same channels."""

    quick: bool
    seed: str
    samples: dict[str, int]


class Page(NamedTuple):
    """What a notebook computed. `verdicts` are by claim, and `tables` are paths in the folder."""

    run: Run
    verdicts: dict[str, str]
    tables: list[str]


class Table(NamedTuple):
    """A CSV. `page` is the notebook that made it, or "" for a scenario's."""

    rows: pd.DataFrame
    run: Run
    page: str


@dataclass
class Folder:
    """The results of one build. `faults` says why a page is left out, by its name."""

    name: str
    snapshot: bool = False
    pages: dict[str, Page] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)


def page_of(record: dict[str, Any]) -> Page:
    """From the record that a build keeps of a notebook."""
    run = Run(bool(record["quick"]), str(record.get("seed")), {**record.get("samples", {})})
    verdicts = {text: str(claim["verdict"]) for text, claim in record.get("claims", {}).items()}
    made = [*record.get("products", []), *record.get("files", [])]
    return Page(run, verdicts, [name for name in made if name.endswith(".csv")])


def parse_table(name: str, text: str) -> pd.DataFrame:
    """A CSV's rows, or ValueError if it is cut short or lacks what its name promises."""
    if len({len(row) for row in csv.reader(io.StringIO(text)) if row}) != 1:
        raise ValueError("it is empty, or its rows differ in length")
    if name in PAPER and not text.endswith("\n"):
        raise ValueError("it is cut short")
    rows = pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=["", "nan"])
    if name in PAPER:
        settings = list(PAPER[name].settings)
        if missing := [column for column in settings if column not in rows]:
            raise ValueError(f"it has no column {', '.join(missing)}")
        if not tell_apart(rows, settings):
            raise ValueError("two of its rows have the same settings")
        if not errors_of(rows):
            raise ValueError("it has no column of numbers with standard errors")
    return rows


def read_folder(path: Path, present: bool = False) -> Folder:
    """ValueError if it is missing or damaged. The `present` build is held to today's sources."""
    if not path.is_dir():
        raise ValueError(f"{path} is not a folder")
    folder = Folder(str(path), snapshot=(path / VERDICTS).exists())
    codes, place = {}, path / VERDICTS
    try:
        records = read_json(place) if folder.snapshot else {}
        for place in sorted(path.glob("records/[0-9][0-9]*.json")):
            records[place.stem] = read_json(place)
            page_of(records[place.stem])
        for name, record in records.items():
            if not BUILT.fullmatch(name):
                raise ValueError(f"{name!r} is not a page's name")
            folder.pages[name], codes[name] = page_of(record), record.get("code")
    except (ValueError, KeyError, TypeError, AttributeError, OSError) as error:
        raise ValueError(f"{place} is damaged ({type(error).__name__}: {error})") from None
    owners = {table: name for name, page in folder.pages.items() for table in page.tables}
    folder.faults = _out_of_date(folder) if present else _from_other_code(folder, codes)
    folder.faults |= {p.name: UNFINISHED for p in path.glob("unfinished/[0-9][0-9]*")}
    for name in folder.faults:
        folder.pages.pop(name, None)
    found = {
        file.relative_to(path).as_posix()
        for kind in (() if present else WITH_TABLES)
        for file in (path / kind).rglob("[!.]*.csv")
    }
    for name in sorted(found | set(owners)):
        if (page := owners.get(name, "")) not in folder.faults and (name in PAPER or not present):
            folder.tables[name] = _read_table(path / name, name, page, folder)
    if not (folder.pages or folder.tables or folder.faults):
        raise ValueError(f"{path} holds no results: it is neither a build's reports nor a snapshot")
    return folder


def _read_table(file: Path, name: str, page: str, folder: Folder) -> Table:
    try:
        if folder.snapshot and not page:
            raise ValueError(f"no page in {VERDICTS} lists it")
        rows = parse_table(name, file.read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise ValueError(f"{file} is missing, though page {page} made it") from None
    except (ValueError, OSError, csv.Error) as error:
        if not name.startswith("files/"):
            raise ValueError(f"{file} is damaged: {error}") from None
        # A notebook's own file may have any format, so it is compared as one piece.
        rows = pd.DataFrame({"content": [receipts.digest(file)] * 2})
    if page:
        return Table(rows, folder.pages[page].run, page)
    seeds = sorted(set(map(str, rows["seed"]))) if "seed" in rows else [f"unknown in {file}"]
    return Table(rows, Run("quick" in set(rows.get("build", [])), " ".join(seeds), {}), "")


def _out_of_date(folder: Folder) -> dict[str, str]:
    """The pages that a build would make again. Any seed and either kind of build will do."""
    receipts.forget()
    faults = {}
    for name in folder.pages:
        notebook = Notebook(name, "", {}, ())
        receipt = receipts.Receipt(notebook.record)
        asked = json.loads(receipt.settings)[1:] if receipt.signed else []
        if not receipt.holds([receipts.code(), *asked], [notebook.source]):
            faults[name] = OUT_OF_DATE
        elif not notebook.page.exists():
            faults[name] = NOT_BUILT
    return faults


def _from_other_code(folder: Folder, codes: dict[str, object]) -> dict[str, str]:
    """The pages that an earlier build left, as far as a folder can show with no sources."""
    core = {code for name, code in codes.items() if in_core(name)}
    if len(core) > 1:
        raise ValueError(
            f"{folder.name} mixes pages of the paper from different versions of the code, so some "
            "are out of date: build it again with `snakemake core`"
        )
    return {name: OUT_OF_DATE for name, code in codes.items() if core and code not in core}
