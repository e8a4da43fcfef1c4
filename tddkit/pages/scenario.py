"""The page and the CSV for a scenario file."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tddkit.files import REPORTS, read_json, write
from tddkit.notebook.text import with_error
from tddkit.pages import figures
from tddkit.pages.names import Names, conventions
from tddkit.pages.render import render
from tddkit.scenarios.file import Study
from tddkit.scenarios.run import DECIMALS, as_csv, table_of, within_noise
from tddlib import Measured, Scattering
from tddlib.extensions.networks.drops import beyond_noise, mean_over, weakest
from tddlib.registry import SETTINGS, build
from tddlib.scenario import PAPERS_VALUES, System
from tddlib.studies.ours.scheduler import ROUNDS

LEAST_RATE = 0.01  # bit/symbol; if no user gets this much, no scheme is recommended


def scenario_report(name: str, study: Study, parts: Sequence[Path]) -> None:
    """Join the jobs' parts into reports/scenarios/NAME.html and NAME.csv."""
    jobs = [read_json(part) for part in parts]
    records = sorted((r for job in jobs for r in job["points"]), key=lambda r: r["index"])
    figures.prepare()
    names, step = Names(study.schemes), max(study.drops, 1)
    folder, made_with = REPORTS / "scenarios", jobs[0]["provenance"]
    shown: list[dict[str, Any]] = []
    for start in range(0, len(records), step):
        point = study.sweep.points[start]
        where = ", ".join(in_words(key, point.changes[key]) for key in study.swept)
        first = records[start] | {"point": build(point, quiet=True), "where": _capital(where)}
        group = [first, *records[start + 1 : start + step]]
        record = _over_drops(group, names) if study.drops else first
        most = max(rate for own in group for rates in own["user_rates"] for rate, _ in rates)
        shown.append(record | {"gets_through": most >= LEAST_RATE, "snrs": _snrs(study, start)})
    changed = [_unlike_the_paper(record["point"]) for record in shown]
    render(
        "network.html" if study.drops else "scenario.html",
        folder / f"{name}.html",
        title=study.title,
        name=name,
        study=study,
        records=shown,
        figure=figures.rates(table_of(records), names),
        stored=[(c.summary, figures.stored(c)) for c in study.channels if isinstance(c, Measured)],
        names=names,
        joint=any(row.get("decoder") == "joint" for row in records[0]["rows"]),
        unlike_the_paper=_unlike_the_paper,
        changed_everywhere=[text for text in changed[0] if all(text in own for own in changed)],
        conventions=conventions(row["chosen"] for record in records for row in record["rows"]),
        noise=beyond_noise(study.drops),
        within_noise=within_noise,
        shown=_shown,
        in_words=in_words,
        with_error=with_error,
        rounds=ROUNDS,
        least_rate=LEAST_RATE,
        warnings=list(dict.fromkeys(text for job in jobs for text in job["warnings"])),
        record={**made_with, "seed": study.seed},
    )
    write(folder / f"{name}.csv", as_csv(records, made_with["quick"]))


def _over_drops(records: Sequence[dict[str, Any]], names: Names) -> dict[str, Any]:
    """One point of a network's page, from the records of its drops."""
    first, rows = records[0], table_of(records).to_dict("records")
    network = first["point"]
    net = np.array([[row["net_rate"] for row in record["rows"]] for record in records]).T
    users = np.array([record["user_rates"] for record in records])[..., 0].swapaxes(0, 1)
    for row, own in zip(rows, users, strict=True):
        cells = own.reshape(len(own), network.cells, -1).sum(axis=2)
        row |= {"weakest": weakest(own), "cells": [mean_over(cell) for cell in cells.T]}
    able = sorted(
        (i for i, row in enumerate(rows) if not row["upper_bound"]),
        key=lambda i: -round(net[i].mean(), DECIMALS),
    )
    leads = [(i, j, *mean_over(net[i] - net[j])) for i, j in itertools.combinations(able, 2)]
    return first | {
        "rows": rows,
        "leader": next(iter(able), None),
        "leads": leads if len(records) > 1 else first["leads"],
        "figure": figures.network(network.layout, names, users),
    }


def _snrs(study: Study, start: int) -> dict[str, np.ndarray]:
    """The least, median and highest SNR of a point's users, to their own stations, in dB."""
    found: dict[str, list[np.ndarray]] = {"forward_snr_db": [], "reverse_snr_db": []}
    for point in study.sweep.points[start : start + max(study.drops, 1)]:
        system = build(point, quiet=True)
        for name, values in found.items():
            snrs = getattr(system, name)
            values.append(np.einsum("lkl->lk", snrs) if study.drops else np.array(snrs))
    return {SETTINGS[n].label: np.quantile(values, [0, 0.5, 1]) for n, values in found.items()}


def _unlike_the_paper(system: System) -> list[str]:
    """Its delay and calibration in words, where they are not the paper's."""
    values = {name: getattr(system, name) for name in PAPERS_VALUES}
    return [in_words(name, value) for name, value in values.items() if value != PAPERS_VALUES[name]]


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(key: str, value: object) -> str:
    """A setting, with its value and unit."""
    text = _shown(value, key)
    return f"{SETTINGS[key].words}: {text}" if value is None else SETTINGS[key].in_words(text)


def _shown(value: Any, key: str = "") -> str:
    """A setting's value in words."""
    if isinstance(value, Scattering):
        numbers = [in_words(k, v) for k, v in vars(value).items() if v and k != "array"]
        return f"local scattering on a {value.array}: {'; '.join(numbers)}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_shown, value))}]"
    if value is None:
        return "chosen for each scheme" if key == "training" else "independent Rayleigh fading"
    return f"{value:g}" if isinstance(value, int | float) else getattr(value, "label", str(value))
