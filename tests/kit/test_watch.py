"""What a job reaches is noted, however Python gets there. A watch lasts as long as its process."""

import json
import os
import sqlite3
import subprocess
import sys

import pytest
from common import ROOT

EARLY = """\
import gc, glob, os, pickle, posix, shutil
from os import lstat
from pathlib import Path
from tddkit.build import watch
class Holder:
    plain, static = os.stat, staticmethod(os.lstat)
holder = Holder()
holder.own = os.stat
def by_default(path, look=os.stat): look(path)
by_closure = (lambda look: lambda path: look(path))(os.stat)
holder.plain(".")
"""
WATCH = "watch.watch(Path('log'), Path.cwd())\n"


def run(folder, code, early=EARLY, **variables):
    env = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    subprocess.check_call([sys.executable, "-c", early + WATCH + code], cwd=folder, env=env)
    return [json.loads(line)[:2] for line in (folder / "log").read_text().splitlines()]


@pytest.mark.parametrize(
    "probe",
    [
        "list(Path('runs').glob('*/result'))",
        "glob.glob('runs/*/result')",
        "Path(path).exists()",
        "os.path.isfile(path)",
        "os.access(path, os.R_OK)",
        *(f"{look}(path)" for look in ("lstat", "by_default", "by_closure")),
        *(f"holder.{look}(path)" for look in ("plain", "static", "own")),
    ],
)
def test_a_path_that_was_found_missing_is_noted(tmp_path, probe):
    (tmp_path / "runs/a").mkdir(parents=True)
    code = f"path = 'runs/a/result'\ntry: {probe}\nexcept FileNotFoundError: pass"
    assert ["runs/a/result", "read"] in run(tmp_path, code)


def test_nothing_that_a_kernel_has_loaded_keeps_an_unwatched_probe(tmp_path):
    code = """\
gc.collect()
for name in watch.PROBES:
    real = getattr(posix, name)
    left = [h for h in gc.get_referrers(real) if not isinstance(h, set)]
    assert all(h is vars(posix) or h is globals() for h in left), (name, list(map(type, left)))
assert pickle.loads(pickle.dumps(os.stat)) is os.stat and os.stat in os.supports_dir_fd
"""
    run(tmp_path, code, EARLY + "import ipykernel.kernelapp, pandas\n")


def test_the_font_cache_is_no_input_wherever_it_lies(tmp_path):
    notes = run(tmp_path, "import matplotlib.font_manager", MPLCONFIGDIR=str(tmp_path / "mine"))
    assert list(tmp_path.glob("mine/fontlist*"))
    assert notes and not [name for name, _ in notes if "fontlist" in name]


def test_code_runs_on_after_its_working_folder_is_deleted(tmp_path):
    code = """\
home = Path.cwd()
os.makedirs("tree/branch")
os.mkdir("gone")
os.chdir("gone")
os.rmdir(home / "gone")
os.stat(".")
shutil.rmtree(home / "tree")
(home / "later").exists()
"""
    assert ["later", "read"] in run(tmp_path, code)
    assert not (tmp_path / "tree").exists()


@pytest.mark.parametrize(
    "name",
    [
        "'my data.db'",
        "Path('my data.db')",
        "b'file:my data.db'",
        "'file:my%20data.db?mode=ro'",
        "Path('my data.db').absolute().as_uri() + '#part'",
        "f'file://localhost{os.getcwd()}/my data.db'",
    ],
)
def test_a_database_is_noted_however_it_is_named(tmp_path, name):
    sqlite3.connect(tmp_path / "my data.db").execute("create table t(x)").connection.close()
    code = f"sqlite3.connect({name}, uri=True).execute('select * from t')"
    assert run(tmp_path, code, EARLY + "import sqlite3\n") == [["my data.db", "read"]]
