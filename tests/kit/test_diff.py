"""`tddlib diff` and the snapshot, on small made-up builds."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tddkit import cli
from tddkit.build import __main__ as jobs
from tddkit.build import receipts
from tddkit.compare.findings import FALSE_ALARMS, Findings
from tddkit.compare.folders import SNAPSHOT, Run, Table
from tddkit.compare.snapshot import require_current
from tddkit.compare.tables import compare_tables
from tddkit.files import REPORTS, csv_text, read_json, write
from tddkit.notebook.claims import CONDITIONAL, FAILS, HOLDS
from tddkit.notebook.page import Page
from tddkit.project import Notebook

PAPER, OURS = "06_paper", "15_ours"


@pytest.fixture(autouse=True)
def in_empty_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(receipts, "ROOT", tmp_path)  # so that "the package" is a folder here


@pytest.fixture
def diff(monkeypatch, capsys):
    def run(*folders):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["tddlib", "diff", *map(str, folders)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, "".join(capsys.readouterr())

    return run


def rates(**changes):
    table = {"scheme": [*"AABB"], "users": [1, 2, 1, 2], "gross_rate": [1.0, 2.0, 3.0, 4.0]}
    return pd.DataFrame(table | {"stderr": 0.01, "users_served": [1, 2, 1, 2]} | changes)


def build(folder=REPORTS, page=PAPER, verdict=HOLDS, seed=0, quick=False, code="1", **tables):
    """What a build leaves of one notebook."""
    folder, notebook = Path(folder), Notebook(page, "", {}, ())
    tables = tables or ({"fig4": rates()} if page == PAPER else {})
    files = {f"data/{name}.csv": csv_text(table) for name, table in tables.items()}
    record = {"seed": seed, "quick": quick, "code": code, "products": [*files]}
    record["claims"] = {"It is so.": {"where": "I", "verdict": verdict}}
    files[f"records/{page}.json"] = json.dumps(record)
    for name, text in (files | {f"{page}.html": ""}).items():
        write(folder / name, text)
    if folder == REPORTS:
        write(notebook.source, json.dumps({"cells": []}))
        receipts.forget()
        read, made = receipts.digests([notebook.source]), [folder / name for name in files]
        receipts.Receipt(notebook.record).sign([receipts.code(), {}, quick], read, made)


@pytest.fixture
def snapshot():
    build()
    build(page=OURS)
    jobs.readme()


def test_the_paper_alone_reproduces_the_snapshot_in_one_line(snapshot, diff):
    (REPORTS / f"records/{OURS}.json").unlink()
    status, said = diff()
    assert status == 0 and said.count("\n") == 1
    assert said.startswith("Reproduced the snapshot: 12 numbers and 1 verdicts are the same")
    assert "Not compared (not built in reports): pages 15." in said


@pytest.mark.parametrize(
    "harm",
    [
        lambda: write(Path("tddlib/rates.py"), "edited = True"),
        lambda: write(Path(f"notebooks/{PAPER}.ipynb"), "{}"),
        lambda: (REPORTS / f"records/{PAPER}.json").unlink(),
        lambda: (REPORTS / f"{PAPER}.html").unlink(),
        lambda: (REPORTS / "data/fig4.csv").unlink(),
        lambda: (REPORTS / "unfinished" / PAPER).mkdir(parents=True),
    ],
    ids=["package", "notebook", "record", "page", "table", "failed"],
)
def test_a_stale_failed_or_missing_page_of_the_paper_is_never_reproduced(snapshot, diff, harm):
    harm()
    status, said = diff()
    assert status == 2 and PAPER in said and "Reproduced" not in said


def test_a_readers_page_is_named_and_a_failed_extension_counts(snapshot, diff):
    build(page="05_mine", mine=rates())
    status, said = diff()
    assert status == 0 and "(not in the snapshot): pages 05_mine" in said
    (REPORTS / "unfinished" / OURS).mkdir(parents=True)
    status, said = diff()
    assert status == 1 and f"{OURS}, in reports: did not finish" in said


def test_with_no_snapshot_or_no_build_it_says_what_to_run(diff):
    build()
    status, said = diff()
    assert status == 2 and "`snakemake readme` writes one" in said
    jobs.readme()
    shutil.rmtree(REPORTS / "records")
    status, said = diff()
    assert status == 2 and "run `snakemake core`" in said


def test_a_quick_build_cannot_replace_the_snapshot(snapshot):
    before = receipts.digests(SNAPSHOT.rglob("*"))
    build(quick=True, fig4=rates(stderr=0.1))
    with pytest.raises(ValueError, match="only a full build"):
        jobs.readme()
    assert receipts.digests(SNAPSHOT.rglob("*")) == before


def test_changes_are_listed_largest_first_whatever_the_order_of_rows(diff):
    build("old")
    build("new", fig4=rates().iloc[::-1].reset_index(drop=True).astype({"users": float}))
    assert diff("old", "new")[0] == 0
    build("new", verdict=FAILS, fig4=rates(gross_rate=[1.2, 2.5, 3.01, 4], users=[1, 2, 1, 3]))
    status, said = diff("old", "new")
    marks = ["A, users=2]: gross_rate 2 ± 0.01 → 2.5", "A, users=1]", "holds → does not hold"]
    places = [said.index(mark) for mark in (*marks, "B, users=2]: row went", "users=3]: row came")]
    assert status == 1 and places == sorted(places) and "B, users=1" not in said


def test_on_the_same_draws_small_changes_are_counted(diff):
    build("old")
    build("new", fig4=rates(gross_rate=[1.001, 2.001, 3 + 1e-12, 4]))
    status, said = diff("old", "new")
    assert status == 0 and "differ beyond rounding: 2." in said


@pytest.mark.parametrize(("seed", "status"), [(0, 1), (1, 0)])
def test_a_choice_may_flip_only_on_other_draws(diff, seed, status):
    build("old")
    build("new", seed=seed, fig4=rates(users_served=1))
    found, said = diff("old", "new")
    assert found == status and "users_served" in said


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_rate_that_stops_being_a_number_is_a_change(diff, value):
    build("old")
    build("new", seed=1, fig4=rates(gross_rate=[value, 2, 3, 4]))
    assert diff("old", "new")[0] == 1


@pytest.mark.parametrize(("served", "status"), [(8, 1), (7, 0)])
def test_a_replay_is_compared_only_at_the_same_choice_of_users(diff, served, status):
    cell = {"scheme": ["A"], "forward_snr_db": 5}
    for folder, seed, count, rate in (("old", 0, 8, 23.0), ("new", 1, served, 29.0)):
        table = cell | {"net_rate": 30.0, "stderr": 0.1, "users_served": count}
        replay = cell | {"hears": "all", "samples": 500, "rate": rate, "spread": 2, "repeats": 64}
        build(folder, seed=seed, table1=pd.DataFrame(table), table1_replay=pd.DataFrame(replay))
    assert diff("old", "new")[0] == status


@pytest.mark.parametrize(
    ("kept", "verdict", "status"),
    [("users == 1", CONDITIONAL, 0), ("scheme == 'A'", HOLDS, 1), ("users > 0", FAILS, 1)],
)
def test_a_quick_build_may_try_fewer_settings_but_not_lose_a_scheme(diff, kept, verdict, status):
    build("full")
    build("quick", quick=True, verdict=verdict, fig4=rates().query(kept).reset_index(drop=True))
    for folders in (("full", "quick"), ("quick", "full")):
        found, said = diff(*folders)
        assert found == status
        assert status or ("only the full build tries (2)" in said and CONDITIONAL in said)


def test_any_table_is_matched_by_its_settings_or_named(diff):
    def tables(seed, shift=0):
        noise = np.random.default_rng(seed).normal(size=4)
        mine = {"speed": [1, 1, 2, 2], "training": [4, 8] * 2, "best": ["AB"[seed], *"CCC"]}
        mine |= {"gain": noise + [shift, 0, 0, 0], "gain_stderr": 1}
        return {"seed": seed, "mine": pd.DataFrame(mine), "dots": pd.DataFrame({"x": noise})}

    build("old", **tables(0))
    write(Path("old/scenarios/alone.csv"), csv_text(rates()))
    build("new", **tables(1))
    status, said = diff("old", "new")
    assert status == 0 and all(name in said for name in ("dots.csv", "alone.csv", ": best"))
    build("new", **tables(1, shift=20))
    assert "mine.csv [speed=1, training=4]: gain" in diff("old", "new")[1]
    build("new", **tables(0) | {"dots": tables(1)["dots"]})
    assert diff("old", "new")[0] == 1


@pytest.mark.parametrize(
    ("file", "spoil"),
    [
        ("data/fig4.csv", lambda text: ""),
        ("data/fig4.csv", lambda text: text[:-4]),
        ("data/fig4.csv", lambda text: text.replace("3.0", "three")),
        ("data/fig4.csv", lambda text: text.replace("B", "A")),
        ("data/fig4.csv", lambda text: text.replace("scheme", "name")),
        (f"records/{PAPER}.json", lambda text: text[:20]),
        (f"records/{PAPER}.json", lambda text: "[]"),
    ],
)
def test_a_damaged_file_is_named(diff, file, spoil):
    build("old")
    build("new")
    path = Path("new", file)
    path.write_text(spoil(path.read_text()))
    status, said = diff("old", "new")
    assert status == 2 and said.startswith(f"Error: {path} is damaged")


def test_folders_that_give_no_answer(diff):
    build("old")
    build("ours", page=OURS)
    build("mixed")
    build("mixed", page="07_later", code="2")
    Path("empty").mkdir()
    for other in ("absent", "empty", "ours", "mixed"):
        status, said = diff("old", other)
        assert status == 2 and other in said
    assert diff("old")[0] == 2


def test_many_rows_with_rough_errors_raise_no_false_alarm():
    rng, comparisons, rows, draws = np.random.default_rng(0), 10, 2000, 4

    def table(seed):
        x = rng.normal(size=(rows, draws))
        numbers = {"rate": x.mean(1), "stderr": x.std(1, ddof=1) / draws**0.5, "draws": draws}
        return Table(pd.DataFrame({"n": range(rows)} | numbers), Run(True, str(seed), {}), "")

    assert comparisons * FALSE_ALARMS <= 0.01
    for _ in range(comparisons):
        compare_tables("t", table(0), table(1), found := Findings())
        assert len(found.estimates) == rows and not found.moved()


@pytest.mark.parametrize(
    ("table", "verdict", "stale"),
    [
        (rates(gross_rate=[1 + 1e-12, 2, 3, 4]), HOLDS, False),
        (rates(gross_rate=[1.0001, 2, 3, 4]), HOLDS, True),
        (rates(stderr=0.0101), HOLDS, True),
        (rates()[:3], HOLDS, True),
        (None, HOLDS, True),
        (rates(), CONDITIONAL, True),
    ],
)
def test_a_snapshot_is_stale_by_its_numbers_and_verdicts(table, verdict, stale):
    build(fig4=rates(build="full"))
    jobs.readme()
    page = Page({"seed": 0, "quick": False, "output_dir": None})
    page.data("another", rates())
    if table is not None:
        page.data("fig4", table)
    page.claim("I", "It is so.")(lambda: (verdict, "In other words."))
    arguments = SNAPSHOT, PAPER, page.record | {"quick": False}, page.tables
    if stale:
        with pytest.raises(ValueError, match="stale"):
            require_current(*arguments)
    else:
        require_current(*arguments)


def test_a_snapshot_drops_what_the_build_no_longer_makes(snapshot):
    build(fig6=rates().rename(columns={"users": "antennas"}), other=rates())
    jobs.readme()
    assert [path.name for path in SNAPSHOT.glob("data/*")] == ["fig6.csv"]
    assert list(read_json(SNAPSHOT / "verdicts.json")) == [PAPER, OURS]
