"""Every page on a phone, on a desktop and on A4; and the article, which needs them all."""

import io
import re
import shutil
from contextlib import chdir
from pathlib import Path
from urllib.parse import urldefrag

import pytest
import specimen
from pypdf import PdfReader
from stored_site import NOTEBOOKS, SCENARIOS, notebook_pages, scenario_page
from tabs import A4, DESKTOP, PHONE, has_landed, lay_out_for_a4, opened, settle, show

pytestmark = pytest.mark.slow

SCENARIO_PAGES = {f"scenarios/{path.stem}": path for path in SCENARIOS}
PAGES = [*(path.stem for path in NOTEBOOKS), "index", *SCENARIO_PAGES, specimen.NAME]
LEAST_POINTS = 6  # of type that has shrunk to fit the paper
READABLE_WIDTH = 800  # px, at which a figure's legend is about as large as the page's captions
ARTICLE_SHEETS = 8
LABELS = "cells => cells.map((cell) => getComputedStyle(cell, '::before').content)"


@pytest.fixture(scope="module")
def reports(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with chdir(folder):
        notebook_pages([*NOTEBOOKS, specimen.write_specimen(folder)], [p.stem for p in SCENARIOS])
    return folder / "reports"


@pytest.fixture(scope="module")
def links(browser, reports):
    """The address of each link from the article to a place in a page."""
    with opened(browser, reports / "index.html", DESKTOP) as tab:
        found = tab.locator(".article a[href*='#']").evaluate_all("all => all.map((a) => a.href)")
    return list(dict.fromkeys(found))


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


def test_on_a_phone_only_the_wide_thing_scrolls_and_says_so(tab):
    show(tab, PHONE)
    assert tab.evaluate("measure.sideways()") == 0
    assert tab.evaluate("measure.draggedAlong()") == []
    assert tab.evaluate("measure.mismarked()") == []
    assert tab.evaluate("measure.hiddenEnds()") == []


def test_the_articles_links_land_at_the_top_of_the_window(tab, reports, name, links):
    tab.emulate_media(media="screen")
    tab.set_viewport_size(PHONE)
    tab.evaluate("measure.setFolds(false)")
    missed = []
    for link in links:
        if urldefrag(link).url == (reports / f"{name}.html").as_uri():
            tab.goto(link)
            settle(tab)
            missed += [] if has_landed(tab) else [link]
    assert missed == []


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


def test_a_desktop_needs_no_sideways_scrolling(tab):
    show(tab, DESKTOP)
    assert tab.evaluate("measure.sideways()") == 0
    assert tab.evaluate("measure.mismarked()") == []


def test_what_to_use_is_a_table_on_a_desktop_and_a_list_on_a_phone(tab, name):
    tables = tab.locator("xpath=//h2[.='What to use']/following::table[1]").all()
    assert len(tables) == (name in SCENARIO_PAGES)
    for table in tables:
        heads = table.locator("th").all_text_contents()
        cells = table.locator("tbody tr").first.locator("td")
        assert any("Training" in head for head in heads)
        for screen, labels in (
            (DESKTOP, ["none"] * len(heads)),
            (PHONE, [f'"{h}: "' for h in heads]),
        ):
            show(tab, screen)
            assert cells.evaluate_all(LABELS) == labels[: cells.count()]
            needed = table.evaluate("table => table.scrollWidth")
            assert needed <= table.evaluate("table => table.parentElement.clientWidth")


def test_nothing_is_cut_on_a4(tab, name):
    show(tab, PHONE if name in SCENARIO_PAGES else DESKTOP)  # a phone stacks their tables
    tab.evaluate("measure.setFolds(false, 'details:not(.code, .equation)')")
    lay_out_for_a4(tab)
    assert tab.evaluate("measure.cut()") == []
    assert tab.evaluate(f"measure.smallerThan({LEAST_POINTS})") == []
    assert tab.evaluate("measure.closedFolds()") == []
    assert tab.evaluate("measure.signs()") == []


def test_the_articles_first_screen_holds_its_findings_and_fig_9(browser, reports):
    with opened(browser, reports / "index.html", DESKTOP) as tab:
        findings, figure = tab.locator(".opening li").all(), tab.locator("#fig9")
        assert len(findings) == 3 and figure.locator("img").evaluate("one => one.naturalWidth")
        for box in (part.bounding_box() for part in (*findings, figure)):
            assert 0 < box["y"] < box["y"] + box["height"] <= DESKTOP["height"]


def test_the_article_prints_on_eight_sheets_before_its_appendices(browser, reports):
    with opened(browser, reports / "index.html", DESKTOP) as tab:
        assert tab.locator(".article figure").count() == 6 and tab.locator(".opening li").count()
        begins = [" ".join(text.split()).startswith("Appendix A. The") for text in sheets(tab)]
    assert 0 < begins.index(True) <= ARTICLE_SHEETS


def test_the_article_sent_on_alone_says_that_it_lacks_its_figures(browser, reports, tmp_path):
    for page, count in {
        reports / "index.html": 0,
        shutil.copy(reports / "index.html", tmp_path): 1,
    }.items():
        with opened(browser, Path(page), PHONE) as tab:
            assert tab.get_by_text("This page lacks figures").count() == count


@pytest.mark.parametrize("anchor", ["#finding-not-reproduced", "#figure-fig9", "#Could-the-fault"])
def test_a_link_from_the_article_lands_after_typesetting(browser, reports, links, anchor):
    [link] = [link for link in links if anchor in link]
    with opened(browser, reports / "index.html", DESKTOP) as tab:
        tab.goto(link)
        settle(tab)
        assert tab.locator("mjx-container").count() and has_landed(tab)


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
        assert "1026.5" in text and "Scroll" not in text
        assert len(tab.evaluate("measure.closedFolds()")) == 3, "the screen is left as it was"


def test_a_box_is_marked_only_while_it_scrolls(browser, reports):
    def names():
        settle(tab)
        assert tab.evaluate("measure.mismarked()") == []
        boxes = tab.locator("main [tabindex='0']:visible").all()
        return [box.get_attribute("aria-label").split()[0] for box in boxes]

    with opened(browser, reports / f"{specimen.NAME}.html", PHONE) as tab:
        at_first = ["Equation", "Table", "Code", "Table", "Code", "Matrix"]
        assert names() == at_first
        tab.get_by_text("The algebra").click()
        assert names() == ["Equation", *at_first]
        tab.set_viewport_size(DESKTOP)
        assert "Matrix" not in names()
        tab.set_viewport_size(PHONE)
        assert names() == ["Equation", *at_first]


def test_the_keyboard_reaches_and_scrolls_every_wide_box(browser, reports):
    with opened(browser, reports / f"{specimen.NAME}.html", PHONE) as tab:
        show(tab, PHONE)
        name = re.compile("scrolls sideways")
        boxes = tab.get_by_role("group", name=name).or_(tab.get_by_role("table", name=name))
        assert boxes.count() == len(tab.evaluate("measure.signs()")) == 7
        tab.locator("main a").first.focus()
        for box in boxes.all():
            for _ in range(5):  # past links and folds
                if not box.evaluate("box => box === document.activeElement"):
                    tab.keyboard.press("Tab")
            assert box.evaluate("box => box === document.activeElement && box.scrollLeft === 0")
            tab.keyboard.press("ArrowRight")
            tab.wait_for_function("document.activeElement.scrollLeft > 0")


def test_a_printed_matrix_keeps_its_rows_while_the_text_around_it_wraps(browser, reports):
    with opened(browser, reports / f"{specimen.NAME}.html", PHONE) as tab:
        wide, small = tab.locator(".matrix").all()
        assert wide.text_content() == f"{specimen.MATRIX}\n"
        line = small.bounding_box()["height"] / 2
        assert wide.bounding_box()["height"] // line == 3 + 1  # with its sign
        assert wide.locator("..").text_content().count(specimen.SENTENCE) == 2


def test_the_measurements_notice_a_bad_style(browser, reports):
    def measured(fault):
        settle(tab)  # the page marks what scrolls a frame or two after a style comes or goes
        return tab.evaluate(f"measure.{fault}()")

    def notices(fault, style):
        assert not measured(fault)
        tag = tab.add_style_tag(content=style)
        found = measured(fault)
        tag.evaluate("tag => tag.remove()")
        return found

    with opened(browser, reports / f"{specimen.NAME}.html", PHONE) as tab:
        show(tab, PHONE)
        assert notices("sideways", "pre { overflow: visible }")
        assert notices("draggedAlong", ".cell { overflow: auto } mjx-container { width: 600px }")
        assert notices("wrappedCode", "pre { white-space: pre-wrap }")
        assert notices("hiddenEnds", ".solution pre { white-space: pre !important }")
        assert notices("mismarked", ".scrolls::before { content: none }")
        lay_out_for_a4(tab)
        assert notices("signs", ".highlight pre::before { content: 'Scroll' }")
        assert notices("cut", "mjx-container[display] { font-size: 1em }")
        assert notices("cut", "table { font-size: 9pt }")
        assert notices("cut", "pre { white-space: pre }")
