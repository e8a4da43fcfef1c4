"""Every page on a phone, on a desktop and on A4."""

import io
from contextlib import chdir

import pytest
import specimen
from pypdf import PdfReader
from stored_site import NOTEBOOKS, SCENARIOS, notebook_pages, scenario_page
from tabs import A4, DESKTOP, PHONE, lay_out_for_a4, opened, show

pytestmark = pytest.mark.slow

SCENARIO_PAGES = {f"scenarios/{path.stem}": path for path in SCENARIOS}
PAGES = [*(path.stem for path in NOTEBOOKS), "index", *SCENARIO_PAGES, specimen.NAME]
LEAST_POINTS = 6  # of type that has shrunk to fit the paper
READABLE_WIDTH = 800  # px, at which a figure's legend is about as large as the page's captions


@pytest.fixture(scope="module")
def reports(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with chdir(folder):
        notebook_pages([*NOTEBOOKS, specimen.write_specimen(folder)])
    return folder / "reports"


@pytest.fixture(scope="module", params=PAGES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def tab(browser, reports, name):
    """One tab serves all the tests of a page, since typesetting is most of the cost."""
    if name in SCENARIO_PAGES:
        with chdir(reports.parent):
            scenario_page(SCENARIO_PAGES[name])
    with opened(browser, reports / f"{name}.html", PHONE) as tab:
        yield tab


def sheets(tab):
    """The text on each sheet of a real print."""
    return [sheet.extract_text() for sheet in PdfReader(io.BytesIO(tab.pdf(format="A4"))).pages]


def test_only_the_wide_thing_scrolls_on_a_phone(tab):
    show(tab, PHONE)
    assert tab.evaluate("measure.sideways()") == 0
    assert tab.evaluate("measure.draggedAlong()") == []


def test_code_keeps_its_indentation_on_a_phone(tab):
    show(tab, PHONE)
    assert tab.evaluate("measure.wrappedCode()") == []


def test_equations_fit_a_phone(tab, name):
    show(tab, PHONE)
    assert tab.evaluate("measure.badTex()") == []
    wide = tab.evaluate("measure.wideEquations()")
    assert len(wide) == (2 if name == specimen.NAME else 0), wide


def test_a_figure_opens_large_and_closes(tab):
    show(tab, PHONE)
    figures, large = tab.locator("main img"), tab.locator("dialog[open] img")
    assert tab.locator("main :is(button, a) > img").count() == figures.count()
    if not figures.count():
        return

    figures.first.tap()
    assert large.count() == 1 and large.bounding_box()["width"] >= READABLE_WIDTH
    assert large.evaluate("image => image.src") == figures.first.evaluate("image => image.src")
    assert large.bounding_box()["x"] >= 0, "its left edge cannot be scrolled to"
    tab.get_by_role("button", name="Close", exact=True).tap()
    assert large.count() == 0

    control = figures.last.locator("..")
    control.press("Enter")
    assert large.count() == 1
    tab.keyboard.press("ArrowRight")
    tab.wait_for_function("document.querySelector('dialog[open]').scrollLeft > 0")
    tab.keyboard.press("Escape")
    assert large.count() == 0 and control.evaluate("one => one === document.activeElement")


def test_what_to_use_fits_a_desktop(tab, name):
    show(tab, DESKTOP)
    assert tab.evaluate("measure.sideways()") == 0
    if name in SCENARIO_PAGES:
        table = tab.locator("xpath=//h2[.='What to use']/following::table[1]")
        assert "Training" in table.inner_text()
        needed = table.evaluate("table => table.scrollWidth")
        assert needed <= table.evaluate("table => table.parentElement.clientWidth")


def test_nothing_is_cut_on_a4(tab):
    show(tab, DESKTOP)
    tab.evaluate("measure.setFolds(false, 'details:not(.code, .equation)')")
    lay_out_for_a4(tab)
    assert tab.evaluate("measure.cut()") == []
    assert tab.evaluate(f"measure.smallerThan({LEAST_POINTS})") == []
    assert tab.evaluate("measure.closedFolds()") == []


@pytest.mark.parametrize("page", ["index", "13_table1_fig9"])
def test_table_1_stays_on_one_sheet(browser, reports, page):
    with opened(browser, reports / f"{page}.html", DESKTOP) as tab:
        # Start it near the foot of a sheet, with a word to find at each of its ends.
        tab.locator(".table1").first.evaluate(
            """(table, height) => {
                const filler = `<div style="break-before: page; height: ${height}px"></div>`;
                table.parentElement.insertAdjacentHTML("beforebegin", filler);
                table.rows[0].cells[0].textContent = "Top";
                table.rows[table.rows.length - 1].cells[0].textContent = "Bottom";
            }""",
            A4["height"] - 150,
        )
        found = [text for text in sheets(tab) if "Top" in text or "Bottom" in text]
    assert len(found) == 1 and "Top" in found[0] and "Bottom" in found[0]


def test_steps_and_solutions_print_open_but_folded_code_does_not(browser, reports):
    with opened(browser, reports / f"{specimen.NAME}.html", DESKTOP) as tab:
        text = " ".join(sheets(tab))
        assert "Derivation" in text and "Answer" in text and "machinery" not in text
        assert text.count("12.34") == 10 and text.count("0.123456") == 20
        assert len(tab.evaluate("measure.closedFolds()")) == 2, "the screen is left as it was"


def test_the_measurements_notice_a_bad_style(browser, reports):
    def notices(fault, style):
        before = tab.evaluate(f"measure.{fault}()")
        tag = tab.add_style_tag(content=style)
        after = tab.evaluate(f"measure.{fault}()")
        tag.evaluate("tag => tag.remove()")
        return after and not before

    with opened(browser, reports / f"{specimen.NAME}.html", PHONE) as tab:
        show(tab, PHONE)
        assert notices("sideways", "pre { overflow: visible }")
        assert notices("draggedAlong", ".cell { overflow: auto } mjx-container { width: 600px }")
        assert notices("wrappedCode", "pre { white-space: pre-wrap }")
        lay_out_for_a4(tab)
        assert notices("cut", "mjx-container[display] { font-size: 1em }")
        assert notices("cut", "table { font-size: 9pt }")
        assert notices("cut", "pre { white-space: pre }")
