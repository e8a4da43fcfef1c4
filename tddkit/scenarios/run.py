"""Simulate a scenario file's points, and tabulate them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tddkit.files import csv_text
from tddkit.scenarios.file import Study
from tddkit.store import kept
from tddlib.engine.cost import NO_LIMIT
from tddlib.engine.evaluation import Case
from tddlib.engine.sweeps import rows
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
        record = {"index": index, **_record(study, study.points[index], results[own])}
        record["unfair"] = [_user_rates(study.points[index], r) for r in fixed[own]] * study.fair
        records.append(record)
    return records


def _user_rates(point: Scenario, result: Result) -> list[tuple[float, float]]:
    return list(zip(scheduler.delivered(point, result).tolist(), result.user_stderr, strict=True))


def _record(study: Study, point: Scenario, results: Sequence[Result]) -> dict[str, Any]:
    def merit(result: Result) -> float:
        if study.fair:
            return scheduler.utility(point.user_weights, np.array(result.user_rates))
        return result.net_rate

    achievable = [i for i, result in enumerate(results) if not result.upper_bound]
    achievable.sort(key=lambda i: -merit(results[i]))
    fairness = {"fairness": "proportional" if study.fair else "none"}
    return {
        "rows": [row | fairness for row in rows(point, study.schemes, results, study.swept)],
        "user_rates": [list(zip(r.user_rates, r.user_stderr, strict=True)) for r in results],
        "charges": [result.selection_charge for result in results],
        "leader": next(iter(achievable), None),
        "ties": [
            (i, j)
            for place, i in enumerate(achievable)
            for j in achievable[place + 1 :]
            if not study.fair
            and results[i].scheme != results[j].scheme
            and _within_noise(results[i], results[j])
        ],
    }


def _within_noise(first: Result, second: Result) -> bool:
    if first.draws == second.draws:
        gap, stderr = difference(first, second)
    else:
        gap, stderr = first.net_rate - second.net_rate, (first.stderr**2 + second.stderr**2) ** 0.5
    return abs(gap) <= NOISE * stderr + 1e-9 * first.net_rate


def as_csv(records: Sequence[dict[str, Any]], quick: bool) -> str:
    """The table of `sweep`, and a column `build`."""
    import pandas as pd

    table = [
        {key: list(value) if isinstance(value, tuple) else value for key, value in row.items()}
        for record in records
        for row in record["rows"]
    ]
    frame = pd.DataFrame(table)
    # Later columns follow those of the first format, which keep their places.
    frame.insert(frame.columns.get_loc("chosen") + 1, "build", "quick" if quick else "full")
    return csv_text(frame)
