"""The claims of all pages, by the part of the paper that makes them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from tddkit.notebook.claims import (
    CONDITIONAL,
    FAILS,
    HOLDS,
    NOT_JUDGED,
    UNDECIDED,
    listing,
    place_in_words,
)
from tddkit.project import Notebook

Claim = dict[str, Any]

ORDER = (FAILS, UNDECIDED, CONDITIONAL, NOT_JUDGED, HOLDS)
PLURAL = {
    HOLDS: "hold",
    CONDITIONAL: "hold with a condition",
    FAILS: "do not hold",
    UNDECIDED: "are undecided",
    NOT_JUDGED: "were not judged",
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


def claims_of(pages: Iterable[tuple[Notebook, Mapping[str, Any]]]) -> list[Claim]:
    """Those in the pages' records, with the failures first."""
    claims = [
        {"text": text, "page": notebook, "place": place_in_words(claim["where"]), **claim}
        for notebook, record in pages
        for text, claim in record.get("claims", {}).items()
    ]
    return sorted(claims, key=lambda c: ORDER.index(c["verdict"]) if c["verdict"] in ORDER else 0)


def by_section(claims: Iterable[Claim]) -> dict[str, list[Claim]]:
    """Under each title of `SECTIONS`."""
    sections: dict[str, list[Claim]] = {title: [] for title in SECTIONS}
    for claim in claims:
        title = next(t for t, start in SECTIONS.items() if re.match(start, claim["where"]))
        sections[title].append(claim)
    return sections


def _counted(verdict: str, count: int) -> str:
    if count > 1:
        return f"{count} {PLURAL[verdict]}"
    return f"1 is {verdict}" if verdict in (UNDECIDED, NOT_JUDGED) else f"1 {verdict}"


def verdicts(claims: Iterable[Claim]) -> str:
    """Such as "3 hold and 1 does not hold"."""
    tally = Counter(claim["verdict"] for claim in claims)
    return listing([_counted(verdict, tally[verdict]) for verdict in PLURAL if tally[verdict]], "")
