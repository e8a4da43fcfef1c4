"""Plots of a sweep's table. Matplotlib is imported only when something is drawn."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tddlib import looks as styles
from tddlib import print_layout, tables
from tddlib.looks import COLOURS, OTHER_COLOUR, SPARE_COLOURS, Look, scheme_looks, scheme_style
from tddlib.maths.arrays import FloatArray
from tddlib.registry import mean_of_drops

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

# Notebooks import the colours and the styles from here too.
__all__ = [
    "COLOURS",
    "OTHER_COLOUR",
    "SPARE_COLOURS",
    "Look",
    "axis_label",
    "band",
    "draw_table",
    "is_weighted",
    "plain_text",
    "plot_sweep",
    "scheme_looks",
    "scheme_style",
]

RESULT_LABELS = {
    "users_served": "Users served N",
    "forward_pilots": "Forward pilots (symbols)",
    "net_rate": "Net sum rate (bit/symbol)",
    "gross_rate": "Gross sum rate (bit/symbol)",
}
NOT_MEANS = ("stderr", "precision_met", "drops")  # over the drops, and so they get no band
BAND_TINTS = (0.3, 0.45)  # the share of its line's colour in a band, and in the band's outline
BAND_ALPHA = 0.6
_NUMBER = re.compile(r"\d+\.?\d*(?:e[-+]?\d+)?")


def band(
    ax: "Axes", x: "ArrayLike", y: FloatArray, stderr: FloatArray | float, **style: Any
) -> None:
    """A line with a band of two standard errors on each side.

    EPS has no transparency, so the band's own colour is pale, and its outline lies above all bands.
    """
    from matplotlib.colors import to_rgb, to_rgba

    (line,) = ax.plot(x, y, **style)
    *behind, opacity = to_rgba(ax.get_facecolor())
    background = np.array(behind) if opacity else np.ones(3)
    fill, edge = (
        tuple(background + tint * (to_rgb(line.get_color()) - background)) for tint in BAND_TINTS
    )
    limits = x, y - 2 * stderr, y + 2 * stderr
    filled = ax.fill_between(*limits, color=fill, alpha=BAND_ALPHA, lw=0)
    if np.any(stderr):
        above = filled.get_zorder() + 0.1
        ax.fill_between(*limits, facecolor="none", edgecolor=edge, lw=0.4, zorder=above)


def plot_sweep(
    frame: "pd.DataFrame",
    x: str | None = None,
    y: str = "net_rate",
    ax: "Axes | None" = None,
    *,
    width: float | None = None,
) -> "Axes":
    """Plot the table from `sweep`: one line a scheme, with a band of ±2 standard errors.

    `x` and `y` may be any columns, your own included. `x` defaults to the first swept setting.
    With "estimator", "selection" or "decoder", a line joins schemes that differ only in that step.
    Rows that differ in any other setting get lines of their own, but the drops of a network are
    averaged, and their scatter gives the band. Otherwise only `net_rate` has one.

    No two lines differ by colour alone, and your own schemes lie on top. `width` makes a figure for
    print, that many inches wide, with 8-point text and the legend below: an IEEE column is 3.5.
    """
    if width is None:
        ax = draw_table(frame, x, y, ax, {})
        ax.legend(handlelength=print_layout.HANDLE_LENGTH)
        return ax
    if ax is not None:
        raise ValueError("width makes a new figure, so it cannot go with ax")
    ax = draw_table(frame, x, y, print_layout.axes_of_width(width), {})
    print_layout.fit_for_print(ax)
    return ax


def draw_table(
    frame: "pd.DataFrame", x: str | None, y: str, ax: "Axes | None", looks: Mapping[str, Look]
) -> "Axes":
    """`plot_sweep` with no legend, and with the schemes' `looks` if a page has set them."""
    import matplotlib.pyplot as plt

    tables.check_column(frame, "scheme")
    frame, errors = _points(frame.reset_index(drop=True), x, y)
    x, lines = tables.lines(frame, x)
    heights = _numbers(frame[y])
    mixed = len(set(tables.powers(frame)) - {tables.UNKNOWN}) > 1
    ax = ax or plt.subplots()[1]
    for line, look in zip(lines, _line_looks(lines, heights, looks, ax), strict=True):
        words = [str(look["label"]), *line.words]
        if mixed:
            words += _power_words(words[0], tables.powers(line.rows))
        along = line.x if line.x.dtype.kind in "iuf" else line.x.map(plain_text)
        height, error = heights[line.rows.index], errors[line.rows.index]
        band(ax, along, height, error, **look | {"label": plain_text(", ".join(words))})
        if len(along) == 1:  # its band has no width
            ax.vlines(along, height - 2 * error, height + 2 * error, color=look["color"])
    ax.set(xlabel=axis_label(x, frame), ylabel=axis_label(y, frame))
    return ax


def _line_looks(
    lines: Sequence[tables.Line], heights: FloatArray, looks: Mapping[str, Look], ax: "Axes"
) -> list[Look]:
    """A look for each line, unlike the others even in grey, and unlike those that `ax` has."""
    counts = Counter(line.scheme for line in lines)
    looks, wanted = looks or scheme_looks(counts), []
    for line in lines:
        look = looks[line.scheme]
        if "upper_bound" in line.rows and line.rows.upper_bound.eq(True).all():
            look = look | {"linestyle": styles.DASHES}  # a name of the user's need not say so
        wanted.append(styles.variant(look, line.place) if counts[line.scheme] > 1 else look)
    # A lone point has no line to show a pattern.
    lone = any(np.isfinite(heights[line.rows.index]).sum() == 1 for line in lines)
    drawn = [styles.look_of(line) for line in ax.lines]
    return styles.told_apart(wanted, styles.MARK if lone else styles.IN_GREY, drawn)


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


def axis_label(column: str, frame: "pd.DataFrame | None" = None) -> str:
    """A column's name in words, with its unit. The table tells whether a sum is weighted."""
    if column in tables.SETTINGS:
        return tables.SETTINGS[column].label
    if column not in RESULT_LABELS:
        return plain_text(column)
    weighted = frame is not None and is_weighted(frame)
    return RESULT_LABELS[column].replace("sum", "weighted sum" if weighted else "sum")


def is_weighted(frame: "pd.DataFrame") -> bool:
    """Whether any user has a weight other than one. A saved table holds its lists as text."""
    cells = frame.get("weights", ())
    return any(float(number) != 1 for cell in cells for number in _NUMBER.findall(str(cell)))


def plain_text(text: str) -> str:
    """Stop matplotlib from reading a label as maths, or hiding it for a leading underscore."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if text.startswith("_") else escaped
