"""Each page's words, by section, as a script: a page opened from disk may load no other data."""

import hashlib
import json
import os
import re
from pathlib import Path

from bs4 import BeautifulSoup

from tddkit.files import REPORTS, write

# Pictures and code are most of a page's bytes, and hold no words to find.
UNREAD = re.compile(
    r'(?s)<(script|style)\b.*?</\1>|<div class="[^"]*highlight.*?</pre>|<img [^>]*>'
)
FURNITURE = ".solution, nav, footer, .code > summary, .equation"
MARKER = "\0"


def index_of(page: Path) -> Path:
    """Where a page's words are kept."""
    name = hashlib.sha256(os.fsencode(page)).hexdigest()[:10]
    return REPORTS / "assets" / "search" / f"{name}.js"


def write_index(page: Path, markup: str) -> None:
    """A row for each section: its anchor, its heading and its text."""
    main = BeautifulSoup(UNREAD.sub(_keep_nesting, markup), "html.parser").main
    assert main
    headings = main.select("h1, h2, h3")
    # site.js gives a heading with no anchor the same one.
    anchors = {id(h): h.get("id") or f"section-{n}" for n, h in enumerate(headings)}
    for part in main.select(FURNITURE):
        part.extract()
    named = []
    for heading in main.select("h1, h2, h3"):
        named.append([anchors[id(heading)], _words(heading.get_text())])
        heading.replace_with(MARKER)
    for block in main.select("p, li, td, th, summary, br, figcaption"):
        block.append(" ")
    texts = main.get_text().split(MARKER)[1:]
    rows = [[*section, _words(text)] for section, text in zip(named, texts, strict=False)]
    target = index_of(page)
    write(target, f"tddlibWords[{json.dumps(target.name)}] = {json.dumps(rows)};\n")


def _keep_nesting(found: re.Match[str]) -> str:
    return "<div>" if found[0].startswith("<div") else ""


def _words(text: str) -> str:
    """Without displayed equations, and with no commands of TeX in the others."""
    text = re.sub(r"(?s)\$\$.*?\$\$", " ", text)
    return " ".join(re.sub(r"\\(math|bold|text)\w*|[$\\{}]", "", text).split())
