"""The committed snapshot, and pages that say when the package is not the committed one."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from common import ROOT
from toy_project import Project

from tddkit import cli
from tddkit.build import provenance
from tddkit.compare.columns import PAPER
from tddkit.compare.folders import SNAPSHOT, VERDICTS, read_folder
from tddkit.compare.snapshot import FIGURES

TABLE = """\
import pandas as pd
row = {"scheme": "A", "forward_snr_db": 5, "net_rate": 2.0, "stderr": 0.01}
page.data("fig9", pd.DataFrame([row]))
plt.plot([1])
page.figure("fig9", "Nine.")
"""
needs_git = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


def commit(folder):
    author = ["-c", "user.name=A", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*author, "commit", "-m", "Start"]):
        subprocess.run(["git", *words], cwd=folder, check=True, capture_output=True)


def test_the_snapshot_is_whole_full_and_small():
    files = {str(p.relative_to(ROOT / SNAPSHOT)): p for p in (ROOT / SNAPSHOT).rglob("[!.]*.*")}
    assert set(files) == {*PAPER, *FIGURES, VERDICTS}
    assert sum(path.stat().st_size for path in files.values()) < 1_500_000
    assert not any(page.run.quick for page in read_folder(ROOT / SNAPSHOT).pages.values())


@pytest.mark.editorial
def test_the_snapshot_has_every_notebook():
    names = {path.stem for path in ROOT.glob("notebooks/[0-9]*.ipynb")}
    assert set(read_folder(ROOT / SNAPSHOT).pages) == names


@needs_git
def test_only_edits_to_the_package_are_noted(tmp_path, monkeypatch):
    def touch(*names, text=""):
        for path in (tmp_path / name for name in names):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    monkeypatch.setattr(provenance, "ROOT", tmp_path)
    touch("tddlib/maths/a.py", "tddkit/b.py", "notebooks/01_a.ipynb", "docs/a.md")
    assert provenance.provenance(False)["edited"] == []
    commit(tmp_path)
    touch("notebooks/01_a.ipynb", "docs/a.md", "tddlib/._a.py", "tddlib/a.py~", text="edited")
    assert provenance.provenance(False)["edited"] == []
    touch("tddlib/maths/a.py", "tddlib/new/c.py", text="edited")
    (tmp_path / "tddkit/b.py").unlink()
    edited = ["tddkit/b.py", "tddlib/maths/a.py", "tddlib/new/c.py"]
    assert provenance.provenance(False)["edited"] == edited


@needs_git
def test_a_new_project_commits_its_snapshot_and_no_other_report(tmp_path):
    cli.init(tmp_path)
    (tmp_path / SNAPSHOT).mkdir(parents=True)
    for path in (SNAPSHOT / VERDICTS, Path("reports/index.html")):
        (tmp_path / path).touch()
    commit(tmp_path)
    kept = subprocess.check_output(["git", "ls-files", "reports"], cwd=tmp_path, text=True)
    assert kept.split() == [str(SNAPSHOT / VERDICTS)]


@needs_git
@pytest.mark.slow
def test_from_a_snapshot_to_an_edit_that_shows(tmp_path):
    project = Project(tmp_path)

    def python(*words):
        options = {"cwd": tmp_path, "env": project.env, "capture_output": True, "text": True}
        done = subprocess.run([sys.executable, *words], **options)
        return done.returncode, done.stdout + done.stderr

    def diff():
        return python("-c", "from tddkit.cli import main; main()", "diff")

    def check():
        shutil.copy(ROOT / "pyproject.toml", tmp_path)
        (tmp_path / "tests").mkdir(exist_ok=True)
        shutil.copy(ROOT / "tests/notebook_outputs.py", tmp_path / "tests")
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells[1:]:  # run them, whatever they show
            cell.execution_count = 1
            cell.metadata.setdefault("tags", []).append("nbval-ignore-output")
        notebook.cells[0].source += "\n\nMore prose."
        nbformat.write(notebook, path)
        return python("-m", "pytest", "-n0", "-v", str(path))

    def warned():
        pages = [project.read(name) for name in ("index.html", "01_toy.html")]
        return [words in page for page in pages for words in ("EDITED PACKAGE", "build, <b>from")]

    commit(tmp_path)
    path = project.write_notebook(TABLE)
    project.run("readme")
    status, said = diff()
    assert status == 0 and said.startswith("Reproduced") and not any(warned())
    status, said = check()
    assert status == 0 and "Snapshot PASSED" in said, said

    (tmp_path / "tddlib/mine.py").touch()
    project.write_notebook(TABLE.replace("2.0", "2.5"))
    assert diff()[0] == 2
    project.run("core")
    status, said = diff()
    assert status == 1 and "2 ± 0.01 → 2.5" in said and all(warned())
    status, said = check()
    assert status == 1 and "Snapshot FAILED" in said and "snapshot is stale" in said, said
