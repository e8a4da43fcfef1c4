"""One look for every plot. Matplotlib is imported only when something is drawn."""

import colorsys
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tddlib import tables
from tddlib.maths.arrays import FloatArray
from tddlib.registry import mean_of_drops

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

# Seaborn's colour-blind palette, by family. Families that coincide for equal users share.
COLOURS = {
    **dict.fromkeys(["ZF", "Scheme-0"], "#6e6e6e"),
    **dict.fromkeys(["ZF-Sch", "Scheme-2"], "#0173b2"),
    **dict.fromkeys(["Steady-Sch", "best"], "#a8438f"),
    "Scheme-1": "#56b4e9",
    "SVH": "#029e73",
    "Mod-SVH": "#d55e00",
    "MR": "#ca9161",
    "RZF": "#de8f05",
    "RZF-Sch": "#8c510a",
    "M-MMSE": "#5d3a9b",
    "Steady": "#e58fcb",
    "C-UB-Opt": "#000000",
}
OTHER_COLOUR = "#332288"
SPARE_COLOURS = ("#999933", "#882255", "#117733", "#cc6677", "#44aa99", "#661100")
RESULT_LABELS = {
    "users_served": "Users served N",
    "forward_pilots": "Forward pilots (symbols)",
    "net_rate": "Net sum rate (bit/symbol)",
    "gross_rate": "Gross sum rate (bit/symbol)",
}
NOT_MEANS = ("stderr", "precision_met", "drops")  # over the drops, and so they get no band
_PARTS = re.compile(r"(.*?)(-UB|-FP\((\d+)\))?(-told|-untold)?( \[.*\])?", re.DOTALL)

Look = dict[str, Any]  # arguments of `Axes.plot`


def scheme_style(name: str) -> Look:
    """Colour by family, marker by pilot count, and dashes for an upper bound."""
    parts = _PARTS.fullmatch(name)
    assert parts
    family, ending, pilots = parts.group(1, 2, 3)
    bound = ending == "-UB" or (family == "C-UB-Opt" and not ending)
    marker = "v" if bound else "*" if name == "best" else "osD^PX"[min(int(pilots or 0), 5)]
    return {
        "color": COLOURS.get(family, OTHER_COLOUR),
        "marker": marker,
        "markersize": 5,
        "linestyle": "--" if bound else ":" if parts[4] or parts[5] else "-",
    }


def scheme_looks(
    names: Iterable[str], by: tuple[str, ...] = ("color", "marker")
) -> dict[str, Look]:
    """Each scheme's style, recoloured where it would not differ `by` these from another's."""
    looks: dict[str, Look] = {}
    for name in names:
        look, spare = scheme_style(name) | {"label": name}, _spare_colours()
        while any(all(look[key] == other[key] for key in by) for other in looks.values()):
            look["color"] = next(spare)
        looks[name] = look
    return looks


def _spare_colours() -> Iterator[object]:
    yield from SPARE_COLOURS
    yield from (colorsys.hsv_to_rgb(0.618 * n % 1, 0.8, 0.6) for n in itertools.count())


def band(
    ax: "Axes", x: "ArrayLike", y: FloatArray, stderr: FloatArray | float, **style: Any
) -> None:
    """A line with a band of two standard errors on each side."""
    (line,) = ax.plot(x, y, **style)
    ax.fill_between(x, y - 2 * stderr, y + 2 * stderr, color=line.get_color(), alpha=0.2, lw=0)


def plot_sweep(
    frame: "pd.DataFrame", x: str | None = None, y: str = "net_rate", ax: "Axes | None" = None
) -> "Axes":
    """Plot the table from `sweep`: one line a scheme, with a band of ±2 standard errors.

    `x` and `y` may be any columns, your own included. `x` defaults to the first swept setting.
    With "estimator", "selection" or "decoder", a line joins schemes that differ only in that step.
    Rows that differ in any other setting get lines of their own, but the drops of a network are
    averaged, and their scatter gives the band. Otherwise only `net_rate` has one.
    """
    return draw_table(frame, x, y, ax, {})


def draw_table(
    frame: "pd.DataFrame", x: str | None, y: str, ax: "Axes | None", looks: Mapping[str, Look]
) -> "Axes":
    """`plot_sweep`, with the schemes' `looks` if a page has set them."""
    import matplotlib.pyplot as plt

    tables.check_column(frame, "scheme")
    frame, errors = _points(frame.reset_index(drop=True), x, y)
    x, lines = tables.lines(frame, x)
    heights, counts = _numbers(frame[y]), Counter(line.scheme for line in lines)
    mixed = len(set(tables.powers(frame)) - {tables.UNKNOWN}) > 1
    looks, ax = looks or scheme_looks(counts), ax or plt.subplots()[1]
    for line in lines:
        look = dict(looks[line.scheme])
        words = [str(look["label"]), *line.words]
        if mixed:
            words += _power_words(words[0], tables.powers(line.rows))
        look["label"] = plain_text(", ".join(words))
        if line.words or counts[line.scheme] > 1:
            look["linestyle"] = _dashes(line.place)
        along = line.x if line.x.dtype.kind in "iuf" else line.x.map(plain_text)
        height, error = heights[line.rows.index], errors[line.rows.index]
        band(ax, along, height, error, **look)
        if len(along) == 1:  # its band has no width
            ax.vlines(along, height - 2 * error, height + 2 * error, color=look["color"])
    ax.set(xlabel=axis_label(x), ylabel=axis_label(y))
    ax.legend()
    return ax


def _points(frame: "pd.DataFrame", x: str | None, y: str) -> tuple["pd.DataFrame", FloatArray]:
    """One row for each point to draw, and the standard error of its y; 0 where none is known."""
    import pandas as pd

    drops = []
    if "drop" in frame and "drop" not in (x, y) and len(frame):
        drops = tables.drops_of(frame, x)
        frame = pd.DataFrame([mean_of_drops(rows) for rows in drops])
    tables.check_column(frame, y)
    errors: FloatArray = np.zeros(len(frame))
    if y == "net_rate" and "stderr" in frame:
        errors = _numbers(frame["stderr"])
    elif drops and y not in NOT_MEANS:
        errors = np.nan_to_num([pd.Series(_numbers(rows[y])).sem() for rows in drops])
    return frame, errors


def _numbers(column: "pd.Series") -> FloatArray:
    try:
        return column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ValueError(f"column {column.name!r} must hold one number in each row") from None


def _power_words(label: str, powers: list[str]) -> list[str]:
    """A line's power conventions, unless its label says them."""
    named = " or ".join(powers)
    said = f"power={named}" in label or f"{named} power" in label
    return [] if said else [f"{named} power"]


def _dashes(place: int) -> object:
    usual = ("-", "--", ":", "-.")
    return usual[place] if place < len(usual) else (0, (place, 1, 1, 1, 1, 1))


def axis_label(column: str) -> str:
    """A column's name in words, with its unit."""
    if column in tables.SETTINGS:
        return tables.SETTINGS[column].label
    return RESULT_LABELS.get(column, plain_text(column))


def plain_text(text: str) -> str:
    """Stop matplotlib from reading a label as maths, or hiding it for a leading underscore."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if text.startswith("_") else escaped
