"""The committed copy of the paper's numbers, figures and verdicts."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tddkit.compare.builds import compare
from tddkit.compare.columns import PAPER
from tddkit.compare.folders import (
    SNAPSHOT,
    VERDICTS,
    Folder,
    Table,
    page_of,
    parse_table,
    read_folder,
)
from tddkit.files import REPORTS, csv_text, read_json, write
from tddkit.project import Notebook

FIGURES = [f"figures/fig{number}.png" for number in range(4, 10)]
MOST_SHOWN = 10  # lines, when a snapshot is stale


def write_snapshot(notebooks: Sequence[Notebook]) -> None:
    """Replace the snapshot with what these notebooks last computed."""
    pages = {}
    files: dict[str, bytes] = {}
    for notebook in notebooks:
        record = read_json(notebook.record)
        kept = [name for name in record.get("products", []) if name in (*PAPER, *FIGURES)]
        files |= {name: (REPORTS / name).read_bytes() for name in kept}
        claims = {
            text: {"where": claim["where"], "verdict": claim["verdict"]}
            for text, claim in record.get("claims", {}).items()
        }
        run = {key: record[key] for key in ("quick", "seed", "samples") if key in record}
        pages[notebook.name] = run | {"products": kept, "claims": claims}
    files[VERDICTS] = json.dumps(pages, indent=1, ensure_ascii=False).encode() + b"\n"
    for name in {*PAPER, *FIGURES} - set(files):
        (SNAPSHOT / name).unlink(missing_ok=True)
    for name, content in files.items():
        write(SNAPSHOT / name, content)


def require_current(
    path: Path, name: str, record: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> None:
    """ValueError unless a notebook's record and tables are those in the snapshot, to rounding."""
    whole = read_folder(path)
    own = {file: table for file, table in whole.tables.items() if table.page == name}
    old = Folder(whole.name, True, {name: whole.pages[name]}, own)
    page = page_of({**record})
    new = Folder(name, False, {name: page})
    for title, frame in tables.items():
        if (file := f"data/{title}.csv") in PAPER:
            new.tables[file] = Table(parse_table(file, csv_text(frame)), page.run, name)
    if not (own or new.tables or page.verdicts or old.pages[name].verdicts):
        return
    found = compare(old, new)
    lines = [line for part in found.changes().values() for line in part] or found.differing
    if page.run != old.pages[name].run:
        lines = [f"{old.pages[name].run} → {page.run}", *lines]
    if lines:
        raise ValueError(
            "\n".join(["the snapshot is stale: run `snakemake readme`", *lines[:MOST_SHOWN]])
        )
