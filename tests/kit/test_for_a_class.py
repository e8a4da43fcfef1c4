"""The PDFs, and a build with no solutions."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from pypdf import PdfReader
from toy_project import Project

from tddkit.pages.pdf import browser
from tddkit.project import TABLE_NOTEBOOK

pytestmark = pytest.mark.slow
LONG = "A lesson whose title is so long that it has to wrap onto a second line of the sheet"


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path)
    prose = f"# {LONG}\n\nIt has $x^2$. [Onward]({TABLE_NOTEBOOK}.ipynb#Far), [away](15_no.ipynb)"
    path = project.write_notebook(name="01_toy", body="pass", prose=prose)
    notebook, solution = nbformat.read(path, 4), {"tags": ["solution"]}
    notebook.cells += [
        new_markdown_cell("## Exercise"),
        new_markdown_cell("Secret reasoning", metadata=solution),
        new_code_cell("print('Secret', 6 * 7)", metadata=solution),
    ]
    nbformat.write(notebook, path)
    project.write_notebook(name=TABLE_NOTEBOOK, prose="# Table\n\n## Far")
    return project


def text_of(pdf):
    return " ".join(sheet.extract_text() for sheet in PdfReader(pdf).pages)


def test_a_missing_chromium_is_named_before_anything_runs(project):
    project.env["TDDLIB_CHROMIUM"] = "no-such-browser"
    log = project.run("pdf", fails=True)
    assert "the PDFs need Chromium" in log and "Running" not in log


def test_the_pdfs_hold_their_links_and_lose_their_solutions_on_request(project):
    try:
        browser()
    except ValueError as error:
        pytest.skip(str(error))
    reports = project.folder / "reports"
    project.run("pdf")
    course = PdfReader(reports / "course.pdf")
    chapters = {mark.title: mark for mark in course.outline if not isinstance(mark, list)}
    assert list(chapters) == ["The course", LONG, "Table"]
    (link,) = [each.get_object() for each in course.pages[1]["/Annots"]]
    landing = course.get_destination_page_number(course.named_destinations[link["/Dest"]])
    assert landing == course.get_destination_page_number(chapters["Table"])
    assert "Secret 42" in text_of(reports / "course.pdf") and "$" not in text_of(
        reports / "course.pdf"
    )
    assert "a replication" in " ".join(text_of(reports / "article.pdf").split())

    assert TABLE_NOTEBOOK + ".ipynb" not in project.run("all", "--config", "solutions=false")
    assert not list(reports.glob("*.pdf"))
    assert [p for p in reports.rglob("*") if p.is_file() and b"Secret" in p.read_bytes()] == []
    project.run("reports/course.pdf", "--config", "solutions=false")
    assert "Exercise" in text_of(reports / "course.pdf")
    assert "Secret" not in text_of(reports / "course.pdf")
    assert "notebook_01_toy" in project.pending()
