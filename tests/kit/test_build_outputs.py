"""A build keeps what its notebooks write, mends what is damaged, and has a true front page."""

import re

import pytest
from toy_project import SCENARIO, Project

from tddkit.build.receipts import Receipt
from tddkit.project import TABLE_NOTEBOOK

pytestmark = pytest.mark.slow

SAVE = """\
from pathlib import Path
def save(name, text):
    (path := Path(output_dir, name)).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
"""
OWN_FILES = ("table.tex", "record.json", "index.html", "01_toy.ipynb", "data/deep/a #1.txt")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_files_in_output_dir_are_kept_apart_and_made_again(project):
    project.write_notebook(SAVE + f"for name in {OWN_FILES}: save(name, 'one')")
    project.write_notebook("save('table.tex', 'two'); save('data/b.txt', 'b')", "02_b", SAVE)
    project.run("paper")
    assert {project.read(f"files/01_toy/{name}") for name in OWN_FILES} == {"one"}
    assert (project.read("files/02_b/table.tex"), project.read("data/b.txt")) == ("two", "b")
    assert 'href="files/01_toy/data/deep/a%20%231.txt"' in project.read("01_toy.html")
    assert "A claim." in project.read("index.html") and not project.pending()

    (project.folder / "reports/files/01_toy/table.tex").unlink()
    project.write_notebook(name="02_b", body="pass")
    project.run("paper")
    assert project.read("files/01_toy/table.tex") == "one"
    assert not any((project.folder / "reports" / n).exists() for n in ("files/02_b", "data/b.txt"))


def test_two_notebooks_cannot_publish_one_name(project):
    for name in ("01_a", "02_b"):
        project.write_notebook(f"save('data/same.txt', '{name}')", name, SAVE)
    project.run("reports/records/01_a.json")
    assert "both write data/same.txt" in project.run("reports/records/02_b.json", fails=True)
    assert project.read("data/same.txt") == "01_a"


def test_whatever_is_damaged_is_made_again(project):
    project.write_notebook()
    (project.folder / "scenarios/a.yaml").write_text(SCENARIO.split("sweep")[0])
    project.run("all")
    reports = project.folder / "reports"
    part = next(reports.glob("records/scenarios/*/0.json"))
    for damaged in (
        [reports / "records/01_toy.json", part],
        [reports / name for name in ("01_toy.html", "index.html", "scenarios/a.csv")],
    ):
        for path in damaged:
            path.write_text("{")
        project.run("all")
        assert all(len(path.read_text()) > 100 for path in damaged)
    assert "Nothing to be done" in project.run("all")


@pytest.mark.parametrize(
    "text", ["", "[]", "5", '{"settings": "[]", "sources": 5, "outputs": {}, "written": []}']
)
def test_a_damaged_receipt_does_not_hold(tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    Receipt("out").sign([], {})
    assert Receipt("out").holds([])
    Receipt("out").path.write_text(text)
    assert not Receipt("out").holds([])


def test_a_bad_name_is_refused_alone(project):
    bad = ("cell <draft>", "<logs>", "x" * 251, "two\nlines")
    for name in (*bad, "a < b > c"):
        (project.folder / f"scenarios/{name}.yml").write_text(SCENARIO.split("sweep")[0])
    project.write_notebook(name="01_" + "y" * 245)
    log = project.run("all", fails=True)
    assert all(f"Error: scenarios/{name}.yml: " in log for name in bad)
    assert "yy.ipynb: its name is too long" in log and "Traceback" not in log
    assert [path.stem for path in project.folder.glob("reports/scenarios/*.csv")] == ["a < b > c"]
    assert "cell &lt;draft&gt;.yml" in project.read("index.html")


def test_the_front_page_is_true_after_any_target(project):
    def write_other(result):
        body = "from tddkit.notebook.page import Page\npage = Page(globals())"
        project.write_notebook(f"page.headline('{result}')", "02_other", body, "# Other")

    project.write_notebook()
    write_other("First result")
    (project.folder / "scenarios/a.yaml").write_text(SCENARIO)
    assert project.run("reports/02_other.html").endswith("Open reports/index.html\n")
    assert project.marks() == {"A toy": "not built", "a": "not built"}
    front = project.read("index.html")
    assert "First result" in front and "INCOMPLETE" in front
    addresses = re.findall(r'(?:href|src)="(?!data:)([^"#]+)', front)
    missing = [one for one in addresses if not (project.folder / "reports" / one).exists()]
    assert missing == ["manual/contents.js"]  # which is how a page knows that there is no manual

    write_other("Second result")
    project.run("reports/01_toy.html")
    assert project.marks() == {"Other": "out of date", "a": "not built"}
    front = project.read("index.html")
    assert "A claim." in front and "First result" not in front

    project.run("paper")
    front = project.read("index.html")
    assert "Second result" in front and "INCOMPLETE" not in front
    write_other("Third result")
    assert "Nothing to be done" in project.run("reports/01_toy.html")
    assert project.marks()["Other"] == "out of date"


def test_the_front_page_has_the_paper_before_any_extension_ends(project):
    project.write_notebook(name=TABLE_NOTEBOOK)
    # It reads through another program, so that the front page does not become its input.
    wait = """\
import os, time
for _ in range(3000):
    if "A claim." in (front := os.popen("cat ../reports/index.html").read()):
        break
    time.sleep(0.1)
save("seen.html", front)"""
    project.write_notebook(wait, "15_late", SAVE, "# Our extension: late")
    log = project.run("paper", "--cores", "2")
    assert "The paper is built. Open reports/index.html" in log and "Warning" not in log
    seen = project.read("files/15_late/seen.html")
    assert "A claim." in seen and 'late <span class="mark">not built yet' in seen
    assert project.marks() == {}


def test_core_builds_the_paper_alone_and_calls_it_complete(project):
    project.write_notebook(name=TABLE_NOTEBOOK)
    project.write_notebook("1 / 0", "15_ours", "pass", "# Our extension: more")
    project.write_notebook(name="98_index", body="pass", prose="# Index")
    (project.folder / "scenarios/mine.yaml").write_text(SCENARIO)
    project.run("core")
    front = project.read("index.html")
    assert "A claim." in front and "the paper alone" in front and "INCOMPLETE" not in front
    assert set(project.marks().values()) == {"not built"} and "Index" not in project.marks()
    assert project.pending() == {"notebook_15_ours", "page", "index", "paper"}

    project.write_notebook("1 / 0", TABLE_NOTEBOOK)
    project.run("core", fails=True)
    assert "INCOMPLETE" in project.read("index.html")


def test_readme_leaves_a_whole_front_page(project):
    project.write_notebook("plt.plot([1]); page.figure('fig9', 'Nine.'); page.headline('News')")
    (project.folder / "README.md").write_text("<!-- results -->\n<!-- end of results -->")
    assert project.run("readme").endswith("Open reports/index.html\n")
    assert "News" in (project.folder / "README.md").read_text()
    assert "News" in project.read("index.html") and project.marks() == {}


def test_a_file_left_open_is_flushed_even_after_workers_have_run(project):
    work = """\
from tddlib import Scenario
s = Scenario(antennas=4, users=2, coherence=9, forward_snr_db=0, reverse_snr_db=0)
page.sweep(s, "MR", antennas=[4], draws=10)
left_open = open(f"{output_dir}/notes.txt", "w")
left_open.write("kept")
"""
    project.write_notebook(work)
    project.run("paper")
    assert project.read("files/01_toy/notes.txt") == "kept"


def test_neither_the_font_folders_nor_a_reports_text_are_inputs(project):
    fonts = project.folder / "share/fonts"
    fonts.mkdir(parents=True)
    project.env["XDG_DATA_HOME"] = str(fonts.parent)
    project.env["MPLCONFIGDIR"] = str(project.folder / "matplotlib")  # with no list of fonts yet
    project.write_notebook("page.say('Some prose')")
    project.run("paper")
    receipts = "".join(p.read_text() for p in project.folder.glob("reports/records/receipts/*"))
    for text in ("Some prose", "A line.", "A claim."):
        assert text in project.read("01_toy.html") and text not in receipts
    (fonts / "new.ttf").touch()
    assert not project.pending()


def test_the_front_page_gives_a_jobs_reason_for_a_refusal_while_it_stands(project):
    data = project.folder / "scenarios/<i>.npy"
    data.write_text("no array")
    text = SCENARIO + "channel: {file: <i>.npy, axes: [position, antenna]}"
    (project.folder / "scenarios/a.yaml").write_text(text)
    log = project.run("scenarios", fails=True)
    assert "is not a .npy" in log.partition("Exiting because")[2]
    assert project.marks() == {"a": "refused"}
    reason = "<li>scenarios/a.yaml: scenarios/&lt;i&gt;.npy: is not a .npy"
    assert project.read("index.html").count(reason) == 1

    project.run("paper")
    assert reason in project.read("index.html")
    data.write_text("another attempt")
    project.run("paper")
    assert project.marks() == {"a": "not built"} and reason not in project.read("index.html")
