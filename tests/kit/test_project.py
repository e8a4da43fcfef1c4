"""Files that must stay in step with each other."""

import os
import shutil
import subprocess
import sys
import tomllib

import nbformat
import pytest
import yaml
from common import ROOT
from packaging.requirements import Requirement


def test_the_pins_satisfy_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    wanted = sum(project["optional-dependencies"].values(), project["dependencies"])
    for need in map(Requirement, wanted):
        versions = [next(iter(pin.specifier)).version for pin in pins if pin.name == need.name]
        assert versions and all(version in need.specifier for version in versions), need

    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert f"python{project['requires-python']},<3.14" in conda
    assert {"pip": ["-r requirements.txt", "-e ."]} in conda


def test_conda_shuts_out_the_users_own_packages():
    variables = yaml.safe_load((ROOT / "environment.yml").read_text())["variables"]
    assert variables["PYTHONNOUSERSITE"] == "1"


@pytest.mark.slow
def test_a_macos_sidecar_is_not_collected(tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for folder in ("tests", "notebooks"):
        (tmp_path / folder).mkdir()
    shutil.copy(ROOT / "tests/notebook_outputs.py", tmp_path / "tests")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1")])
    nbformat.write(notebook, tmp_path / "notebooks/01_a.ipynb")
    (tmp_path / "notebooks/._01_a.ipynb").write_bytes(bytes(100))
    command = [sys.executable, "-m", "pytest", "-q", "-n0", "--collect-only"]
    assert "1 test collected" in subprocess.check_output(command, cwd=tmp_path, text=True)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/[0-9]*.ipynb")), ids=lambda p: p.stem)
@pytest.mark.editorial
def test_cells_are_short(path):
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(len(source.splitlines()) <= 35 for source in cells)


@pytest.mark.slow
def test_run_obeys_pips_settings_and_ignores_pythonpath(tmp_path):
    for name in ("run", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/venv.py").write_text("raise SystemExit('the site package was used')")
    env = os.environ | {"PIP_NO_INDEX": "1", "PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, tmp_path / "run", "true"], env=env, capture_output=True, text=True
    )
    assert done.returncode and "No matching distribution" in done.stderr, done.stderr
    assert not list(tmp_path.glob(".venv/lib/*/site-packages/numpy"))
