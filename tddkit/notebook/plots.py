"""Drawing that several notebooks share."""

from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes

from tddlib.plotting import AXIS_LABELS, band, plain_text, scheme_style

MARKERS = "osD^vPX"


def panels(count: int = 2, height: float = 3.8, **options: Any) -> list[Axes]:
    """Axes side by side, at the width of the page."""
    return list(plt.subplots(1, count, figsize=(8.4, height), squeeze=False, **options)[1][0])


def lines(
    frame: pd.DataFrame,
    x: str,
    y: str,
    by: str,
    ax: Axes | None = None,
    label: str = "{}",
    **settings: Any,
) -> Axes:
    """A line for each value of `by`, with a band from any `stderr`. `settings` go to `ax.set`."""
    ax = ax or plt.subplots()[1]
    for place, (name, part) in enumerate(frame.groupby(by, sort=False)):
        style = {"marker": MARKERS[place % len(MARKERS)], "markersize": 4}
        style = scheme_style(name) if by == "scheme" else style
        band(
            ax,
            part[x],
            part[y],
            part.get("stderr", 0),
            label=plain_text(label.format(name)),
            **style,
        )
    ax.set(**{"xlabel": AXIS_LABELS.get(x, x), "ylabel": AXIS_LABELS.get(y, y)} | settings)
    ax.legend()
    return ax


def log_ticks(ax: Axes, values: Iterable[float]) -> None:
    """A logarithmic x axis, marked at these values only."""
    ax.set(xscale="log")
    ax.set_xticks(ticks := list(values), [f"{value:g}" for value in ticks])
    ax.minorticks_off()


def legend_above(ax: Axes, columns: int = 2) -> None:
    """For axes with no room inside."""
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False)
