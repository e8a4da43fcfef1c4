"""One look for every plot. Matplotlib is imported only when something is drawn."""

import itertools
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from tddlib import checks
from tddlib.engine.sweeps import over_drops

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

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
    "M-MMSE": "#029e73",
    "Steady": "#e58fcb",
    "C-UB-Opt": "#000000",
}
PALETTE = (
    *("#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc"),
    *("#ca9161", "#fbafe4", "#949494", "#ece133", "#56b4e9"),
)
OTHER_COLOURS = ("#332288", "#882255", "#117733", "#999933", "#44aa99")
AXIS_LABELS = {
    "antennas": "Antennas M",
    "users": "Users K",
    "coherence": "Coherence interval T (symbols)",
    "forward_snr_db": "Forward SNR (dB)",
    "reverse_snr_db": "Reverse SNR (dB)",
    "weights": "Weights",
    "training": "Reverse training (symbols)",
    "channel": "Channel",
    "angle_deg": "Angle (degrees)",
    "spread_deg": "Angular spread (degrees)",
    "rician_factor": "Rician factor (linear)",
    "elevation_spread_deg": "Elevation spread (degrees)",
    "doppler": "Doppler shift × symbol time",
    "speed_kmh": "Speed (km/h)",
    "carrier_ghz": "Carrier (GHz)",
    "symbol_us": "Symbol time (µs)",
    "cells": "Cells L",
    "reuse": "Pilot reuse",
    "drop": "Drop",
    "cell_m": "Cell side (m)",
    "closest_m": "Least distance (m)",
    "user_dbm": "User power (dBm)",
    "station_dbm": "Station power (dBm)",
    "bandwidth_mhz": "Bandwidth (MHz)",
    "noise_figure_db": "Noise figure (dB)",
    "path_loss_db": "Path loss at 1 m (dB)",
    "path_loss_exponent": "Path-loss exponent",
    "shadowing_db": "Shadowing (dB)",
    "users_served": "Users served N",
    "forward_pilots": "Forward pilots (symbols)",
    "net_rate": "Net sum rate (bit/symbol)",
    "gross_rate": "Gross sum rate (bit/symbol)",
}
# What can set one row of a scheme apart from another. Those that may only follow come last.
SETTINGS = (
    *("antennas", "users", "coherence", "forward_snr_db", "reverse_snr_db", "weights"),
    *("angle_deg", "spread_deg", "rician_factor", "elevation_spread_deg", "channel"),
    *("doppler", "cells", "reuse", "pilot_group", "seed", "training"),
)
_PARTS = re.compile(r"(.*?)(-UB|-FP\((\d+)\))?(-told|-untold)?( \[.*\])?", re.DOTALL)


def use_theme() -> None:
    """Set the seaborn theme of the reports. Matplotlib has it, and loads a second sooner."""
    import matplotlib.style
    from cycler import cycler

    look = {"axes.prop_cycle": cycler(color=PALETTE), "grid.color": "0.9", "patch.edgecolor": "w"}
    sizes = {"figure.figsize": (7.2, 4.2), "figure.constrained_layout.use": True, "figure.dpi": 100}
    text = {"font.size": 10.5, "axes.labelsize": 11.4, "axes.titlesize": 11.4, "pdf.fonttype": 42}
    legend = {"legend.fontsize": 9, "legend.frameon": True}
    matplotlib.style.use(["seaborn-v0_8-whitegrid", look | sizes | text | legend])


def scheme_style(name: str, spare: Iterator[str] | None = None) -> dict[str, Any]:
    """Colour by family, marker by pilot count, and dashes for an upper bound."""
    parts = _PARTS.fullmatch(name)
    assert parts
    family, ending, pilots = parts.group(1, 2, 3)
    bound = ending == "-UB" or name == "C-UB-Opt"
    marker = "v" if bound else "*" if name == "best" else "osD^PX"[min(int(pilots or 0), 5)]
    return {
        "color": COLOURS.get(family) or next(spare or iter(OTHER_COLOURS)),
        "marker": marker,
        "markersize": 5,
        "linestyle": "--" if bound else ":" if parts[4] or parts[5] else "-",
    }


def band(ax: "Axes", x: Any, y: Any, stderr: Any, **style: Any) -> None:
    """A line with a band of two standard errors on each side."""
    (line,) = ax.plot(x, y, **style)
    ax.fill_between(x, y - 2 * stderr, y + 2 * stderr, color=line.get_color(), alpha=0.2, lw=0)


def plot_sweep(
    frame: "pd.DataFrame", x: str | None = None, y: str = "net_rate", ax: "Axes | None" = None
) -> "Axes":
    """Plot the table from `sweep`: one line a scheme, with a band of ±2 standard errors.

    `x` defaults to the first swept field. Other swept fields get a line for each value, but
    the drops of a network are averaged.
    """
    import matplotlib.pyplot as plt

    frame = frame.assign(**{name: _as_saved(frame[name]) for name in SETTINGS if name in frame})
    if x != "drop" and {"drop", "swept"} <= set(frame) and frame["drop"].nunique() > 1:
        frame = over_drops(frame)
    swept = _swept(frame, x)
    x = x or next(iter(swept), "antennas")
    for column in ("scheme", x, y):
        if column not in frame:
            raise ValueError(f"no column {column!r}: {checks.suggest(column, frame.columns)}")
    ax = ax or plt.subplots()[1]
    numeric = frame[x].dtype.kind in "iuf"
    others = [name for name in swept if name != x]
    spare, dashes = itertools.cycle(OTHER_COLOURS), ["-", "--", ":", "-."]
    for scheme, rows in frame.groupby("scheme", sort=False):
        style = scheme_style(str(scheme), spare)
        for index, (key, line) in enumerate(
            rows.groupby(["scheme", *others], sort=False, dropna=False)
        ):
            named = [in_words(name, value) for name, value in zip(others, key[1:], strict=True)]
            style["label"] = plain_text(", ".join([str(scheme), *named]))
            if others:
                style["linestyle"] = dashes[index % len(dashes)]
            line = line.sort_values(x) if numeric else line
            stderr = line["stderr"] if y == "net_rate" else 0
            band(
                ax,
                line[x] if numeric else line[x].map(str).map(plain_text),
                line[y],
                stderr,
                **style,
            )
    ax.set(xlabel=AXIS_LABELS.get(x, plain_text(x)), ylabel=AXIS_LABELS.get(y, plain_text(y)))
    ax.legend()
    return ax


def _as_saved(column: "pd.Series") -> "pd.Series":
    """Lists as the text that a CSV holds, so that a fresh table and a saved one are alike."""
    if column.dtype.kind in "iuf":
        return column
    return column.map(lambda value: re.sub(r"^\[(.*)\]$", r"(\1)", str(value)))


def _swept(frame: "pd.DataFrame", x: str | None) -> list[str]:
    """The fields that tell a scheme's rows apart, in the order in which they were swept."""
    named = " ".join(frame["swept"].dropna().astype(str).unique()) if "swept" in frame else ""
    named_fields = [name for name in named.split() or frame.attrs.get("swept", []) if name in frame]
    found: list[str] = []

    def distinct(columns: list[str]) -> int:
        return len(
            frame[[c for c in dict.fromkeys(["scheme", *columns]) if c in frame]].drop_duplicates()
        )

    everywhere = [name for name in SETTINGS if name in frame and frame[name].notna().all()]
    for name in [x, *named_fields, *everywhere]:
        if name and distinct([*found, name]) > distinct(found):
            found.append(name)
    if not named_fields:  # a sweep's first field changes least often down the rows
        found.sort(key=lambda name: (frame[name] != frame[name].shift()).sum())
    return found or named_fields[:1]


def in_words(name: str, value: Any) -> str:
    """A setting with its unit: "forward SNR 10 dB"."""
    words, _, unit = AXIS_LABELS.get(name, name).removesuffix(")").partition(" (")
    words = words if words.startswith(("Doppler", "Rician")) else words[0].lower() + words[1:]
    shown = f"{value:g}" if isinstance(value, float) else str(value)
    joint = " = " if re.search(" [A-Z]$", words) else ": " if name == "channel" else " "
    return f"{words}{joint}{shown} {unit.replace('linear', '')}".strip()


def plain_text(text: str) -> str:
    """Stop matplotlib from reading a label as maths, or hiding it for a leading underscore."""
    return " " * text.startswith("_") + text.replace("$", r"\$")
