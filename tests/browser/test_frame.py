"""Getting around a small site: its contents, its search, its manual, and what it lacks."""

import shutil
from contextlib import chdir
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import nbformat
import pytest
import specimen
from common import ROOT
from nbformat.v4 import new_markdown_cell, new_notebook
from stored_site import notebook_pages, scenario_page
from tabs import DESKTOP, PHONE, has_landed, lay_out_for_a4, opened, settle, show

from tddkit.pages.manual import write_manual

pytestmark = pytest.mark.slow

PARTS = ["The replication", "The course", "Beyond the paper", "Your own work", "Reference"]
HOSTILE = "<img src=x onerror=hacked=1></script> & 'wombat'"
SCENARIO = "é 100% #1?&<b>$x$"
SYSTEM = (
    "antennas: 4\nusers: 2\ncoherence: 20\nforward_snr_db: 5\nreverse_snr_db: 0\nschemes: [MR]\n"
    f'title: "{HOSTILE}"\n'
)
LESSON, STALE, EXTRA = "01_lesson", "02_stale", "15_extra"
TALL = "\n\n".join([r"$$\sum_{k=1}^{K} \frac{a_k}{b_k}$$"] * 20)
TEXTS = {
    LESSON: "# A lesson\n\n[Old](02_stale.ipynb), [missing](03_missing.ipynb), "
    "[sound](15_extra.ipynb) and [manual](../docs/reading.md).\n\n"
    f"## First\n\n{TALL}\n\n### Is it 50% or more?\n\nZoë’s axolotl has $K$ gills.",
    STALE: "# An old page\n\nA narwhal.",
    "13_table1_fig9": "# The table",
    EXTRA: "# Our extension: more",
}


@pytest.fixture(scope="module")
def reports(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("frame")
    with chdir(folder):
        for name, text in TEXTS.items():
            nbformat.write(new_notebook(cells=[new_markdown_cell(text)]), f"{name}.ipynb")
        (scenario := Path(f"{SCENARIO}.yaml")).write_text(SYSTEM, encoding="utf-8")
        scenario_page(scenario)
        write_manual()
        notebook_pages(
            [*(Path(f"{name}.ipynb") for name in TEXTS), specimen.write_specimen(folder)],
            [SCENARIO, "later"],
            {STALE: "out of date", "scenarios/later": "not built"},
        )
    return folder / "reports"


@pytest.fixture
def lesson(browser, reports):
    with opened(browser, reports / f"{LESSON}.html", DESKTOP) as tab:
        yield tab


def contents(tab):
    return tab.get_by_role("navigation", name="Contents")


def current(tab):
    return contents(tab).locator("[aria-current=page]:visible").all_text_contents()


def search(tab, words):
    """By keyboard alone. Returns the results."""
    tab.keyboard.press("/")
    tab.keyboard.insert_text(words)
    tab.get_by_role("search").get_by_text("Sections found").wait_for()
    return tab.get_by_role("search").get_by_role("listitem")


def follow(tab):
    with tab.expect_navigation():
        tab.keyboard.press("Enter")
    settle(tab)
    return unquote(urlsplit(tab.url).path)


def test_the_contents_stand_beside_the_page_on_a_desktop(lesson):
    parts = contents(lesson).locator("summary:visible").all_text_contents()
    assert parts == [*PARTS, "On this page"] and current(lesson) == ["A lesson"]
    lesson.keyboard.press("End")
    lesson.wait_for_function("scrollY > 0")
    side, text = contents(lesson).bounding_box(), lesson.locator("main").bounding_box()
    assert side["x"] + side["width"] <= text["x"] and 0 < side["y"] < 100

    sections = contents(lesson).locator("details").last.get_by_role("link")
    assert sections.all_text_contents() == ["First", "Is it 50% or more?"]
    for link in sections.all():
        link.click()
        settle(lesson)
        assert lesson.locator(":target").inner_text() == link.inner_text() and has_landed(lesson)


def test_the_contents_fold_away_on_a_phone(browser, reports):
    with opened(browser, reports / "manual/reading.html", PHONE) as tab:
        assert contents(tab).is_hidden() and tab.locator("main").bounding_box()["y"] < 120
        tab.locator("aside").get_by_text("Contents", exact=True).tap()
        assert current(tab) == [tab.locator("h1").inner_text()]
        contents(tab).get_by_role("link", name="Print and phones").tap()
        settle(tab)
        assert has_landed(tab)
        tab.set_viewport_size(DESKTOP)
        settle(tab)
        assert contents(tab).is_visible()
        tab.set_viewport_size(PHONE)
        settle(tab)
        assert contents(tab).is_hidden()


def test_the_keyboard_can_skip_the_contents(lesson):
    for key in ("Tab", "Enter", "Tab"):
        lesson.keyboard.press(key)
    assert lesson.locator(":focus").inner_text() == "Old"


@pytest.mark.parametrize(
    ("words", "page", "heading"),
    [
        ("AXOLOTL zoe's", f"{LESSON}.html", "Is it 50% or more?"),
        ("nojekyll", "manual/reading.html", "Publishing"),
        ("wombat", f"scenarios/{SCENARIO}.html", HOSTILE),
        ("each scheme and each user MR", f"scenarios/{SCENARIO}.html", "Each scheme and each user"),
    ],
    ids=["a lesson", "the manual", "a scenario", "a heading with no anchor"],
)
def test_a_search_by_keyboard_leads_to_the_section(browser, reports, words, page, heading):
    with opened(browser, reports / "manual/index.html", DESKTOP) as tab:
        search(tab, words)
        assert follow(tab) == str(reports / page)
        assert tab.locator(":target").inner_text() == heading and has_landed(tab)


def test_the_keys_move_through_the_results_and_out_of_them(lesson):
    results, box = search(lesson, "pilots"), lesson.get_by_role("searchbox")
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp"):
        lesson.keyboard.press(key)
    assert results.nth(1).locator(":focus").count() == 1
    lesson.keyboard.press("Escape")
    assert results.count() == 0 and box.input_value() == ""
    lesson.keyboard.type("a/b")
    assert box.input_value() == "a/b"
    for key in ("Escape", "Tab"):
        lesson.keyboard.press(key)
    assert lesson.locator(":focus").inner_text() == PARTS[0]


def test_odd_input_and_hostile_titles_stay_text(lesson):
    for words in ("zzqq([*\\", "zzqq<script>hacked=1</script>", "🦆" * 2000):
        assert search(lesson, words).count() == 0
        lesson.keyboard.press("Enter")
        lesson.keyboard.press("Escape")
        lesson.keyboard.press("Tab")
    assert search(lesson, HOSTILE).get_by_role("link").first.inner_text() == HOSTILE
    assert f"Scenario: {SCENARIO}" in contents(lesson).locator("a").all_text_contents()
    assert lesson.locator("aside :is(img, b, script, mjx-container)").count() == 0
    assert lesson.evaluate("window.hacked") is None and lesson.url.endswith(f"{LESSON}.html")


def test_nothing_of_a_solution_is_found_or_listed(browser, reports):
    with opened(browser, reports / f"{specimen.NAME}.html", DESKTOP) as tab:
        for words, count in {"quagga": 0, "okapi": 0, "paragraph before two equations": 1}.items():
            assert words in tab.locator("main").text_content()
            assert search(tab, words).filter(has_text="Specimen").count() == count
            tab.keyboard.press("Escape")
            tab.keyboard.press("Tab")
        assert "Answer" not in contents(tab).text_content()


def test_a_link_says_if_its_page_is_not_built_or_out_of_date(lesson):
    links = lesson.locator("article p").first
    assert links.inner_text() == "Old (out of date), missing (not built), sound and manual."
    assert links.get_by_role("link").all_text_contents() == ["Old", "sound", "manual"]
    listed = contents(lesson).locator("li").all_text_contents()
    marked = [text for text in listed if text.endswith(("(not built)", "(out of date)"))]
    assert marked == ["An old page (out of date)", "Scenario: later (not built)"]
    assert "(out of date)" in search(lesson, "narwhal").inner_text()


def test_a_site_with_parts_missing_says_so(browser, reports, tmp_path):
    shutil.copytree(reports, tmp_path / "copy", ignore=shutil.ignore_patterns("manual", "search"))
    with opened(browser, tmp_path / f"copy/{LESSON}.html", DESKTOP) as tab:
        assert "manual (not built)" in tab.locator("article").inner_text()
        search(tab, "axolotl")
        assert "could not be searched: 7" in tab.get_by_role("search").inner_text()


def test_a_page_sent_on_alone_says_what_it_lacks(browser, reports, lesson, tmp_path):
    assert lesson.locator(".notice:visible").count() == 0
    alone = Path(shutil.copy(reports / f"{LESSON}.html", tmp_path))
    with opened(browser, alone, PHONE, "#First") as tab:
        assert "equations appear as" in tab.locator(".notice:visible").inner_text()
        assert tab.locator("aside").count() == 0 and has_landed(tab)
    alone = Path(shutil.copy(reports / f"scenarios/{SCENARIO}.html", tmp_path))
    with opened(browser, alone, PHONE, "#%") as tab:  # it needs nothing beside it
        assert tab.locator(".notice:visible, aside").count() == 0


@pytest.mark.parametrize("folder", ["/", "/~me/t d d/"])
def test_a_web_host_may_serve_it_from_any_folder(browser, reports, folder):
    """The host is played from disk. Like many, it lets an address leave out a name's end."""

    def serve(route):
        path = unquote(urlsplit(route.request.url).path)
        files = (reports / f"{path[len(folder) :]}{end}" for end in ("", "index.html", ".html"))
        found = next((file for file in files if file.is_file()), None)
        if found and path.startswith(folder):
            route.fulfill(path=found)
        else:
            faults.append(path)
            route.fulfill(status=404)

    faults = []
    addresses = {"": "The article", "manual/": "The manual", "manual/reading": None}
    addresses[f"scenarios/{SCENARIO}.html"] = f"Scenario: {SCENARIO}"
    with browser.new_page() as tab:
        tab.route("**/*", serve)
        tab.on("pageerror", faults.append)
        for address, title in addresses.items():
            tab.goto(f"http://reports.invalid{quote(folder + address)}")
            assert current(tab) == [title or tab.locator("h1").inner_text()]
        search(tab, "nojekyll")
        assert follow(tab) == f"{folder}manual/reading.html" and has_landed(tab)
    assert faults == []


@pytest.mark.parametrize(
    "name",
    ["reference", *(p.stem.replace("README", "index") for p in sorted(ROOT.glob("docs/*.md")))],
)
def test_the_manual_fits_a_phone_and_a4(browser, reports, name):
    with opened(browser, reports / f"manual/{name}.html", PHONE) as tab:
        show(tab, PHONE)
        assert tab.evaluate("measure.sideways()") == 0
        for fault in ("draggedAlong", "mismarked", "squeezed"):
            assert tab.evaluate(f"measure.{fault}()") == []
        lay_out_for_a4(tab)
        for fault in ("cut()", "signs()", "smallerThan(6)"):
            assert tab.evaluate(f"measure.{fault}") == []
