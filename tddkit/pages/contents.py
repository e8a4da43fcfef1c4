"""The site's contents, in named parts, as a script that every page loads.

It is written with the front page, so that an older page too knows what is built now.
"""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from tddkit.files import CONTENTS, FRONT_PAGE, REPORTS, scenario_page, write
from tddkit.pages.order import OURS
from tddkit.pages.search import index_of
from tddkit.project import FIRST_OF_THE_REFERENCE, TABLE_NOTEBOOK, Notebook, is_replication

PARTS = REPLICATION, COURSE, BEYOND, OWN, REFERENCE = (
    *("The replication", "The course", "Beyond the paper"),
    *("Your own work", "Reference"),
)
EXPLORER = "24_explorer"
# What the paper describes and never runs.
UNTRIED = ("17_coded_transmission", "18_scheduler_weights", "19_lookup_precoder")


def part_of(notebook: Notebook) -> str:
    """Where the replication lists a notebook."""
    if notebook.title.startswith(OURS) or notebook.name in UNTRIED:
        return BEYOND
    if notebook.name <= TABLE_NOTEBOOK or notebook.name == EXPLORER:
        return COURSE
    return REFERENCE if int(notebook.name[:2]) >= FIRST_OF_THE_REFERENCE else OWN


def short_title(notebook: Notebook) -> str:
    """Without "Our extension", for a list that says so already."""
    if not notebook.title.startswith(OURS):
        return notebook.title
    title = notebook.title.removeprefix(OURS)
    return title[:1].upper() + title[1:]


def entry(page: Path, title: str, mark: str = "") -> dict[str, object]:
    """What site.js needs of a page. `mark` says what is wrong with it."""
    path = quote(os.fsencode(page.relative_to(REPORTS)))
    built = page == FRONT_PAGE or page.exists()
    return {"path": path, "title": title, "mark": mark, "words": built and index_of(page).name}


def write_contents(
    notebooks: Sequence[Notebook], scenarios: Sequence[str], marks: Mapping[str, str]
) -> None:
    """`marks` is by the page's path. The manual adds its own pages to the last part."""
    paper = is_replication(notebooks)
    parts: dict[str, list[dict[str, object]]] = {name: [] for name in PARTS}
    parts[REPLICATION if paper else OWN] = [
        entry(FRONT_PAGE, "The article" if paper else "Summary")
    ]
    for notebook in notebooks:
        listed = entry(notebook.page, short_title(notebook), marks.get(str(notebook.page), ""))
        parts[part_of(notebook) if paper else OWN].append(listed)
        if notebook.name == TABLE_NOTEBOOK:
            parts[REPLICATION].append(listed)
    for name in scenarios:
        page = scenario_page(name)
        parts[OWN].append(entry(page, f"Scenario: {name}", marks.get(str(page), "")))
    write(CONTENTS, f"var tddlibContents = {json.dumps(parts)};\n")
