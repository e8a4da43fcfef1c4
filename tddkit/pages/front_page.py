"""The front page: what was reproduced, the way in, and the ledger of claims."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from tddkit.files import FRONT_PAGE, read_json, scenario_page
from tddkit.notebook.claims import CONDITIONAL, FAILS, HOLDS, NOT_JUDGED, UNDECIDED, listing
from tddkit.pages.render import render
from tddkit.project import Notebook

ORDER = (FAILS, UNDECIDED, CONDITIONAL, NOT_JUDGED, HOLDS)
PLURAL = {
    HOLDS: "hold",
    CONDITIONAL: "hold with a condition",
    FAILS: "do not hold",
    UNDECIDED: "are undecided",
    NOT_JUDGED: "were not judged",
}
BEYOND = "Beyond the paper"
OURS = "Our extension: "  # how the title of such a notebook begins
SECTIONS = {  # by how a claim's place in the paper begins
    "Sections I and II: the model": r"II?\b|Remark [12]\b",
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


def front_page(
    notebooks: Sequence[Notebook],
    scenarios: Sequence[str],
    refusals: Sequence[str],
    marks: Mapping[str, str],
    under_way: bool = False,
) -> None:
    """`marks` says, by its path, what is wrong with a page. Such a page's results are left out."""
    pages = [(n, read_json(n.record)) for n in notebooks if str(n.page) not in marks]
    if len({(record["quick"], record.get("code")) for _, record in pages}) > 1:
        raise ValueError(
            "the reports mix quick and full results, or versions of the code: "
            "run `snakemake all --forceall`"
        )
    claims = [
        {"text": text, "page": notebook, **claim}
        for notebook, record in pages
        for text, claim in record.get("claims", {}).items()
    ]
    claims.sort(key=lambda c: ORDER.index(c["verdict"]) if c["verdict"] in ORDER else 0)
    sections: dict[str, list[dict[str, str]]] = {title: [] for title in SECTIONS}
    for claim in claims:
        title = next(t for t, start in SECTIONS.items() if re.match(start, claim["where"]))
        sections[title].append(claim)
    tally = Counter(claim["verdict"] for claim in claims if claim not in sections[BEYOND])
    figures = [
        {"name": name, "caption": caption, "page": notebook}
        for notebook, record in pages
        for name, caption in record.get("figures", {}).items()
        if re.fullmatch(r"fig\d+", name)
    ]
    shared = {key: "; ".join(sorted({r[key] for _, r in pages})) for key in ("versions", "commit")}
    render(
        "index.html",
        FRONT_PAGE,
        title="A replication of Jose, Ashikhmin, Whiting and Vishwanath (2011)",
        pages=[page for page in pages if not page[0].title.startswith(OURS)],
        beyond=sections.pop(BEYOND),
        contents=[n for n in notebooks if not n.title.startswith(OURS)],
        extensions=[n for n in notebooks if n.title.startswith(OURS)],
        records={notebook.name: record for notebook, record in pages},
        left_out=[n for n in notebooks if str(n.page) in marks],
        marks=marks,
        under_way=under_way,
        refusals=refusals,
        sections=dict(sorted(((t, own) for t, own in sections.items() if own), key=_trouble)),
        tally=tally,
        verdicts=listing([_counted(v, tally[v]) for v in PLURAL if tally[v]], ""),
        holds=HOLDS,
        figures=sorted(figures, key=lambda figure: int(str(figure["name"])[3:])),
        scenarios={name: scenario_page(name) for name in scenarios},
        record={"quick": any(record["quick"] for _, record in pages), **shared},
    )
