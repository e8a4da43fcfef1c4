"""The real Snakefile and a copy of the package, on a toy notebook."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import pandas as pd
import pytest
from common import ROOT, system

from tddlib import sweep

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
NAME = "-café $(touch x) & 'a', b=1"
SCENARIO = """\
title: <script>alert(1)</script> $x$
antennas: 8
users: 2
coherence: 30
forward_snr_db: 20
reverse_snr_db: 10
draws: 200
schemes: [Scheme-2, RZF-FP(1)]
sweep: {antennas: [4, 8]}
"""
BODY = """\
import matplotlib.pyplot as plt
from tddlib.report.page import Page
page = Page(globals(), size=1)
plt.plot([0, size])
page.figure("fig1", "A line.")
page.claim("I", "A claim.")(lambda: ("holds", "Evidence."))
"""


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name in ("tddlib", "profiles"):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("Snakefile", "config.yaml"):
            shutil.copy(ROOT / name, folder)
        (folder / "notebooks").mkdir()
        (folder / "scenarios").mkdir()
        # A user's own kernel of the same name must not be picked.
        decoy = folder / "jupyter/kernels/python3/kernel.json"
        decoy.parent.mkdir(parents=True)
        decoy.write_text('{"argv": ["false"], "display_name": "Decoy", "language": "python"}')
        self.env = os.environ | {"PYTHONPATH": str(folder), "JUPYTER_PATH": str(folder / "jupyter")}

    def write_notebook(self, last_cell="pass"):
        parameters = "size = 1\nseed = 0\nquick = False\noutput_dir = None"
        cells = [
            nbformat.v4.new_markdown_cell("# A toy"),
            nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            *map(nbformat.v4.new_code_cell, (BODY, last_cell)),
        ]
        notebook = nbformat.v4.new_notebook(
            cells=cells, metadata={"language_info": {"name": "python"}}
        )
        nbformat.write(notebook, self.folder / "notebooks/01_toy.ipynb")

    def run(self, *arguments, fails=False):
        done = subprocess.run(
            [*SNAKEMAKE, *arguments], cwd=self.folder, env=self.env, capture_output=True, text=True
        )
        assert bool(done.returncode) == fails, done.stdout + done.stderr
        return done.stdout + done.stderr

    def pending(self, *arguments):
        return set(re.findall(r"rule (\w+):", self.run("paper", "--dry-run", *arguments)))

    def read(self, name):
        return (self.folder / "reports" / name).read_text()

    def outputs(self):
        names = ("index.html", "01_toy.html", "notebooks/01_toy.ipynb", "figures/fig1.pdf")
        return [name for name in names if (self.folder / "reports" / name).exists()]


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_build_and_rebuild(project):
    project.write_notebook()
    (project.folder / "scenarios/bad {one}.yaml").write_text(SCENARIO)
    (project.folder / "scenarios/bad.yaml").write_text(SCENARIO.replace("users", "usres"))
    log = project.run("all", "--config", "quick=true", fails=True)
    assert "scenarios/bad.yaml: line 3: unknown key 'usres'" in log and "cannot hold braces" in log
    assert "Traceback" not in log
    assert len(project.outputs()) == 4
    assert all("QUICK BUILD" in project.read(page) for page in ("index.html", "01_toy.html"))

    project.run("paper")
    assert not any("QUICK" in project.read(page) for page in ("index.html", "01_toy.html"))
    assert "01_toy.html#claim-1" in project.read("index.html")
    assert not re.search(r'src="(https?:)?//', project.read("01_toy.html"))
    assert project.pending() == set()

    assert "notebook_01_toy" in project.pending("--config", "notebooks={01_toy: {size: 2}}")
    with (project.folder / "tddlib/workflow/templates/style.css").open("a") as file:
        file.write("\n")
    assert project.pending() == {"page", "index", "paper"}
    with (project.folder / "tddlib/rates.py").open("a") as file:
        file.write("\n")
    assert "notebook_01_toy" in project.pending()
    assert "did you mean 'quick'" in project.run("all", "--config", "quik=true", fails=True)


def test_an_edit_that_fails_names_its_cell_and_leaves_no_output(project):
    project.write_notebook()
    project.run("reports/figures/fig1.pdf")
    project.write_notebook("1 / 0")
    project.run("all", fails=True)
    assert "cell 5 failed with ZeroDivisionError" in project.read("logs/01_toy.log")
    assert project.outputs() == []


def test_an_interrupted_job_names_its_cell_and_leaves_no_output(project):
    project.write_notebook("import time; time.sleep(60)")
    log = project.folder / "reports/logs/01_toy.log"
    job = subprocess.Popen(
        [*SNAKEMAKE, "all"], cwd=project.folder, env=project.env, start_new_session=True
    )
    try:
        while job.poll() is None and not (log.exists() and "time.sleep" in log.read_text()):
            time.sleep(0.1)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(job.pid, signal.SIGINT)
        job.wait()
    assert "Running cell 5: import time" in log.read_text()
    assert project.outputs() == []
    assert "notebook_01_toy" in project.pending()


def test_a_sweep_split_over_a_cluster_equals_the_local_one(project):
    (project.folder / f"scenarios/{NAME}.yaml").write_text(SCENARIO)
    cluster = [
        "--executor",
        "cluster-generic",
        "--cluster-generic-submit-cmd",
        "bash",
        "--jobs",
        "2",
    ]
    log = project.run(
        f"reports/scenarios/{NAME}.html", *cluster, "--seconds-between-status-checks", "1"
    )
    assert log.count("\nrule scenario_part_") == 2

    table = pd.read_csv(project.folder / f"reports/scenarios/{NAME}.csv")
    local = sweep(
        system(users=2, training=None), ["Scheme-2", "RZF-FP(1)"], antennas=[4, 8], draws=200
    )
    columns = ["antennas", "scheme", "net_rate", "stderr", "training", "users_served"]
    pd.testing.assert_frame_equal(table[columns], local[columns], rtol=1e-12)
    page = project.read(f"scenarios/{NAME}.html")
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page
    assert not (project.folder / "x").exists()

    (project.folder / f"scenarios/{NAME}.yaml").write_text("")
    assert "the file is empty" in project.run("scenarios", fails=True)
    assert not list((project.folder / "reports/scenarios").glob("*"))
