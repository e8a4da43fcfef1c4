"""What `tddlib init` lays out."""

import os
import re
import subprocess
from zipfile import ZipFile

import nbformat
import pytest
from common import ROOT
from toy_project import SNAKEMAKE

from tddkit import cli


def test_init_never_overwrites(tmp_path):
    cli.init(tmp_path / "new")
    assert (tmp_path / "new/profiles/default/config.yaml").exists()
    (tmp_path / "new/Snakefile").write_text("mine")
    with pytest.raises(ValueError, match="not an empty folder"):
        cli.init(tmp_path / "new")
    assert (tmp_path / "new/Snakefile").read_text() == "mine"


def test_init_has_git_ignore_what_a_build_makes_and_keeps_the_users_lines(tmp_path):
    (tmp_path / ".gitignore").write_text("mine.txt")
    cli.init(tmp_path)
    subprocess.check_call(["git", "init", "-q"], cwd=tmp_path)
    ignored = ["mine.txt", "reports/index.html", ".snakemake/log/a", "notebooks/.tddlib-store/a"]
    command = ["git", "check-ignore", "Snakefile", "notebooks/01_a.ipynb", *ignored]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).split() == ignored


def test_no_notebook_points_to_a_file_that_is_not_there(tmp_path):
    cli.init(tmp_path)
    pointed = set()
    for path in tmp_path.glob("notebooks/*.ipynb"):
        prose = "".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")
        pointed |= {f"notebooks/{to}" for to in re.findall(r"\]\(([\w./-]+\.(?:md|ipynb))", prose)}
        pointed |= set(re.findall(r"`\./(run) ", prose))
        pointed |= set(re.findall(r"`((?:docs|scenarios|tests|benchmarks)/[\w.-]+)`", prose))
    assert {"run", "notebooks/../docs/equations.md"} <= pointed
    assert [name for name in pointed if not (tmp_path / name).exists()] == []


def test_a_study_carries_the_library_as_it_is_and_pins_the_rest(tmp_path):
    cli.init(tmp_path, blank=True)
    assert [path.name for path in tmp_path.glob("notebooks/*")] == ["01_study.ipynb"]
    pins = (tmp_path / "requirements.txt").read_text().splitlines()[1:]
    assert all("==" in pin for pin in pins) and not any(pin.startswith("tddlib") for pin in pins)
    (wheel,) = tmp_path.glob("vendor/*.whl")
    with ZipFile(wheel) as packed:
        for name in ("tddlib/maths/rates.py", "tddkit/notebook/table1.csv"):
            assert packed.read(name) == (ROOT / name).read_bytes()
        assert not any(name.endswith(".pyc") for name in packed.namelist())


@pytest.mark.slow
def test_a_blank_study_builds_under_its_own_title_and_names_its_commit(tmp_path):
    def git(*words):
        who = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", *who, *words], cwd=tmp_path, text=True).strip()

    def front_page():
        environment = {k: v for k, v in os.environ.items() if k != "TDDLIB_FRESH"}
        done = subprocess.run(
            [*SNAKEMAKE, "all"], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert not done.returncode and "paper" not in done.stderr, done.stderr
        page = (tmp_path / "reports/index.html").read_text()
        return re.sub(r"(?s)<(style|script).*?</\1>", "", page)

    cli.init(tmp_path, blank=True)
    page = front_page()
    assert "<h1>My study</h1>" in page and "of this study: none" in page and "tddlib 0." in page
    assert "figures/rates.png" in page and not re.search("paper|Table I|replicat|Jose", page)
    for words in (["init"], ["add", "."], ["commit", "-m", "Start"]):
        git(*words)
    assert f"of this study: {git('rev-parse', '--short', 'HEAD')}. " in front_page()
    (tmp_path / "notes.txt").write_text("Not committed")
    assert "with local changes. Python" in front_page()
