"""Simulate a scenario file's points, and tabulate them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tddlib.engine.evaluation import evaluate_all
from tddlib.engine.sweeps import rows
from tddlib.result import Result, difference
from tddlib.scenario import Scenario
from tddlib.workflow.scenario_file import Study

QUICK_DRAWS = 100
NOISE = 2  # standard errors within which two rates are not told apart


def run_points(study: Study, indices: Sequence[int], quick: bool) -> list[dict[str, Any]]:
    """One record for each point. A point's numbers do not depend on which job runs it."""
    if quick:
        study = replace(study, draws=min(study.draws or QUICK_DRAWS, QUICK_DRAWS), rtol=None)
    return [{"index": index, **_run(study, study.points[index])} for index in indices]


def _run(study: Study, point: Scenario) -> dict[str, Any]:
    results = evaluate_all(
        point, study.schemes, seed=study.seed, draws=study.draws, rtol=study.rtol
    )
    achievable = [i for i, result in enumerate(results) if not result.upper_bound]
    achievable.sort(key=lambda i: -results[i].net_rate)
    return {
        "rows": rows(point, study.schemes, results),
        "user_rates": [list(zip(r.user_rates, r.user_stderr, strict=True)) for r in results],
        "charges": [result.selection_charge for result in results],
        "leader": next(iter(achievable), None),
        "ties": [
            (i, j)
            for place, i in enumerate(achievable)
            for j in achievable[place + 1 :]
            if results[i].scheme != results[j].scheme and _within_noise(results[i], results[j])
        ],
    }


def _within_noise(first: Result, second: Result) -> bool:
    if first.draws == second.draws:
        gap, stderr = difference(first, second)
    else:
        gap, stderr = first.net_rate - second.net_rate, (first.stderr**2 + second.stderr**2) ** 0.5
    return abs(gap) <= NOISE * stderr + 1e-9 * first.net_rate


def as_csv(records: Sequence[dict[str, Any]], quick: bool) -> str:
    """The table of `sweep`, and a column `build`. It holds no text that the user wrote."""
    import pandas as pd

    table = [
        {key: list(value) if isinstance(value, tuple) else value for key, value in row.items()}
        for record in records
        for row in record["rows"]
    ]
    frame = pd.DataFrame(table).assign(build="quick" if quick else "full")
    return frame.to_csv(index=False, lineterminator="\n")
