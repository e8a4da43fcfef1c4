"""The front page: what was reproduced, the way in, and the ledger of claims."""

import html
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from tddkit.files import FRONT_PAGE, read_json, scenario_page
from tddkit.notebook.claims import (
    CONDITIONAL,
    FAILS,
    HOLDS,
    NOT_JUDGED,
    UNDECIDED,
    listing,
    place_in_words,
)
from tddkit.pages.order import OURS, leading_first
from tddkit.pages.render import render
from tddkit.project import Notebook, is_replication

TITLE = "A replication of Jose, Ashikhmin, Whiting and Vishwanath (2011)"
ORDER = (FAILS, UNDECIDED, CONDITIONAL, NOT_JUDGED, HOLDS)
PLURAL = {
    HOLDS: "hold",
    CONDITIONAL: "hold with a condition",
    FAILS: "do not hold",
    UNDECIDED: "are undecided",
    NOT_JUDGED: "were not judged",
}
# The pages that its introduction points to, if the project has them.
GUIDES = {
    "start": "00_the_paper_by_hand",
    "explorer": "24_explorer",
    "index": "98_index",
    "bibliography": "99_bibliography",
}
BEYOND = "Beyond the paper"
BACKGROUND = "Sections I to III-A: the background"  # known facts, not results of the paper
SECTIONS = {  # by how a claim's place in the paper begins
    BACKGROUND: r"II?\b|III-A\b|Remark [12]\b",
    "Section III: reverse pilots only": r"III\b|Remark [3-7]\b|Theorem [123]\b",
    "Section IV: forward pilots too": r"IV\b|Remark (8|9|10)\b|Theorem 4\b",
    "Section V: the upper bound": r"V\b|Theorem 5\b",
    "Sections VI and VII: the numerical results": r"VII?\b|Fig\.|Table I\b",
    BEYOND: r"",
}


def _trouble(section: tuple[str, list[dict[str, str]]]) -> tuple[int, int]:
    """By failures, and then by conditions."""
    verdicts = Counter(claim["verdict"] for claim in section[1])
    return -verdicts[FAILS], -verdicts[CONDITIONAL]


def _counted(verdict: str, count: int) -> str:
    if count > 1:
        return f"{count} {PLURAL[verdict]}"
    return f"1 is {verdict}" if verdict in (UNDECIDED, NOT_JUDGED) else f"1 {verdict}"


def _in_words(tally: Counter[str]) -> str:
    return listing([_counted(verdict, tally[verdict]) for verdict in PLURAL if tally[verdict]], "")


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
) -> None:
    """`marks` says, by its path, what is wrong with a page. Such a page's results are left out."""
    pages = [(n, read_json(n.record)) for n in notebooks if str(n.page) not in marks]
    if len({(record["quick"], record.get("code")) for _, record in pages}) > 1:
        raise ValueError(
            "the reports mix quick and full results, or versions of the code: "
            "run `snakemake all --forceall`"
        )
    claims = [
        {"text": text, "page": notebook, "place": place_in_words(claim["where"]), **claim}
        for notebook, record in pages
        for text, claim in record.get("claims", {}).items()
    ]
    claims.sort(key=lambda c: ORDER.index(c["verdict"]) if c["verdict"] in ORDER else 0)
    sections: dict[str, list[dict[str, str]]] = {title: [] for title in SECTIONS}
    for claim in claims:
        title = next(t for t, start in SECTIONS.items() if re.match(start, claim["where"]))
        sections[title].append(claim)
    beyond, background = sections.pop(BEYOND), sections.pop(BACKGROUND)
    tally = Counter(claim["verdict"] for own in sections.values() for claim in own)
    records = {notebook.name: record for notebook, record in pages}
    ordered = leading_first(notebooks, records)
    figures = [
        {
            "name": name,
            "caption": caption,
            "page": notebook,
            "data": record.get("figure_data", {}).get(name),
        }
        for notebook, record in pages
        for name, caption in record.get("figures", {}).items()
        if re.fullmatch(r"fig\d+", name)
    ]
    shared = {key: "; ".join(sorted({r[key] for _, r in pages})) for key in ("versions", "commit")}
    edited = sorted({file for _, record in pages for file in record.get("edited", [])})
    paper = is_replication(notebooks)
    own_title = notebooks[0].title if notebooks else "Scenario reports"
    render(
        "index.html" if paper else "own_front.html",
        FRONT_PAGE,
        title=TITLE if paper else own_title,
        every_page=pages,
        claims=claims,
        study_commit=study_commit,
        pages=[
            (n, records[n.name])
            for n in ordered
            if n.name in records and not n.title.startswith(OURS)
        ],
        beyond=beyond,
        background=background,
        background_verdicts=_in_words(Counter(claim["verdict"] for claim in background)),
        contents=notebooks,
        guides={name: n.page for name, stem in GUIDES.items() for n in notebooks if n.name == stem},
        extensions=[n for n in ordered if n.title.startswith(OURS)],
        records=records,
        left_out=[n for n in notebooks if str(n.page) in marks],
        marks=marks,
        under_way=under_way,
        paper_alone=paper_alone,
        refusals=refusals,
        sections=dict(sorted(((t, own) for t, own in sections.items() if own), key=_trouble)),
        tally=tally,
        verdicts=_in_words(tally),
        holds=HOLDS,
        figures=sorted(figures, key=lambda figure: int(str(figure["name"])[3:])),
        scenarios={name: scenario_page(name) for name in scenarios},
        titles={name: _title(scenario_page(name), marks) for name in scenarios},
        record={"quick": any(record["quick"] for _, record in pages), "edited": edited, **shared},
    )
