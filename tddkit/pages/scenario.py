"""The page and the CSVs for a scenario file."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from tddkit.files import read_json, scenario_outputs, write
from tddkit.notebook.text import with_error
from tddkit.pages import advice, downloads, figures, weakest
from tddkit.pages.glossary import Glossary
from tddkit.pages.names import Names
from tddkit.pages.render import render
from tddkit.pages.site import site_details
from tddkit.pages.words import in_words, network_in_words, offset_in_words, shown
from tddkit.scenarios.file import Study
from tddkit.scenarios.run import DECIMALS, as_csv, table_of
from tddkit.scenarios.users import user_column, users_csv
from tddlib import Measured, Network, Scattering
from tddlib.extensions.networks import drops
from tddlib.extensions.networks.drops import beyond_noise, mean_over
from tddlib.extensions.networks.site import Site
from tddlib.plotting import is_weighted
from tddlib.points import OFFSET
from tddlib.registry import MOTION, SETTINGS, build
from tddlib.scenario import PAPERS_VALUES, System
from tddlib.schemes import resolve
from tddlib.studies.ours.scheduler import ROUNDS

TEMPLATES = {"grid": "network.html", "site": "site.html"}
LEAST_RATE = 0.01  # bit/symbol; if no user gets this much, no scheme is recommended
MOST_HELD = 20_000_000  # characters of the users' CSV; a longer copy would make the page slow


def scenario_report(name: str, study: Study, parts: Sequence[Path]) -> None:
    """Join the jobs' parts into the page, its CSV and its users' CSV."""
    jobs = [read_json(part) for part in parts]
    records = sorted((r for job in jobs for r in job["points"]), key=lambda r: r["index"])
    figures.prepare()
    names, step = Names(study.schemes), max(study.drops, 1)
    (page, rates_csv, of_users), made_with = scenario_outputs(name), jobs[0]["provenance"]
    points = [
        _point(study, records[start : start + step], names)
        for start in range(0, len(records), step)
    ]
    users_text = users_csv(study, records, made_with["quick"])
    table, rows = table_of(records), [row for record in records for row in record["rows"]]
    rate = "net weighted sum rate" if is_weighted(table) else "net sum rate"
    measured = [channel for channel in study.channels if isinstance(channel, Measured)]
    changed = [_unlike_the_paper(record["point"]) for record in points]
    render(
        TEMPLATES[points[0]["point"].layout.noun] if study.drops else "scenario.html",
        page,
        title=study.title,
        name=name,
        rates_csv=f"./{quote(name)}.csv",
        users_csv=f"./users/{quote(name)}.csv",
        users_text=users_text if len(users_text) <= MOST_HELD else "",
        study=study,
        records=points,
        figure=figures.rates(table, names),
        rate=rate,
        scatters=any(_scatters(record["point"]) for record in points),
        offset=_offset(study),
        weighted=is_weighted(table),
        findings=advice.what_to_choose(study, points, names, rate),
        as_given=advice.as_given(study, points),
        served_as_given=[bool(s and s.users_served) for s in map(resolve, study.schemes)],
        poorly_served=weakest.poorly_served(study, points),
        poor_share=weakest.POOR_SHARE,
        worth_naming=weakest.WORTH_NAMING,
        compared=sum(not row["upper_bound"] for row in records[0]["rows"]) > 1,
        stored=[(c.summary, figures.stored(c), downloads.survey(c)) for c in measured],
        names=names,
        joint=any(row.get("decoder") == "joint" for row in records[0]["rows"]),
        unlike_the_paper=_unlike_the_paper,
        changed_everywhere=[text for text in changed[0] if all(text in own for own in changed)],
        glossary=Glossary(table.scheme, [row["chosen"] for row in rows], names),
        noise=beyond_noise(study.drops),
        against_the_rest=advice.against_the_rest,
        shown=shown,
        network_in_words=network_in_words,
        in_words=in_words,
        with_error=with_error,
        rounds=ROUNDS,
        least_rate=LEAST_RATE,
        warnings=list(dict.fromkeys(text for job in jobs for text in job["warnings"])),
        record={**made_with, "seed": study.seed},
    )
    write(rates_csv, as_csv(records, made_with["quick"]))
    write(of_users, users_text)


def _point(study: Study, records: Sequence[dict[str, Any]], names: Names) -> dict[str, Any]:
    """One point of the page, from the records of its drops. Users' rates are those of their CSV."""
    point = study.sweep.points[records[0]["index"]]
    system, rates = build(point, quiet=True), user_column(records, "net_rate")
    where = ", ".join(in_words(key, point.changes[key]) for key in study.swept)
    first: dict[str, Any] = records[0] | {"point": system, "where": _capital(where)}
    same_users = isinstance(getattr(system, "layout", None), Site)
    return (_over_drops([first, *records[1:]], names, study.fair) if study.drops else first) | {
        "changes": point.changes,
        "settings": first["rows"][0],
        "motion": [in_words(key, point.values[key]) for key in MOTION if key in point.values],
        "snrs": _snrs(records),
        "gets_through": rates.max() >= LEAST_RATE,
        "everyone": rates.shape[2],
        "reached": (rates > 0).sum(axis=2).mean(axis=1).tolist(),
        "mean_rates": weakest.mean_rates(records),
        "weakest": weakest.weakest_users(records, same_users),
    }


def _over_drops(records: Sequence[dict[str, Any]], names: Names, fair: bool) -> dict[str, Any]:
    """One point of a network's page, from the records of its drops."""
    first, rows = records[0], table_of(records).to_dict("records")
    network = first["point"]
    net = np.array([[row["net_rate"] for row in record["rows"]] for record in records]).T
    merits = np.mean([record["merits"] for record in records], axis=0)
    able = sorted(
        (i for i, row in enumerate(rows) if not row["upper_bound"]),
        key=lambda i: -round(merits[i], DECIMALS),
    )
    leads = [(i, j, *mean_over(net[i] - net[j])) for i, j in itertools.combinations(able, 2)]
    leader = next(iter(able), None)
    if isinstance(network.layout, Site):
        details = site_details(network.layout, records, rows, leader, names)
    else:
        details = _grid_details(records, rows, names)
    if len(records) == 1 or fair:  # a scheduler's leader need not have the highest sum
        leads = first["leads"]
    if len(records) > 1:
        details["by_drop"] = net
    return first | {"rows": rows, "leader": leader, "leads": leads, "merits": merits} | details


def _grid_details(
    records: Sequence[dict[str, Any]], rows: Sequence[dict[str, Any]], names: Names
) -> dict[str, Any]:
    """Its figure, and its rows with each cell's rate and the 5% user's."""
    network, detailed = records[0]["point"], []
    rates = user_column(records, "net_rate")
    for row, own in zip(rows, rates, strict=True):
        cells = own.reshape(len(own), network.cells, -1).sum(axis=2)
        more = {"percentile": drops.weakest(own), "by_cell": [*map(mean_over, cells.T)]}
        detailed.append(row | more)
    return {
        "rows": detailed,
        "figure": figures.network(network.layout, names, rates),
        "places": downloads.grid_places(network.layout),
    }


def _snrs(records: Sequence[dict[str, Any]]) -> dict[str, np.ndarray]:
    """The least, median and highest SNR of a point's real users, to their own stations, in dB."""
    return {
        SETTINGS[name].label: np.quantile([r["users"][0][name] for r in records], [0, 0.5, 1])
        for name in ("forward_snr_db", "reverse_snr_db")
    }


def _offset(study: Study) -> str:
    """Where the reverse SNR stands against the forward one, if the file ties them together."""
    below_db = study.sweep.points[0].values.get(OFFSET.name)
    return "" if below_db is None else offset_in_words(below_db)


def _scatters(system: System) -> bool:
    """Whether its channels have local scattering."""
    if isinstance(system, Network):
        return system.angle_deg is not None
    return isinstance(getattr(system, "channel", None), Scattering)


def _unlike_the_paper(system: System) -> list[str]:
    """Its delay and calibration in words, where they are not the paper's."""
    values = {name: getattr(system, name) for name in PAPERS_VALUES}
    return [in_words(name, value) for name, value in values.items() if value != PAPERS_VALUES[name]]


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
