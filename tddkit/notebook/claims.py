"""Verdicts on the paper's claims."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

HOLDS = "holds"
CONDITIONAL = "holds with a condition"
FAILS = "does not hold"
NOT_JUDGED = "not judged"
UNDECIDED = "undecided"
# The claims whose verdict differs between seeds, as `benchmarks/run.py seeds` found them.
UNSTEADY = Path(__file__).with_name("undecided.csv")


def unsteady() -> dict[str, str]:
    """Each such claim's verdicts on the seeds that were tried."""
    with UNSTEADY.open(encoding="utf-8", newline="") as file:
        return {row["claim"]: row["verdicts"] for row in csv.DictReader(file)}


def place_in_words(where: str) -> str:
    """A claim's place in the paper, with "Section" before each bare number such as III-A."""
    return re.sub(r"(^|, )([IV]+(-[A-Z])?)(?=,|$)", r"\1Section \2", where)


def judge(everywhere: object, somewhere: object = False) -> str:
    """The verdict on a claim that is true as stated, or true in part of its range, or neither."""
    return HOLDS if everywhere else CONDITIONAL if somewhere else FAILS


def judge_each(cases: Iterable[object]) -> str:
    """The verdict on a claim that may be true in only a part of its range.

    The evidence must name that part, as `text.cases` does. A theorem or an identity has no such
    part, and takes `judge(all(cases))`.
    """
    outcomes = list(cases)
    if not outcomes:
        raise ValueError("a claim needs at least one case to be judged on")
    return judge(all(outcomes), any(outcomes))


def listing(values: Iterable[object], form: str = "g") -> str:
    """Numbers as a phrase: "5, 10 and 15", or "none"."""
    words = [format(value, form) for value in values]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "none"
