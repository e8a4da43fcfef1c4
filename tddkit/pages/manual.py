"""The manual, as pages of the site: the installed library's docs, and its public names."""

import json
import re
from pathlib import Path

from tddkit.files import MANUAL, write
from tddkit.pages.contents import entry
from tddkit.pages.markdown import to_html
from tddkit.pages.reference import reference
from tddkit.pages.render import render
from tddkit.starter import SOURCE

HOME = "# The manual\n"
TO_REFERENCE = (
    "\n[The public names](reference.md) gives the docstring of every function and class.\n"
)


def _address(link: str) -> str | None:
    """A link between docs or to a notebook leads to that page. The site has no other file."""
    if found := re.fullmatch(r"([\w-]+)\.md(#.*)?", link):
        return f"{found[1].replace('README', 'index')}.html{found[2] or ''}"
    if found := re.fullmatch(r"\.\./notebooks/([\w.-]+)\.ipynb(#.*)?", link):
        return f"../{found[1]}.html{found[2] or ''}"
    return link if re.match("#|https?:", link) else None


def write_manual() -> list[Path]:
    """Write the pages, in the order in which the first links to them, and list the files."""
    texts = {path.stem: path.read_text(encoding="utf-8") for path in SOURCE.glob("docs/[!.]*.md")}
    home = texts.pop("README", HOME) + TO_REFERENCE
    texts["reference"] = reference()
    order = dict.fromkeys([*re.findall(r"\]\(([\w-]+)\.md", home), *sorted(texts)])
    pages = {"index": home} | {name: texts[name] for name in order if name in texts}
    made, listed = [], []
    for name, text in pages.items():
        page, title = MANUAL.with_name(f"{name}.html"), text.partition("\n")[0].lstrip("# ")
        body = to_html(text, _address)
        made += render("manual.html", page, title=title, body=body, record={"quick": False})
        listed.append(entry(page, title.replace("`", "")))
    contents = MANUAL.with_name("contents.js")
    write(contents, f"var tddlibManual = {json.dumps(listed)};\n")
    return [*made, contents]
