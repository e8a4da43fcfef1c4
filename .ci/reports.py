"""Check a finished build: every link leads somewhere, and every figure has its numbers."""

import json
import sys
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd

REPORTS = Path("reports").resolve()


class Links(HTMLParser):
    """A page's anchors, and the addresses that it points to."""

    def __init__(self, page):
        super().__init__()
        self.anchors, self.addresses = set(), []
        self.feed(page.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.anchors.add(unquote(given.get("id") or ""))
        self.addresses += [urlsplit(given[key]) for key in ("href", "src") if given.get(key)]


links_of = cache(Links)


def broken_links(page):
    for address in links_of(page).addresses:
        target = (page.parent / unquote(address.path)).resolve() if address.path else page
        if address.scheme:
            continue
        if not target.is_file():
            yield f"{page.name} links to {address.path}, which is missing"
        elif address.fragment and unquote(address.fragment) not in links_of(target).anchors:
            yield f"{page.name} links to {address.geturl()}, which has no such anchor"


def without_numbers(path):
    record = json.loads(path.read_bytes())
    for kind in ("figure", "headline"):
        for name in record.get(f"{kind}s", {}).keys() - record.get(f"{kind}_data", {}).keys():
            yield f"{path.stem}: the {kind} {name!r} links to no CSV"


def faults():
    front = {address.path for address in links_of(REPORTS / "index.html").addresses}
    for page in sorted(REPORTS.rglob("*.html")):
        yield from broken_links(page)
        if (
            page.name != "index.html"
            and page.parent.name != "manual"
            and str(page.relative_to(REPORTS)) not in front
        ):
            yield f"{page.name} is not on the front page"
    for record in sorted(REPORTS.glob("records/*.json")):
        yield from without_numbers(record)
    for table in sorted({*REPORTS.rglob("*.csv")} - {*REPORTS.glob("snapshot/**/*.csv")}):
        frame = pd.read_csv(table)
        if "power" not in frame or frame.power.isna().any():
            yield f"{table.relative_to(REPORTS)} does not name the power convention of every row"
        if "row" in frame:
            yield f"{table.relative_to(REPORTS)} has row labels with no name"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or 0)
