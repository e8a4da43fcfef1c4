"""Table I as published (Jose, Ashikhmin, Whiting and Vishwanath, 2011), and ours beside it."""

from importlib.resources import files

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

AGREES, CLOSE = 0.04, 0.10
CELL = ["scheme", "forward_snr_db"]


def published() -> pd.DataFrame:
    """The paper's 72 net rates in bit/symbol, in columns `scheme`, `forward_snr_db`, `paper`."""
    with (files("tddlib.report") / "table1.csv").open() as file:
        table = pd.read_csv(file).melt("scheme", var_name="forward_snr_db", value_name="paper")
    return table.astype({"forward_snr_db": float})


def verdict(difference: float) -> str:
    """The word for a relative difference from the paper."""
    return (
        "agrees"
        if abs(difference) <= AGREES
        else "close"
        if abs(difference) <= CLOSE
        else "differs"
    )


def compare(ours: pd.DataFrame, comparable: bool) -> pd.DataFrame:
    """Add `paper`, `difference` (relative) and `verdict` to a sweep.

    Where the paper has no such cell, or the system is not `comparable`, the two numbers are
    empty and the verdict is "not compared".
    """
    table = ours.merge(published().head(72 if comparable else 0), on=CELL, how="left")
    table["difference"] = table.net_rate / table.paper - 1
    table["verdict"] = table.difference.map(verdict).where(table.paper.notna(), "not compared")
    return table


def listing(table: pd.DataFrame) -> pd.DataFrame:
    """The output of `compare` as text for reading, one row a cell, in the paper's order."""
    order = {name: place for place, name in enumerate(published().scheme.unique())}
    table = table.sort_values("scheme", key=lambda names: names.map(order), kind="stable")
    known = table.paper.notna()
    return pd.DataFrame(
        {
            "Scheme": table.scheme,
            "SNR (dB)": table.forward_snr_db.map("{:g}".format),
            "N": table.users_served,
            "Ours": table.net_rate.map("{:.2f}".format) + table.stderr.map(" ± {:.3f}".format),
            "Paper": table.paper.map("{:.2f}".format).where(known, ""),
            "Difference": table.difference.map("{:+.1%}".format).where(known, ""),
            "Verdict": table.verdict,
        }
    )


def tally(table: pd.DataFrame) -> str:
    """How many cells have each verdict, as a phrase."""
    agree, close, differ = (
        (table.verdict == word).sum() for word in ("agrees", "close", "differs")
    )
    return f"{agree} agree, {close} are close and {differ} differ"


def heat_map(table: pd.DataFrame) -> None:
    """Draw the differences from the paper; or our rates, if there is nothing to compare."""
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
