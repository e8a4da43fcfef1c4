"""The real Snakefile and a copy of the package, on a toy notebook."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
from common import system
from toy_project import SCENARIO, SNAKEMAKE, Project

from tddlib import sweep
from tddlib.plumbing.streams import rayleigh

pytestmark = pytest.mark.slow

NAME = "-café $(touch x) & 'a', b=1"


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

    log = project.run("paper")
    assert re.search(r"\[2 of 3 done, 0:\d\d\] Writing \S+\nDone in .* Open \S+/index.html", log)
    assert len(log) < 800 and "SNAKEMAKE" not in log
    assert not any("QUICK" in project.read(page) for page in ("index.html", "01_toy.html"))
    assert "01_toy.html#claim-1" in project.read("index.html")
    assert not re.search(r'src="(https?:)?//', project.read("01_toy.html"))
    (project.folder / "notebooks/01_toy.ipynb").touch()
    assert project.pending() == set()

    with (project.folder / "tddkit/pages/templates/style.css").open("a") as file:
        file.write("\n")
    assert project.pending() == {"page", "manual", "index", "paper"}
    rates = "tddlib/fading.py"
    project.replace_with_older(rates, (project.folder / rates).read_text() + "\n")
    assert "notebook_01_toy" in project.pending()
    assert "did you mean 'quick'" in project.run("all", "--config", "quik=true", fails=True)


def test_an_edit_that_fails_names_its_cell_and_leaves_no_output(project):
    project.write_notebook()
    project.write_notebook(name="02_other", body="pass", prose="# Another")
    project.run("paper")
    assert "A claim." in project.read("index.html")
    project.write_notebook("1 / 0")
    project.run("all", fails=True)
    assert "cell 4 failed with ZeroDivisionError" in project.read("logs/01_toy.log")
    assert project.outputs() == ["index.html"]
    front = project.read("index.html")
    assert "INCOMPLETE" in front and "Another" in front and "A claim." not in front
    assert project.marks() == {"A toy": "did not finish"}


def test_a_killed_build_leaves_no_page_and_the_next_one_runs(project):
    project.write_notebook()
    project.run("paper")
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
            os.killpg(job.pid, signal.SIGKILL)
        job.wait()
    assert "Running cell 4 of 4: import time" in log.read_text()
    assert project.outputs() == ["index.html"]
    assert project.marks() == {"A toy": "not built yet"}
    assert "A claim." not in project.read("index.html")
    project.write_notebook()
    project.run("paper")
    assert len(project.outputs()) == 4


def test_every_kind_of_source_is_judged_by_content(project):
    (project.folder / "notebooks/mine.py").write_text("V = 1")
    (project.folder / "far.txt").write_text("10")
    reads = "import mine, pandas as pd\nv = mine.V + int(open('../far.txt').read()) + size\n"
    project.write_notebook(
        reads + "open('own.txt', 'w').write('x')\npage.data('out', pd.DataFrame([v]))"
    )

    def built(*arguments):
        project.run("reports/data/out.csv", *arguments)
        return pd.read_csv(project.folder / "reports/data/out.csv").iloc[0, 0]

    def due():
        return "notebook_01_toy" in project.pending()

    assert built() == 12 and not due()  # what it wrote itself is no source
    project.replace_with_older("far.txt", "20")
    assert built() == 22
    shutil.rmtree(project.folder / ".snakemake")
    project.replace_with_older("notebooks/mine.py", "V = 2")
    assert built() == 23
    assert "notebook_01_toy" in project.pending("--config", "notebooks={01_toy: {size: 3}}")
    assert built() == 23 and not due()
    project.replace_with_older("notebooks/matplotlibrc", "lines.linewidth: 6")
    assert due()


READS = """\
import glob, os, tempfile, numpy as np, pandas as pd, lab
from tddlib import Scenario
with tempfile.TemporaryDirectory() as folder:
    np.save(f"{folder}/own.npy", 0)
    np.load(f"{folder}/own.npy")
v = sum(np.load(f) for f in glob.glob("../.data/*.npy")) + np.memmap("../raw.bin", float)[0]
v += os.path.exists("../flag") + lab.V + int(os.popen("cat ../declared/a linked/b").read())
page.reads("../declared")
s = Scenario(antennas=2, users=1, coherence=9, forward_snr_db=0, reverse_snr_db=0)
page.evaluate({0: (s, "MR")}, 9)
page.data("out", pd.DataFrame({"v": [v], "=x": "=1+1"}))
"""


def test_whatever_a_notebook_reaches_counts_and_nothing_else(project):
    for name in (".data", "declared", "elsewhere", "site/lab-1.dist-info"):
        (project.folder / name).mkdir(parents=True)
    for name, text in {"declared/a": "1", "elsewhere/b": "0", "site/lab.py": "V = 0"}.items():
        (project.folder / name).write_text(text)
    (project.folder / "notebooks/linked").symlink_to(project.folder / "elsewhere")
    project.env["PYTHONPATH"] += f":{project.folder / 'site'}"
    np.zeros(1).tofile(project.folder / "raw.bin")
    project.write_notebook(READS)
    project.run("paper")
    assert project.read("data/out.csv") == "v,'=x,build\n10.0,'=1+1,full\n"

    def state():
        return {p: p.read_bytes() for p in (project.folder / "reports").rglob("*") if p.is_file()}

    before = state()
    (project.folder / "notebooks/Untitled.ipynb").touch()
    (project.folder / "notes.txt").touch()
    for name in (
        *(".data/new.npy", "raw.bin", "flag", "declared/a", "declared/new", "elsewhere/b"),
        *("site/lab.py", "site/other-2.dist-info", "notebooks/.env"),
    ):
        path = project.folder / name
        was = path.read_bytes() if path.exists() else None
        path.write_bytes(b"changed!")
        assert "notebook_01_toy" in project.pending(), name
        path.unlink() if was is None else path.write_bytes(was)
    assert "Nothing to be done" in project.run("paper") and state() == before


def passing_on(project, name, source, change):
    """A notebook that writes the CSV `name`, from the number in the CSV `source`."""
    project.write_notebook(
        f"import os, pandas as pd\npath = '../reports/data/{source}.csv'\n"
        f"v = pd.read_csv(path).v[0] if os.path.exists(path) else 0\n"
        f"page.data('{name}', pd.DataFrame({{'v': [v + {change}]}}))",
        name=f"01_{name}",
        body="from tddkit.notebook.page import Page\npage = Page(globals())",
    )
    return f"reports/data/{name}.csv"


def test_a_build_ends_with_nothing_stale_or_names_the_circle(project):
    targets = passing_on(project, "a", "b", 1), passing_on(project, "b", "none", 10)
    project.run(*targets, "--cores", "1")
    assert project.read("data/a.csv").split()[1] == "11,full"
    passing_on(project, "b", "none", 20)
    assert "run again" in project.run(*targets, "--cores", "1")
    assert project.read("data/a.csv").split()[1] == "21,full"
    assert "Nothing to be done" in project.run(*targets)
    passing_on(project, "b", "a", 1)
    log = project.run(*targets, "--cores", "1", fails=True)
    assert re.search("circle: 01_(a reads 01_b reads 01_a|b reads 01_a reads 01_b)", log)
    assert "Done in" not in log


def test_a_path_that_was_found_and_has_gone_counts(project):
    (project.folder / "flag").touch()
    project.write_notebook("import os; os.path.exists('../flag')")
    project.run("paper")
    (project.folder / "flag").write_text("what it holds was never read")
    assert not project.pending()
    (project.folder / "flag").unlink()
    assert "notebook_01_toy" in project.pending()


def test_dates_in_the_future_decide_nothing(project):
    project.write_notebook()
    (file := project.folder / "scenarios/a.yaml").write_text(SCENARIO)
    project.run("all")
    for path in project.folder.rglob("*"):
        os.utime(path, (time.time() + 3600,) * 2)
    assert "Nothing to be done" in project.run("all")
    file.write_text(SCENARIO.replace("[4, 8]", "[4, 9]"))
    project.write_notebook(prose="# A new title")
    project.run("all")
    assert "\n9," in project.read("scenarios/a.csv") and "new title" in project.read("index.html")


def test_table_one_starts_first(project):
    project.write_notebook(name="20_long", body="'page.workers'")
    table = "import pandas as pd\npage.data('table1', pd.DataFrame([page.workers]))"
    project.write_notebook(table, name="13_table")
    log = project.run("paper", "--cores", "2")
    assert re.search(r"\[0 of 7 done.*", log)[0].endswith("] Running notebooks/13_table.ipynb")


def test_notebooks_as_people_write_them(project, tmp_path_factory):
    project.env |= {"MPLBACKEND": "Agg"}
    (project.folder / "reports").mkdir()
    (project.folder / "reports/figures").symlink_to(tmp_path_factory.mktemp("other"))
    (project.folder / "notebooks/my picture.svg").write_text("<svg/>")
    draws = "n = 'a'\nplt.plot([1])\nplt.savefig('made.png')\npage.figure(n, 'Made.')"
    prose = "# Mine\n![made](made.png) ![a](my%20picture.svg)"
    prose += " <img src='my picture.svg'> `![b](none.png)`"
    path = project.write_notebook(
        draws,
        "16_my-own",
        prose=prose,
    )
    document = json.loads(path.read_text()) | {
        "metadata": {"widgets": {"x": 1}},
        "nbformat_minor": 0,
    }
    document["cells"][1] |= {
        "metadata": {},
        "source": "%matplotlib agg\nsize, seed = 1, 0\nquick = False\noutput_dir = None",
    }
    path.write_text(json.dumps(document), encoding="utf-8-sig")
    project.write_notebook(name="17_lost", body="pass", prose="![a](lost.png)")
    project.write_notebook(name="18_twin")
    project.write_notebook(name="Untitled")
    (project.folder / "notebooks/19_broken.ipynb").write_text("{")
    (project.folder / "scenarios/bad.yaml").write_text('title: "\\UFFFFFFFF"')

    log = project.run("paper", fails=True)
    for cause in (
        "lost.png, which is missing",
        "both write",
        "Untitled.ipynb is not built",
        "19_broken.ipynb: not a notebook",
    ):
        assert cause in log
    page = project.read("16_my-own.html")
    assert (page.count("data:image/png"), page.count("data:image/svg")) == (3, 2)
    assert 'alt="Fig. 1. A line."' in page and (project.folder / "reports/figures/a.pdf").exists()
    assert "16_my-own.html" in project.read("index.html")


def test_a_scenario_follows_the_content_of_its_file_and_its_data(project):
    def rates():
        project.run("scenarios")
        return pd.read_csv(project.folder / "reports/scenarios/a.csv")

    def save(seed):
        np.save(
            data := project.folder / "scenarios/h.npy", rayleigh(np.random.default_rng(seed), 40, 8)
        )
        os.utime(data, (1e9, 1e9))

    text = SCENARIO.replace("{antennas: [4, 8]}", "{users: [1, 2]}")
    text += "channel: {file: h.npy, axes: [position, antenna]}"
    (project.folder / "scenarios/a.yaml").write_text(text)
    save(0)
    first = rates()
    assert "40 positions" in project.read("scenarios/a.html")
    save(1)
    assert (rates().net_rate != first.net_rate).all()
    project.replace_with_older("scenarios/a.yaml", text.replace("[1, 2]", "[3, 4, 5]"))
    assert rates().users.unique().tolist() == [3, 4, 5]
    assert len(list(project.folder.glob(".tddlib-store/*.npz"))) == 2 * (2 + 2 + 3)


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
    assert set(re.findall(r"part (\d) of 2", log)) == {"1", "2"}  # a slow job is named again

    table = pd.read_csv(project.folder / f"reports/scenarios/{NAME}.csv")
    local = sweep(
        system(users=2, training=None), ["Scheme-2", "RZF-FP(1)"], antennas=[4, 8], draws=200
    )
    columns = ["antennas", "scheme", "net_rate", "stderr", "training", "users_served"]
    pd.testing.assert_frame_equal(table[columns], local[columns], rtol=1e-12)
    page = project.read(f"scenarios/{NAME}.html")
    assert "<script>alert" not in page and "&lt;script&gt;alert(1)" in page
    assert not (project.folder / "x").exists()

    (project.folder / f"scenarios/{NAME}.yaml").write_text("")
    assert "the file is empty" in project.run("scenarios", fails=True)
    assert not list((project.folder / "reports/scenarios").rglob("*.*"))
