"""What the front page counts, and the order in which it and the README give results."""

import json
import re
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup

from tddkit.files import CONTENTS, FRONT_PAGE
from tddkit.notebook.claims import FAILS, HOLDS
from tddkit.notebook.page import Page
from tddkit.pages.front_page import front_page
from tddkit.pages.markdown import to_html
from tddkit.pages.readme import refresh_readme
from tddkit.project import read_notebook


@pytest.fixture(autouse=True)
def in_empty_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("notebooks", "docs", "reports/figures"):
        Path(folder).mkdir(parents=True)
    Path("reports/figures/fig9.png").touch()
    Path("README.md").write_text("<!-- results -->\n<!-- end of results -->")


def built(name, title, claims=(), lead=False, words=""):
    """A notebook, with the record that a build would leave."""
    page = Page({"seed": 0, "quick": False, "output_dir": None})
    page.headline(words or f"Result of {name}", lead=lead)
    for where, verdict in claims:
        page.claim(where, f"Said in {where}.")(lambda verdict=verdict: (verdict, "Evidence."))
    path = Path("notebooks", f"{name}.ipynb")
    parameters = nbformat.v4.new_code_cell("seed = 0\nquick = False\noutput_dir = None")
    cells = [nbformat.v4.new_markdown_cell(f"# {title}"), parameters]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    notebook = read_notebook(path)
    notebook.record.parent.mkdir(parents=True, exist_ok=True)
    stamps = {"quick": False, "versions": "", "commit": ""}
    notebook.record.write_text(json.dumps(page.record | stamps))
    return notebook


@pytest.mark.parametrize(("lead", "order"), [(False, "13 15 23"), (True, "13 23 15")])
def test_a_leading_result_comes_first_among_ours_but_after_the_papers(lead, order):
    notebooks = [
        built("13_table1_fig9", "The paper"),
        built("15_early", "Our extension: early"),
        built("23_late", "Our extension: late", lead=lead),
    ]
    front_page(notebooks, [], [], {})
    refresh_readme(notebooks)
    for path in (FRONT_PAGE, "README.md"):
        assert re.findall(r"Result of (\d+)", Path(path).read_text()) == order.split()


def test_background_is_listed_but_not_counted_as_the_papers_claims():
    claims = [("I", HOLDS), ("Remark 2", HOLDS), ("III-A", HOLDS)]
    claims += [("III-B", HOLDS), ("Table I", FAILS), ("Moving users", HOLDS)]
    front_page([built("13_table1_fig9", "The paper", claims)], [], [], {})
    front = " ".join(Path(FRONT_PAGE).read_text().split())
    assert "we ran 2 <a" in front and "1 holds and 1 does not hold." in front
    assert "Of the 3 that we checked, 3 hold." in front
    appendices = front.partition('id="appendix-a')[2]
    assert all(appendices.count(f"Said in {where}.") == 1 for where, _ in claims)
    assert re.findall(r"Said in ([^.]*)", front.removesuffix(appendices)) == ["Table I"]


def test_a_users_words_stay_words_in_the_article():
    words = "<script>a</script> *b* [c](d) `e` $f$ _g_ | h\n\n# i &amp;"
    notebooks = [built("13_table1_fig9", "The paper"), built("30_mine", "Mine", words=words)]
    front_page(notebooks, [], [], {})
    refresh_readme(notebooks)
    for markup in (FRONT_PAGE.read_text(), to_html(Path("reports/README.md").read_text())):
        items = [li.get_text() for li in BeautifulSoup(markup, "html.parser").select("li")]
        assert f"Mine. {' '.join(words.split())}" in items


def test_the_contents_are_in_named_parts_and_say_what_is_not_built():
    titles = {"03_lesson": "Lesson", "13_table1_fig9": "Table", "15_more": "Our extension: more"}
    titles |= {"30_mine": "Mine", "98_index": "Index"}
    notebooks = [built(*item) for item in titles.items()]
    front_page(notebooks, ["a #1"], [], {"reports/15_more.html": "not built"})
    parts = json.loads(CONTENTS.read_text().partition("=")[2].rstrip(";\n"))
    assert {part: [page["title"] for page in pages] for part, pages in parts.items()} == {
        "The replication": ["The article", "Table"],
        "The course": ["Lesson", "Table"],
        "Beyond the paper": ["More"],
        "Your own work": ["Mine", "Scenario: a #1"],
        "Reference": ["Index"],
    }
    assert parts["Beyond the paper"][0]["mark"] == "not built"
    assert parts["Your own work"][1]["path"] == "scenarios/a%20%231.html"


def test_a_scenario_is_listed_with_its_title_unless_its_page_is_stale():
    page = Path("reports/scenarios/mine.html")
    page.parent.mkdir()
    page.write_text("<h1>Near &lt;b&gt; far</h1>")
    for marks, listed in (({}, True), ({str(page): "out of date"}, False)):
        front_page([], ["mine"], [], marks)
        assert (": Near &lt;b&gt; far" in Path(FRONT_PAGE).read_text()) == listed
