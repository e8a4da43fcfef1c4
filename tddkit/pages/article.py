"""The article on the replication, as Markdown: for the front page, and for its copy in git."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from tddkit.compare.columns import PAPER
from tddkit.files import slug
from tddkit.notebook.claims import FAILS, HOLDS
from tddkit.pages import ledger
from tddkit.pages.contents import BEYOND, COURSE, part_of, short_title
from tddkit.pages.markdown import as_text
from tddkit.pages.order import leading_first
from tddkit.project import Notebook

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("tddkit.pages"),
    autoescape=True,
    finalize=lambda value: value if isinstance(value, Markup) else Markup(as_text(value)),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


class Shown(NamedTuple):
    """A finding or a figure: its topic or name, its words, where it stands, and its CSV's name."""

    name: str
    text: str
    page: Notebook
    anchor: str
    data: str | None


@dataclass(frozen=True)
class Addresses:
    """Where things lie, seen from `reports/`. Git has only the snapshot and the sources."""

    in_git: bool

    def page(self, notebook: Notebook, anchor: str = "") -> str:
        if self.in_git:  # a git host shows a notebook, but has no anchors in it
            return f"../notebooks/{notebook.name}.ipynb"
        return f"{notebook.name}.html" + f"#{quote(anchor)}" * bool(anchor)

    def figure(self, name: str) -> str:
        return "snapshot/" * self.in_git + f"figures/{quote(name)}.png"

    def data(self, name: str | None) -> str:
        """ "" if there is no such file."""
        path = f"data/{quote(name or '')}.csv"
        if not name or (self.in_git and path not in PAPER):
            return ""
        return "snapshot/" * self.in_git + path


def shown(kind: str, notebook: Notebook, record: Mapping[str, Any]) -> list[Shown]:
    """A page's items of one kind, "headline" or "figure"."""
    prefix, data = {"headline": "finding"}.get(kind, kind), record.get(f"{kind}_data", {})
    return [
        Shown(name, text, notebook, f"{prefix}-{slug(name)}", data.get(name))
        for name, text in record.get(f"{kind}s", {}).items()
    ]


def article(
    notebooks: Sequence[Notebook], records: Mapping[str, Mapping[str, Any]], in_git: bool = False
) -> str:
    """`records` is by the notebook's name, and lacks those that are not built or not up to date."""
    pages = [(n, records[n.name]) for n in leading_first(notebooks, records) if n.name in records]
    findings = [item for page in pages for item in shown("headline", *page)]
    figures = [item for page in pages for item in shown("figure", *page)]
    sections = ledger.by_section(ledger.claims_of(pages))
    beyond, background = sections.pop(ledger.BEYOND), sections.pop(ledger.BACKGROUND)
    claims = [claim for own in sections.values() for claim in own]
    return TEMPLATES.get_template("article.md").render(
        to=Addresses(in_git),
        notebooks={notebook.name: notebook for notebook in notebooks},
        records=records,
        findings=findings,
        of_the_paper={f.name: f for f in findings if part_of(f.page) == COURSE},
        figures={figure.name: figure for figure in figures},
        exhibits=[Markup(record["exhibit"]) for _, record in pages if record.get("exhibit")],
        additions=[notebook for notebook in notebooks if part_of(notebook) == BEYOND],
        short_title=short_title,
        sections={title: own for title, own in sections.items() if own},
        claims=claims,
        failed=[claim for claim in claims if claim["verdict"] == FAILS],
        beyond=beyond,
        background=background,
        verdicts=ledger.verdicts,
        holds=HOLDS,
    )
