"""Simulate a scenario file's points, and tabulate them."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tddkit.files import csv_text
from tddkit.scenarios.file import Study
from tddkit.store import kept
from tddlib.engine.cost import NO_LIMIT
from tddlib.engine.evaluation import Case
from tddlib.engine.sweeps import over_drops, rows
from tddlib.result import Result, difference
from tddlib.scenario import Scenario
from tddlib.studies.ours import scheduler

QUICK_DRAWS = 100
NOISE = 2  # standard errors within which two rates are not told apart


def run_points(
    study: Study, indices: Sequence[int], quick: bool, workers: int = 1, keep: bool = False
) -> list[dict[str, Any]]:
    """One record for each point. A point's numbers do not depend on which job runs it."""
    if quick:
        study = replace(study, draws=min(study.draws or QUICK_DRAWS, QUICK_DRAWS), rtol=None)
    sampling = study.seed, study.draws, study.rtol
    cases = [Case(study.points[i], scheme, *sampling) for i in indices for scheme in study.schemes]
    fixed = results = kept.results(cases, workers, NO_LIMIT, keep)  # checked as the file was read
    if study.fair:
        results = kept.each(scheduler.fair_result, cases, workers, keep)
    records, width = [], len(study.schemes)
    for place, index in enumerate(indices):
        own = slice(place * width, (place + 1) * width)
        record = {"index": index, **_record(study, index, results[own])}
        if study.fair:
            record["unfair"] = [_user_rates(study.points[index], r) for r in fixed[own]]
        records.append(record)
    return records


def _user_rates(point: Scenario, result: Result) -> list[tuple[float, float]]:
    return list(zip(scheduler.delivered(point, result).tolist(), result.user_stderr, strict=True))


def _record(study: Study, index: int, results: Sequence[Result]) -> dict[str, Any]:
    point = study.points[index]

    def merit(result: Result) -> float:
        if study.fair:
            return scheduler.utility(point.user_weights, np.array(result.user_rates))
        return result.net_rate

    achievable = [i for i, result in enumerate(results) if not result.upper_bound]
    achievable.sort(key=lambda i: -merit(results[i]))
    table = rows(point, study.schemes, results, study.swept)
    more: dict[str, Any] = {"fairness": "proportional" if study.fair else "none"}
    more |= {key: value for key, value in study.settings[index].items() if key not in table[0]}
    leads = [
        (i, j, *difference(results[i], results[j]))
        for i, j in itertools.combinations([] if study.fair else achievable, 2)
        if results[i].scheme != results[j].scheme
    ]
    return {
        "rows": [row | more for row in table],
        "user_rates": [list(zip(r.user_rates, r.user_stderr, strict=True)) for r in results],
        "charges": [result.selection_charge for result in results],
        "leader": next(iter(achievable), None),
        "leads": leads,
        "ties": [(i, j) for i, j, *lead in leads if within_noise(*lead)],
    }


def within_noise(gap: float, stderr: float, errors: float = NOISE) -> bool:
    """Whether a difference of two rates is too small to call."""
    return abs(gap) <= errors * stderr + 1e-9


def table_of(records: Sequence[dict[str, Any]]) -> Any:
    """The table of `sweep`. A network's drops are averaged."""
    import pandas as pd

    def cell(value: Any) -> Any:
        return str(list(value)) if isinstance(value, tuple | list) else value

    frame = pd.DataFrame([row for record in records for row in record["rows"]]).map(cell)
    return over_drops(frame) if "drop" in frame else frame


def as_csv(records: Sequence[dict[str, Any]], quick: bool) -> str:
    """That table, and a column `build`."""
    frame = table_of(records)
    # Later columns follow those of the first format, which keep their places.
    frame.insert(frame.columns.get_loc("chosen") + 1, "build", "quick" if quick else "full")
    return csv_text(frame)
