"""The front page: the article on the replication, or a summary of the user's own study."""

import html
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tddkit.files import CONTENTS, FRONT_PAGE, read_json, scenario_page
from tddkit.pages.article import article, shown
from tddkit.pages.contents import write_contents
from tddkit.pages.ledger import claims_of
from tddkit.pages.markdown import to_html
from tddkit.pages.render import render
from tddkit.project import Notebook, is_replication

TITLE = "A replication of Jose, Ashikhmin, Whiting and Vishwanath (2011)"


def _title(page: Path, marks: Mapping[str, str]) -> str:
    """The heading of a scenario's page, if that is built and up to date."""
    if str(page) in marks or not page.exists():
        return ""
    found = re.search(
        "<h1>(.*?)</h1>", page.read_text(encoding="utf-8", errors="replace"), re.DOTALL
    )
    return html.unescape(found[1]) if found else ""


def front_page(
    notebooks: Sequence[Notebook],
    scenarios: Sequence[str],
    refusals: Sequence[str],
    marks: Mapping[str, str],
    under_way: bool = False,
    paper_alone: bool = False,
    study_commit: str = "",
) -> list[Path]:
    """Write it and the site's contents, and list the files.

    `marks` says, by its path, what is wrong with a page. Such a page's results are left out.
    """
    pages = [(n, read_json(n.record)) for n in notebooks if str(n.page) not in marks]
    if len({(record["quick"], record.get("code")) for _, record in pages}) > 1:
        raise ValueError(
            "the reports mix quick and full results, or versions of the code: "
            "run `snakemake all --forceall`"
        )
    records = {notebook.name: record for notebook, record in pages}
    own: dict[str, Any]
    if paper := is_replication(notebooks):
        own = {"title": TITLE, "article": to_html(article(notebooks, records))}
    else:
        own = {
            "title": notebooks[0].title if notebooks else "Scenario reports",
            "findings": [item for page in pages for item in shown("headline", *page)],
            "figures": [item for page in pages for item in shown("figure", *page)],
            "exhibits": [record["exhibit"] for _, record in pages if record.get("exhibit")],
            "claims": claims_of(pages),
        }
    shared = {key: "; ".join(sorted({r[key] for _, r in pages})) for key in ("versions", "commit")}
    edited = sorted({file for _, record in pages for file in record.get("edited", [])})
    write_contents(notebooks, scenarios, marks)
    made = render(
        "index.html" if paper else "own_front.html",
        FRONT_PAGE,
        **own,
        study_commit=study_commit,
        contents=notebooks,
        records=records,
        left_out=[n for n in notebooks if str(n.page) in marks],
        marks=marks,
        under_way=under_way,
        paper_alone=paper_alone,
        refusals=refusals,
        scenarios={name: scenario_page(name) for name in scenarios},
        titles={name: _title(scenario_page(name), marks) for name in scenarios},
        record={"quick": any(record["quick"] for _, record in pages), "edited": edited, **shared},
    )
    return [*made, CONTENTS]
