"""Table I as published (Jose, Ashikhmin, Whiting and Vishwanath, 2011), and ours beside it."""

from html import escape
from importlib.resources import files
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from tddkit.notebook.tables import grid, wide, with_errors
from tddlib.plotting import scheme_style
from tddlib.scenario import Scenario

AGREES, CLOSE = 0.04, 0.10
CELL = ["scheme", "forward_snr_db"]
COLOURS = {"agrees": "#cdeee1", "close": "#fbe7b8", "differs": "#f8d0c2"}
MARKS = {"close": "*", "differs": "†"}  # so that colour is not the only sign
SAVED = [  # the columns of table1.csv
    *(*CELL, "net_rate", "stderr", "paper", "difference", "verdict", "plug_in_rate"),
    *("gross_rate", "users_served", "training", "draws", "seed", "unconverged"),
    *("replay", "replay_spread"),
]


def published() -> pd.DataFrame:
    """The paper's 72 net rates in bit/symbol, in columns `scheme`, `forward_snr_db`, `paper`."""
    with (files("tddkit.notebook") / "table1.csv").open() as file:
        table = pd.read_csv(file).melt("scheme", var_name="forward_snr_db", value_name="paper")
    return table.astype({"forward_snr_db": float})


def verdict(difference: float) -> str:
    """The word for a relative difference from the paper."""
    if abs(difference) <= AGREES:
        return "agrees"
    return "close" if abs(difference) <= CLOSE else "differs"


def compare(ours: pd.DataFrame, comparable: bool) -> pd.DataFrame:
    """Add `paper`, `difference` (relative) and `verdict` to a sweep.

    Where the paper has no such cell, or the system is not `comparable`, the two numbers are
    empty and the verdict is "not compared".
    """
    table = ours.merge(published().head(72 if comparable else 0), on=CELL, how="left")
    table["difference"] = table.net_rate / table.paper - 1
    table["verdict"] = table.difference.map(verdict).where(table.paper.notna(), "not compared")
    return table.assign(replay=np.nan, replay_spread=np.nan)


def in_order(table: pd.DataFrame) -> pd.DataFrame:
    """The rows in the paper's order of schemes."""
    order = {name: place for place, name in enumerate(published().scheme.unique())}
    return table.sort_values("scheme", key=lambda names: names.map(order), kind="stable")


def setting(system: Scenario, reverse_below_forward_db: float) -> str:
    """The system that a table is for, as a sentence for its caption."""
    training = (
        f"{system.training} of them for training" if system.training else "with the best training"
    )
    side = "below" if reverse_below_forward_db >= 0 else "above"
    return (
        f"There are M = {system.antennas} antennas and K = {system.users} users. A block has "
        f"T = {system.coherence} symbols, {training}. Each column is a forward signal-to-noise "
        f"ratio (SNR), and the reverse SNR is {abs(reverse_below_forward_db):g} dB {side} it."
    )


def caption(table: pd.DataFrame, system: str = "") -> str:
    """What a reader needs beside our rates, as plain text. `system` comes from `setting`."""
    return (
        f"{system} FP(n) means n forward pilots, and UB is the upper bound. Our standard errors "
        f"are at most {(table.stderr / table.net_rate).max():.2%} of the rate."
    ).strip()


def our_rates(table: pd.DataFrame) -> pd.DataFrame:
    """Our net rates alone, with a row for each scheme and a column for each SNR."""
    rates = wide(in_order(table), "scheme", "forward_snr_db").rename(columns="{:g} dB".format)
    return rates.rename_axis(index="Scheme", columns=None).reset_index()


def as_published(table: pd.DataFrame, system: str = "") -> str:
    """HTML in the paper's shape: ours above the published value, coloured by the verdict.

    `system`, from `setting`, goes into the caption.
    """

    def shade(verdict: str) -> str:
        return f' style="background:{COLOURS[verdict]};color:#1d2329"' if verdict in COLOURS else ""

    def cell(row: Any) -> str:
        paper = "" if pd.isna(row.paper) else f"{MARKS.get(row.verdict, '')}{row.paper:.2f}"
        return f"<td{shade(row.verdict)}><b>{row.net_rate:.2f}</b><br>{paper}</td>"

    ordered = in_order(table)
    cells = wide(ordered.assign(text=[*map(cell, ordered.itertuples())]), CELL[0], CELL[1], "text")
    head = "".join(f"<th>{snr:g} dB</th>" for snr in cells.columns)
    rows = [f"<tr><th>{escape(name)}</th>{''.join(row)}</tr>" for name, row in cells.iterrows()]
    words = {"agrees": f"agrees within {AGREES:.0%}", "close": f"close, within {CLOSE:.0%}"}
    key = [f"<span{shade(v)}>{MARKS.get(v, '')} {words.get(v, v)}</span>" for v in COLOURS]
    compared = ""
    if table.paper.notna().any():
        compared = f", <b>ours</b> above the paper’s: {'; '.join(key)}"
    return (
        f'<div class="wide" id="table1"><table class="table1">'
        f"<thead><tr><th>Scheme</th>{head}</tr></thead>"
        f'<tbody>{"".join(rows)}</tbody></table></div><p class="caption">Table I. Net sum rates in '
        f"bit/symbol{compared}. {escape(caption(table, system))}</p>"
    )


def listing(table: pd.DataFrame) -> pd.DataFrame:
    """The output of `compare` as text for reading, one row a cell, in the paper's order."""
    table = in_order(table)
    known = table.paper.notna()
    return pd.DataFrame(
        {
            "Scheme": table.scheme,
            "SNR (dB)": table.forward_snr_db.map("{:g}".format),
            "Users served": table.users_served,
            "Ours (bit/symbol)": with_errors(table.net_rate, table.stderr),
            "Paper (bit/symbol)": table.paper.map("{:.2f}".format).where(known, ""),
            "Difference": table.difference.map("{:+.1%}".format).where(known, ""),
            "Verdict": table.verdict,
            "Draws": table.draws.map("{:,}".format),
        }
    )


def tally(table: pd.DataFrame) -> str:
    """How many cells have each verdict, as a phrase."""
    agree, close, differ = (
        (table.verdict == word).sum() for word in ("agrees", "close", "differs")
    )
    return f"{agree} agree, {close} are close and {differ} differ"


def readings(parts: dict[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    """Rows of text for each (scheme, reading), under the paper's row and with the gap to it."""
    rows, gaps = {}, {}
    for (name, reading), part in parts.items():
        if part.paper.notna().any():
            text = part.paper.map("{:.2f}".format).where(part.paper.notna(), "")
            rows[f"{name}, as published"] = part.assign(text=text)
            gaps[f"{name}, {reading}"] = f"{misfit(part):.1%}"
        rows[f"{name}, {reading}"] = part.assign(text=with_errors(part.net_rate, part.stderr))
    frame = pd.concat(part.assign(reading=name) for name, part in rows.items())
    table = grid(frame, "reading", "forward_snr_db", "text")
    table.insert(1, "RMS gap", table.Reading.map(lambda name: gaps.get(name, "")))
    return table


def misfit(table: pd.DataFrame) -> float:
    """The root-mean-square relative gap to the paper."""
    return float(np.sqrt(((table.net_rate / table.paper - 1) ** 2).mean()))


def mark_published(ax: Any, table: pd.DataFrame) -> None:
    """Add the paper's values to a plot of rate against SNR, as hollow markers tied to ours."""
    hollow = {"linestyle": "", "markersize": 10, "fillstyle": "none"}
    for name, part in table.dropna(subset="paper").groupby("scheme"):
        look = scheme_style(name)
        ax.plot(part.forward_snr_db, part.paper, **look | hollow)
        ax.vlines(part.forward_snr_db, part.net_rate, part.paper, look["color"], linewidth=0.9)
    if table.paper.notna().any():
        ax.plot([], [], marker="o", color="0.3", label="hollow: the paper's Table I", **hollow)
    ax.legend()


def heat_map(table: pd.DataFrame) -> None:
    """Draw the differences from the paper; or our rates, if there is nothing to compare."""
    import seaborn as sns  # slow to import

    compared = table.paper.notna().any()
    table = table.assign(shown=100 * table.difference if compared else table.net_rate)
    grid = table.pivot(index="scheme", columns="forward_snr_db", values="shown")
    grid = grid.loc[[name for name in published().scheme.unique() if name in grid.index]]
    grid.columns = pd.Index([f"{snr:g}" for snr in grid.columns])
    limit = float(np.nanmax(np.abs(grid.to_numpy())))
    scale = {"cmap": "vlag", "vmin": -limit, "vmax": limit, "fmt": "+.1f"}
    ax = sns.heatmap(
        grid,
        ax=plt.subplots(figsize=(7.2, 4.8))[1],
        annot=True,
        linewidths=0.5,
        cbar_kws={"label": "Ours / paper − 1 (%)" if compared else "Net sum rate (bit/symbol)"},
        **(scale if compared else {"fmt": ".1f"}),
    )
    ax.set(xlabel="Forward SNR (dB)", ylabel="")
