"""Print the article or the course as one PDF, with bookmarks and with links that work inside it."""

import os
import shutil
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup, Tag

from tddkit.files import REPORTS, write

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
STYLE = """
main + main { break-before: page; }
a:not([href]) { color: inherit; }
h1, h2, h3 { white-space: pre-wrap; } /* or a bookmark loses the space at which its heading wraps */
"""
FOOTER = '<p style="width: 100%; text-align: center; font-size: 8pt" class="pageNumber"></p>'
TYPESET = "async () => { await window.MathJax?.startup.promise }"


def browser() -> str:
    """Chromium's path, or a ValueError that says what to install."""
    named = os.environ.get("TDDLIB_CHROMIUM")
    path = next(filter(None, map(shutil.which, [named] if named else BROWSERS)), None)
    if not path:
        sought = (
            f"TDDLIB_CHROMIUM is {named!r}, which is no program" if named else "it is not on PATH"
        )
        raise ValueError(
            f"the PDFs need Chromium, and {sought}. Install it (`apt install chromium`), "
            "or give the path of Chromium or Chrome in TDDLIB_CHROMIUM. No other target needs it"
        )
    if not find_spec("playwright"):
        raise ValueError("the PDFs need playwright: install tddlib with its [pdf] extra")
    return path


def bound(pages: Sequence[Path], title: str) -> str:
    """The pages as one document, in the frame of the first. A link to any other file is dropped."""
    read = {page.name: BeautifulSoup(page.read_bytes(), "html.parser") for page in pages}
    mains = {name: _one(soup, "main") for name, soup in read.items()}
    anchors = {(name, ""): f"page{n}" for n, name in enumerate(mains)}
    for name, main in mains.items():
        for part in main.select("nav, [hidden], footer > p:has(a)"):
            part.decompose()
        for part in main.select("[id]"):
            key = name, unquote(str(part["id"]))
            # Two pages may use one name, but the styles of the first know its own.
            own = str(part["id"]) if name == pages[0].name else f"at{len(anchors)}"
            part["id"] = anchors.setdefault(key, own)
        main["id"] = anchors[name, ""]
    for name, main in mains.items():
        for link in main.select("a[href]"):
            address = urlsplit(str(link["href"]))
            if target := anchors.get((address.path or name, unquote(address.fragment))):
                link["href"] = f"#{target}"
            elif link.get_text() in ("Numbers (CSV)", "Its page"):
                _drop_with_separator(link)
            elif not address.scheme:
                del link["href"]

    whole = read[pages[0].name]
    first, *others = mains.values()
    for main in reversed(others):
        first.insert_after(main)
    if others:
        first.insert_before(_contents(whole, title, [first, *others]))
    for script in whole.select("body > script[src]"):  # the site's contents
        script.decompose()
    _one(whole, "title").string = title
    _one(whole, "head").append(whole.new_tag("style", string=STYLE))
    return str(whole)


def _contents(whole: BeautifulSoup, title: str, mains: Sequence[Tag]) -> Tag:
    sheet, chapters = whole.new_tag("main"), whole.new_tag("ul")
    sheet.extend([whole.new_tag("h1", string=title), chapters])
    for main in mains:
        if main.h1:
            link = whole.new_tag("a", href=f"#{main['id']}", string=main.h1.get_text())
            chapters.append(link)
            link.wrap(whole.new_tag("li"))
    return sheet


def _one(soup: BeautifulSoup, name: str) -> Tag:
    found = soup.select_one(name)
    assert found
    return found


def _drop_with_separator(link: Tag) -> None:
    if isinstance(before := link.previous_sibling, str):
        before.replace_with(before.rstrip(" ·"))
    link.decompose()


def print_pdf(pages: Sequence[Path], title: str, target: Path) -> None:
    """Chromium makes the bookmarks from the headings."""
    path = browser()
    from playwright.sync_api import sync_playwright

    source = REPORTS / f".{target.stem}-{os.getpid()}.html"  # beside the figures and MathJax
    write(source, bound(pages, title))
    try:
        with sync_playwright() as playwright:
            chromium = playwright.chromium.launch(executable_path=path, args=OFFLINE)
            tab = chromium.new_context(offline=True).new_page()
            tab.goto(source.resolve().as_uri(), timeout=0)
            tab.evaluate(TYPESET)
            content = tab.pdf(
                format="A4",
                outline=True,
                tagged=True,
                display_header_footer=True,
                header_template="<p></p>",
                footer_template=FOOTER,
            )
        write(target, content)
    finally:
        source.unlink()
