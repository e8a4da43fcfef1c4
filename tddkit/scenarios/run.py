"""Simulate a scenario file's points, and tabulate them."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tddkit.files import csv_text
from tddkit.scenarios.columns import in_order
from tddkit.scenarios.file import Study
from tddkit.store import kept
from tddlib.engine.cases import Case
from tddlib.engine.cost import NO_LIMIT
from tddlib.engine.dispatch import evaluate_cases
from tddlib.registry import Network, build, user_table
from tddlib.result import Result, difference
from tddlib.scenario import Scenario
from tddlib.studies.ours import scheduler
from tddlib.tables import over_drops

if TYPE_CHECKING:
    import pandas as pd

QUICK_DRAWS = 100
DECIMALS = 9  # schemes that differ only past this are equal, and the first listed leads
NOISE = 2  # standard errors within which two rates are not told apart


def run_points(
    study: Study, indices: Sequence[int], quick: bool, workers: int = 1, keep: bool = False
) -> list[dict[str, Any]]:
    """One record for each point. A point's numbers do not depend on which job runs it."""
    if quick:
        study = replace(study, draws=min(study.draws or QUICK_DRAWS, QUICK_DRAWS), rtol=None)
    sampling = study.seed, study.draws, study.rtol
    points = study.sweep.points
    cases = [Case(points[i], scheme, *sampling) for i in indices for scheme in study.schemes]
    compute = kept.results if keep else evaluate_cases
    fixed = results = compute(cases, workers, max_hours=NO_LIMIT)  # checked as the file was read
    if study.fair:
        tasks = [(build(case.scenario, quiet=True), case.scheme, *sampling) for case in cases]
        results = kept.each(scheduler.fair_result, tasks, workers, keep)
    records, width = [], len(study.schemes)
    for place, index in enumerate(indices):
        own = slice(place * width, (place + 1) * width)
        system = build(points[index], quiet=True)
        assert isinstance(system, Scenario | Network)
        record = {"index": index, **_record(study, index, results[own])}
        users = [user_table(system, result) for result in results[own]]
        record["users"] = [table.to_dict("list") for table in users]
        record["user_rates"] = [*map(_with_errors, users)]
        if study.fair:
            record["unfair"] = [_with_errors(user_table(system, result)) for result in fixed[own]]
        records.append(record)
    return records


def _with_errors(users: "pd.DataFrame") -> list[tuple[float, float]]:
    return list(zip(users.net_rate, users.stderr, strict=True))


def _record(study: Study, index: int, results: Sequence[Result]) -> dict[str, Any]:
    point = study.sweep.points[index]

    def merit(result: Result) -> float:
        if study.fair:
            return scheduler.utility(
                build(point, quiet=True).user_weights, np.array(result.user_rates)
            )
        return result.net_rate

    achievable = [i for i, result in enumerate(results) if not result.upper_bound]
    achievable.sort(key=lambda i: -round(merit(results[i]), DECIMALS))
    table = study.sweep.rows(point, results)
    more = {"fairness": "proportional" if study.fair else "none"}
    leads = [
        (i, j, *difference(results[i], results[j]))
        for i, j in itertools.combinations([] if study.fair else achievable, 2)
        if results[i].scheme != results[j].scheme
    ]
    return {
        "rows": [row | more for row in table],
        "charges": [result.selection_charge for result in results],
        "merits": [merit(result) for result in results],
        "leader": next(iter(achievable), None),
        "leads": leads,
        "ties": [(i, j) for i, j, *lead in leads if within_noise(*lead)],
    }


def within_noise(gap: float, stderr: float, errors: float = NOISE) -> bool:
    """Whether a difference of two rates is too small to call."""
    return abs(gap) <= errors * stderr + 1e-9


def as_cell(value: Any) -> Any:
    """A table holds a list as text."""
    return str(list(value)) if isinstance(value, tuple | list) else value


def table_of(records: Sequence[dict[str, Any]]) -> Any:
    """The table of `sweep`. A network's drops are averaged."""
    import pandas as pd

    frame = pd.DataFrame([row for record in records for row in record["rows"]]).map(as_cell)
    return over_drops(frame) if "drop" in frame else frame


def as_csv(records: Sequence[dict[str, Any]], quick: bool) -> str:
    """That table, and a column `build`."""
    frame = table_of(records)
    frame.insert(frame.columns.get_loc("chosen") + 1, "build", "quick" if quick else "full")
    return csv_text(in_order(frame))
