"""The page and the CSV for a scenario file."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

from tddkit.files import REPORTS, read_json, write
from tddkit.notebook.text import with_error
from tddkit.pages.render import render
from tddkit.scenarios.file import Study
from tddkit.scenarios.run import NOISE, as_csv
from tddlib.engine.sweeps import PAPERS_MODEL
from tddlib.plotting import plain_text, plot_sweep, scheme_style, use_theme
from tddlib.scenario import Scenario
from tddlib.studies.ours.scheduler import ROUNDS


def scenario_report(name: str, study: Study, parts: Sequence[Path]) -> None:
    """Join the jobs' parts into reports/scenarios/NAME.html and NAME.csv."""
    jobs = [read_json(part) for part in parts]
    records = sorted((r for job in jobs for r in job["points"]), key=lambda r: r["index"])
    made_with = jobs[0]["provenance"]
    for record, point in zip(records, study.points, strict=True):
        record["point"] = point
        record["where"] = ", ".join(f"{k} = {_shown(_setting(point, k))}" for k in study.swept)
    folder = REPORTS / "scenarios"
    render(
        "scenario.html",
        folder / f"{name}.html",
        title=study.title,
        name=name,
        study=study,
        records=records,
        figure=_figure(study, records),
        noise=NOISE,
        shown=_shown,
        with_error=with_error,
        rounds=ROUNDS,
        warnings=list(dict.fromkeys(text for job in jobs for text in job["warnings"])),
        record={**made_with, "seed": study.seed},
    )
    write(folder / f"{name}.csv", as_csv(records, made_with["quick"]))


def _setting(point: Scenario, name: str) -> Any:
    if name == "channel":
        return point.channel.label if point.channel else PAPERS_MODEL
    return getattr(point if hasattr(point, name) else point.channel, name)


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return "chosen for each scheme" if value is None else f"{value:g}"


def _figure(study: Study, records: Sequence[dict[str, Any]]) -> str:
    """A PNG in base 64: lines for a sweep, and bars for a single point."""
    plt.switch_backend("agg")
    use_theme()
    frame = pd.DataFrame([row for record in records for row in record["rows"]])
    if len(records) > 1:
        plot_sweep(frame)
    else:
        ax = plt.subplots(figsize=(7.2, 1 + 0.4 * len(frame)))[1]
        colours = [scheme_style(name)["color"] for name in frame.scheme]
        hatches = ["//" if bound else "" for bound in frame.upper_bound]
        ax.barh(
            frame.scheme.map(plain_text),
            frame.net_rate,
            xerr=2 * frame.stderr,
            color=colours,
            hatch=hatches,
        )
        ax.invert_yaxis()
        ax.set(xlabel="Net sum rate (bit/symbol)")
    image = io.BytesIO()
    plt.savefig(image, format="png", dpi=130)
    plt.close()
    return base64.b64encode(image.getvalue()).decode()
