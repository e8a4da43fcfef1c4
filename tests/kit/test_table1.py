"""The notebooks' run holds the code to the snapshot. These tests hold that to the paper."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from common import ROOT
from notebook_outputs import first_mismatch, texts
from scipy.stats import chi2

from tddkit.compare.folders import SNAPSHOT
from tddkit.notebook import table1
from tddkit.store import entries
from tddlib import Scenario
from tddlib.studies.ours.replay import EVERY, OWN

NOTEBOOK = "notebooks/13_table1_fig9.ipynb"
DATA = ROOT / SNAPSHOT / "data"
WITHOUT_PICTURES = ("24_", "98_", "99_")  # the interactive page, the index and the bibliography
BY_CHANCE = chi2.ppf(0.99, 36)  # for the 36 forward-pilot cells


def stored_text(path):
    return "\n".join(texts(cell.get("outputs", [])) for cell in nbformat.read(ROOT / path, 4).cells)


def stored_table():
    ours = pd.read_csv(DATA / "table1.csv").rename(columns={"net_rate": "rate"})
    ours = ours[[*table1.CELL, "rate", "stderr", "replay", "replay_spread"]]
    return ours.merge(table1.published(), validate="one_to_one")


def test_the_snapshot_agrees_with_the_paper():
    table = stored_table()
    exact = table[table.scheme.str.endswith(("FP(0)", "UB"))]
    assert (len(table), len(exact)) == (72, 36)
    assert abs(exact.rate / exact.paper - 1).max() <= 0.04
    assert (table["stderr"] / table.rate).max() <= 0.004


def misfit(method):
    """χ² of the published forward-pilot cells about a method's, in the replay's spreads."""
    runs = pd.read_csv(DATA / "table1_replay.csv")
    rows = stored_table().rename(columns={"replay": "own", "replay_spread": "own_spread"})
    # The table's own replay tells which of the sample sizes it was made with.
    own = runs[runs.hears == OWN].rename(columns={"rate": "own"})
    rows = rows.merge(own[[*table1.CELL, "own", "samples"]], validate="one_to_many")
    every = runs[runs.hears == EVERY].rename(columns={"rate": "every"})
    rows = rows.merge(every[[*table1.CELL, "samples", "every"]], validate="one_to_one")
    assert len(rows) == 36 and not rows.scheme.str.endswith(("FP(0)", "UB")).any()
    return (((rows[method] - rows.paper) / rows.own_spread) ** 2).sum()


def test_the_replay_could_have_given_the_forward_pilot_cells():
    assert misfit("own") < BY_CHANCE


@pytest.mark.parametrize("rival", ["rate", "every"], ids=["Theorem 4", "small samples alone"])
def test_that_check_rejects_the_rivals(rival):
    assert misfit(rival) > BY_CHANCE


@pytest.mark.editorial
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/[0-9]*.ipynb")), ids=lambda p: p.stem)
def test_stored_outputs_are_a_full_run_at_the_papers_parameters(path):
    text = stored_text(path)
    assert "a picture" in text or path.name.startswith(WITHOUT_PICTURES)
    assert not re.search("not judged|QUICK|Changed from", text)


def nbval_on_a_copy(folder, file="tddlib/rates.py", old="", new="", strip=False):
    """Run the notebook as far as its first output, on a copy of the package with one edit."""
    for package in ("tddlib", "tddkit"):
        shutil.copytree(ROOT / package, folder / package)
    for name in ("pyproject.toml", "tests/notebook_outputs.py", NOTEBOOK):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    source = (ROOT / file).read_text()
    assert old in source
    (folder / file).write_text(source.replace(old, new))
    notebook = nbformat.read(folder / NOTEBOOK, 4)
    first = next(i for i, c in enumerate(notebook.cells) if c.get("outputs"))
    del notebook.cells[first + 1 :]
    for cell in notebook.cells:
        if strip and cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, folder / NOTEBOOK)
    (folder / "Snakefile").touch()  # a project, which would have a store
    command = [sys.executable, "-m", "pytest", "-n0", "-x", NOTEBOOK]
    env = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        (
            {"file": "tddlib/maths/rates.py", "old": "training - delay", "new": "training"},
            "Output changed.*leaves a net rate of",
        ),
        (
            {"old": "float(scenario.user_weights.sum())", "new": "0"},
            "Output changed.*and the charge is",
        ),
        ({"strip": True}, "no stored output"),
    ],
    ids=["overhead", "selection charge", "stripped"],
)
def test_the_check_fails_when_it_should(tmp_path, edit, complaint):
    done = nbval_on_a_copy(tmp_path, **edit)
    assert done.returncode == 1 and re.search(complaint, done.stdout), done.stdout
    assert not (tmp_path / entries.FOLDER).exists()


def test_only_the_last_digit_may_differ():
    assert first_mismatch("3.87 ± 0.002, -0.0% agrees", "3.88 ± 0.001, +0.0% agrees") is None
    for changed in ("3.89 agrees", "3.87 close", "3.87 agrees 1.0", ""):
        assert first_mismatch("3.87 agrees", changed)


def test_the_caption_gives_the_system_that_was_run():
    sizes = {"antennas": 12, "users": 5, "coherence": 40, "training": 7}
    system = Scenario(**sizes, forward_snr_db=5, reverse_snr_db=8)
    ours = {"scheme": ["ZF-UB"], "forward_snr_db": 5.0, "net_rate": 2.0, "stderr": 0.01}
    table = table1.compare(pd.DataFrame(ours), False)
    caption = table1.as_published(table, table1.setting(system, -3))
    for words in ("M = 12", "K = 5", "T = 40", "7 of them for training", "3 dB above", "0.50%"):
        assert words in caption
    assert "M = " not in table1.as_published(table)  # as older notebooks call it


@pytest.mark.editorial
def test_the_stored_caption_gives_the_papers_system():
    stored = stored_text(NOTEBOOK)
    assert "M = 8 antennas and K = 8 users. A block has T = 30 symbols, 8 of them for" in stored


def test_verdicts():
    words = [table1.verdict(gap) for gap in (-0.039, 0.041, -0.099, 0.101)]
    assert words == ["agrees", "close", "close", "differs"]
    ours = pd.DataFrame({"scheme": "ZF-UB", "forward_snr_db": [5.0, 6.0], "net_rate": 1.22})
    assert table1.compare(ours, True).verdict.tolist() == ["agrees", "not compared"]
    assert table1.compare(ours, False).verdict.tolist() == ["not compared"] * 2
