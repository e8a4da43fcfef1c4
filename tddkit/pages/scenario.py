"""The page and the CSV for a scenario file."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tddkit.files import REPORTS, read_json, write
from tddkit.notebook.text import with_error
from tddkit.pages import figures
from tddkit.pages.render import render
from tddkit.scenarios.file import Study
from tddkit.scenarios.run import as_csv, table_of, within_noise
from tddlib import Measured, Scattering
from tddlib.extensions.networks.drops import beyond_noise, mean_over, weakest
from tddlib.plotting import in_words
from tddlib.studies.ours.scheduler import ROUNDS

POWERS = {
    "block": "unit power in every block, as in the paper",
    "beam": "the same power for each beam, in every block",
    "average": "unit power on average",
    "equal": "the same mean power for each beam",
    "max-min": "long-term powers that even out the users’ rates",
}


def scenario_report(name: str, study: Study, parts: Sequence[Path]) -> None:
    """Join the jobs' parts into reports/scenarios/NAME.html and NAME.csv."""
    jobs = [read_json(part) for part in parts]
    records = sorted((r for job in jobs for r in job["points"]), key=lambda r: r["index"])
    for record, point, settings in zip(records, study.points, study.settings, strict=True):
        where = ", ".join(in_words(key, _shown(value, key)) for key, value in settings.items())
        record |= {"point": point, "where": where[:1].upper() + where[1:]}
    figures.prepare()
    powers = dict.fromkeys(getattr(scheme, "power", "block") for scheme in study.schemes)
    channels = dict.fromkeys(getattr(point, "channel", None) for point in study.points)
    folder, made_with, step = REPORTS / "scenarios", jobs[0]["provenance"], max(study.drops, 1)
    groups = [records[start : start + step] for start in range(0, len(records), step)]
    render(
        "network.html" if study.drops else "scenario.html",
        folder / f"{name}.html",
        title=study.title,
        name=name,
        study=study,
        records=[_over_drops(group) for group in groups] if study.drops else records,
        figure=figures.rates(table_of(records)),
        stored=[(c.summary, figures.stored(c)) for c in channels if isinstance(c, Measured)],
        power="; ".join(f"“{power}”, {POWERS[power]}" for power in powers),
        noise=beyond_noise(study.drops),
        within_noise=within_noise,
        shown=_shown,
        in_words=in_words,
        with_error=with_error,
        rounds=ROUNDS,
        warnings=list(dict.fromkeys(text for job in jobs for text in job["warnings"])),
        record={**made_with, "seed": study.seed},
    )
    write(folder / f"{name}.csv", as_csv(records, made_with["quick"]))


def _over_drops(records: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """One point of a network's page, from the records of its drops."""
    first, rows = records[0], table_of(records).to_dict("records")
    network = first["point"]
    net = np.array([[row["net_rate"] for row in record["rows"]] for record in records]).T
    users = np.array([record["user_rates"] for record in records])[..., 0].swapaxes(0, 1)
    for row, own in zip(rows, users, strict=True):
        cells = own.reshape(len(own), network.cells, -1).sum(axis=2)
        row |= {"weakest": weakest(own), "cells": [mean_over(cell) for cell in cells.T]}
    able = sorted(
        (i for i, row in enumerate(rows) if not row["upper_bound"]), key=lambda i: -net[i].mean()
    )
    leads = [(i, j, *mean_over(net[i] - net[j])) for i, j in itertools.combinations(able, 2)]
    return first | {
        "rows": rows,
        "leader": next(iter(able), None),
        "leads": leads if len(records) > 1 else first["leads"],
        "figure": figures.network(network.layout, [row["scheme"] for row in rows], users),
    }


def _shown(value: Any, key: str = "") -> str:
    """A setting's value in words."""
    if isinstance(value, Scattering):
        numbers = [in_words(k, _shown(v)) for k, v in vars(value).items() if v and k != "array"]
        return f"local scattering on a {value.array}: {'; '.join(numbers)}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_shown, value))}]"
    if value is None:
        return "chosen for each scheme" if key == "training" else "independent Rayleigh fading"
    return f"{value:g}" if isinstance(value, int | float) else getattr(value, "label", str(value))
