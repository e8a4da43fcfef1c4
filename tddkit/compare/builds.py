"""Compare two builds: their pages, their verdicts and their tables."""

from pathlib import Path

from tddkit.compare.columns import PAPER, REPLAY, TABLE, keys
from tddkit.compare.findings import Findings
from tddkit.compare.folders import (
    NOT_BUILT,
    SNAPSHOT,
    UNFINISHED,
    VERDICTS,
    Folder,
    Page,
    Table,
    read_folder,
)
from tddkit.compare.tables import compare_tables
from tddkit.files import REPORTS
from tddkit.notebook.claims import FAILS, HOLDS
from tddkit.project import in_core


def against_snapshot() -> Findings:
    """The build in this project, against the project's snapshot."""
    if not (SNAPSHOT / VERDICTS).exists():
        raise ValueError(
            f"there is no snapshot here ({SNAPSHOT / VERDICTS}). In the project's folder, "
            "`snakemake readme` writes one, and `git restore reports` brings back a committed one. "
            "Or compare two folders of reports: tddlib diff OLD NEW"
        )
    snapshot = read_folder(SNAPSHOT)
    if not any(REPORTS.glob("records/*.json")):
        raise ValueError(f"{REPORTS} holds no build to compare: run `snakemake core` first")
    return compare(snapshot, read_folder(REPORTS, present=True))


def compare(old: Folder, new: Folder) -> Findings:
    """All that tells two builds apart. ValueError if they have nothing in common."""
    found = Findings()
    for name in sorted({*old.pages, *new.pages, *old.faults, *new.faults}):
        if name in old.pages and name in new.pages:
            _compare_verdicts(name, old.pages[name], new.pages[name], found)
        else:
            _note_absent(name, [side for side in (old, new) if name not in side.pages], found)
    for name in sorted({*old.tables, *new.tables}):
        if name in old.tables and name in new.tables:
            pair = (
                _replays(old, new, found)
                if name == REPLAY
                else (old.tables[name], new.tables[name])
            )
            compare_tables(name, *pair, found)
        elif name in old.tables:
            _note_lone_table(name, "went", old, new, found)
        else:
            _note_lone_table(name, "came", new, old, found)
    if not (found.numbers or found.claims or found.status()):
        raise ValueError(f"{old.name} and {new.name} have no numbers or verdicts in common")
    return found


def _replays(old: Folder, new: Folder, found: Findings) -> tuple[Table, Table]:
    """The two replays, less the cells for which other draws chose another N in Table I.

    Two choices of N that tie under Theorem 4 can be far apart in the replay.
    """
    first, second = old.tables[REPLAY], new.tables[REPLAY]
    cell = list(PAPER[TABLE].settings)
    tables = [side.tables[TABLE].rows for side in (old, new) if TABLE in side.tables]
    served = [
        dict(zip(keys(rows, cell), keys(rows, ["users_served"]), strict=True))
        for rows in tables
        if "users_served" in rows
    ]
    if first.run == second.run or len(served) < 2:
        return first, second
    flipped = {key for key, count in served[0].items() if served[1].get(key, count) != count}
    if flipped := flipped & {*keys(first.rows, cell)}:
        found.skipped.append(f"{REPLAY}: cells of Table I with another N ({len(flipped)})")

    def rest(table: Table) -> Table:
        kept = [key not in flipped for key in keys(table.rows, cell)]
        return table._replace(rows=table.rows.loc[kept])

    return rest(first), rest(second)


def _note_absent(name: str, sides: list[Folder], found: Findings) -> None:
    """A page is excused if nobody asked for it, or if it is newer than the snapshot."""
    side = min(sides, key=lambda side: (not side.snapshot, side.faults.get(name) != UNFINISHED))
    why = side.faults.get(name, NOT_BUILT)
    if side.snapshot:
        found.left_out.setdefault("not in the snapshot", []).append(name)
    elif in_core(name):
        found.missing.append(f"{name}, in {side.name}: {why}")
    elif why == UNFINISHED:
        found.rows.append(f"page {name}, in {side.name}: {why}")
    else:
        found.left_out.setdefault(f"{why} in {side.name}", []).append(name[:2])


def _note_lone_table(name: str, word: str, here: Folder, there: Folder, found: Findings) -> None:
    table = here.tables[name]
    if (there.snapshot and name not in PAPER) or (table.page and table.page not in there.pages):
        if not there.snapshot and not here.snapshot:
            found.skipped.append(f"{name}: {there.name} lacks its page")
    elif not table.page and name not in PAPER:
        found.skipped.append(f"{name}: only {here.name} has it")
    elif name not in PAPER and there.pages[table.page].run.quick and not table.run.quick:
        found.skipped.append(f"{name}: only the full build makes it")
    else:
        found.rows.append(f"{name}: table {word}")


def _compare_verdicts(name: str, old: Page, new: Page, found: Findings) -> None:
    """A quick build's verdict on other draws is rough: only the very opposite counts."""
    rough = (old.run.quick or new.run.quick) and old.run != new.run
    if old.verdicts or new.verdicts:
        found.same_draws &= old.run == new.run
        found.quick |= old.run.quick or new.run.quick
    for text in old.verdicts | new.verdicts:
        before, after = (page.verdicts.get(text, "no such claim") for page in (old, new))
        line = f"{name}: “{text}” {before} → {after}"
        if before != after and rough and not (in_core(name) and {before, after} == {HOLDS, FAILS}):
            found.skipped.append(f"{line}, but a quick build's verdicts are rough")
            continue
        found.claims += 1
        if before != after:
            found.verdicts.append(line)


def two_folders(old: Path, new: Path) -> Findings:
    """Each may be a copy of a build's reports, or a snapshot."""
    folders = read_folder(old), read_folder(new)
    found = compare(*folders)
    for here, there in (folders, folders[::-1]):
        if there.snapshot and (others := [name for name in here.tables if name not in PAPER]):
            found.skipped.append(f"tables that no snapshot keeps: {', '.join(others)}")
    return found
