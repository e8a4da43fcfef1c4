"""What is read with nothing installed, and the manual as part of the site."""

import json
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from common import ROOT

import tddkit
import tddlib
from tddkit.pages.manual import write_manual
from tddkit.pages.markdown import to_html
from tddkit.pages.search import index_of, write_index

ARTICLE = ROOT / "reports/README.md"


def rendered(path):
    return BeautifulSoup(to_html(path.read_text(encoding="utf-8")), "html.parser")


@pytest.mark.editorial
@pytest.mark.parametrize(
    "path", [ROOT / "README.md", ARTICLE, *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_every_link_in_git_leads_to_a_file_and_its_heading(path):
    for tag in rendered(path).select("a[href], img"):
        address = urlsplit(tag.get("href") or tag["src"])
        target = path.parent / unquote(address.path) if address.path else path
        assert address.scheme or target.exists(), tag
        if address.fragment and target.suffix == ".md":
            assert rendered(target).find(id=unquote(address.fragment)), tag


@pytest.mark.editorial
def test_the_article_is_short_and_whole():
    text = ARTICLE.read_text(encoding="utf-8")
    body = BeautifulSoup(to_html(text.partition("## Appendix A")[0]), "html.parser")
    assert len(body.get_text(" ").split()) <= 2500 and "not in this build" not in text
    shown = [Path(image["src"]).stem for image in body.select("img")]
    assert shown == ["fig9", "fig4", "fig5", "fig6", "fig7", "fig8"]
    assert len(body.select(".opening li")) == 3 and body.select(".table1")


def test_the_manual_has_every_doc_and_public_name_and_no_dead_link(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = [path for path in write_manual() if path.suffix == ".html"]
    pages = {path.name: BeautifulSoup(path.read_bytes(), "html.parser") for path in paths}
    docs = {f"{path.stem}.html" for path in ROOT.glob("docs/*.md")} - {"README.html"}
    assert set(pages) == docs | {"index.html", "reference.html"}
    for name, page in pages.items():
        for address in (urlsplit(link["href"]) for link in page.select("article a[href]")):
            if address.path.startswith("../"):
                assert (ROOT / "notebooks" / address.path[3:]).with_suffix(".ipynb").exists()
            elif not address.scheme:
                target = pages[address.path or name]
                assert not address.fragment or target.find(id=unquote(address.fragment)), address
    reference = pages["reference.html"]
    for name in (*tddlib.__all__, *tddlib.maths.__all__, *tddkit.__all__):
        assert reference.find(id=f"name-{name}")
    assert "Page.say(text)" in reference.get_text()
    assert "Show computed prose, in Markdown." in reference.get_text()


def test_the_search_reads_each_section_but_no_code_or_solution(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    markup = r"""<main><nav>Next</nav><h1 id="a">Top</h1><p>One $\mathbf H$</p><p>two</p>
    <div class="highlight hl"><pre>code</pre></div><h2>Then</h2>
    <details class="solution"><h3>Answer</h3>secret</details><h2>Last</h2>three</main>"""
    write_index(page := Path("reports/a.html"), markup)
    rows = json.loads(re.search(r"= (.*);", index_of(page).read_text())[1])
    assert rows == [
        ["a", "Top", "One H two"],
        ["section-1", "Then", ""],
        ["section-3", "Last", "three"],
    ]
