"""What the columns of a saved table are: settings, numbers with errors, or other results."""

from typing import NamedTuple

import pandas as pd

from tddlib.registry import SETTINGS


class Layout(NamedTuple):
    """`settings` tell the rows apart. A quick build takes other values of the one in `thinned`."""

    settings: tuple[str, ...]
    thinned: str | None = None


TABLE, REPLAY = "data/table1.csv", "data/table1_replay.csv"
PAPER = {  # the tables that a snapshot keeps
    TABLE: Layout(("scheme", "forward_snr_db")),
    REPLAY: Layout(("scheme", "forward_snr_db", "hears", "samples"), "samples"),
    "data/fig4.csv": Layout(("scheme", "users"), "users"),
    "data/fig5.csv": Layout(("forward_snr_db", "users"), "users"),
    "data/fig6.csv": Layout(("scheme", "antennas"), "antennas"),
    "data/fig7.csv": Layout(("scheme", "forward_snr_db"), "forward_snr_db"),
    "data/fig8.csv": Layout(("scheme", "forward_snr_db"), "forward_snr_db"),
    "data/fig9.csv": Layout(("scheme", "forward_snr_db")),
}
CHOICES = ("training", "users_served", "chosen")  # results, unless only they tell the rows apart
COUNTS = ("draws", "drops", "repeats")  # of the independent samples behind an error bar
OF_THE_RUN = ("build", "seed")
CONSTANT = ("paper", "power")  # the same on any seed
RESULTS = ("gross_rate", "plug_in_rate", "unconverged", "precision_met", "verdict", *COUNTS)


def is_number(column: pd.Series) -> bool:
    """Whether it holds numbers, as opposed to text or flags."""
    return column.dtype.kind in "iuf"


def errors_of(table: pd.DataFrame) -> dict[str, str]:
    """For each column of numbers that has an error bar, the column that holds the bar.

    `stderr` belongs to `measured`, or else to the column before it. `x_stderr` belongs to `x`, or
    else to the only column whose name begins with `x_`.
    """
    names = list(table)
    plain = [name for name in names if "stderr" not in name and is_number(table[name])]
    if {"rate", "spread", "repeats"} <= set(plain):  # the mean of repeated runs, and their scatter
        return {"rate": "spread"}
    found = {}
    for before, name in zip(["", *names], names, strict=False):
        stem = name.replace("stderr", "").strip("_")
        if name == "stderr":
            owners = ["measured" if "measured" in plain else before]
        elif "stderr" in name:
            owners = [stem] if stem in plain else [n for n in plain if n.startswith(f"{stem}_")]
        else:
            continue
        if len(owners) == 1 and owners[0] in plain and is_number(table[name]):
            found[owners[0]] = name
    return found


def keys(table: pd.DataFrame, settings: list[str]) -> list[tuple[str, ...]]:
    """Each row's settings as text, in which 5 and 5.0 are the same."""

    def text(value: object) -> str:
        if pd.isna(value):
            return "none"
        return f"{value + 0:.10g}" if isinstance(value, float) else str(value)

    columns = [[*map(text, table[name].tolist())] for name in settings]
    return list(zip(*columns, strict=True)) if columns else [()] * len(table)


def tell_apart(table: pd.DataFrame, settings: list[str]) -> bool:
    """Whether no two rows have the same values in these columns."""
    return len(set(keys(table, settings))) == len(table)


def settings_of(name: str, old: pd.DataFrame, new: pd.DataFrame) -> list[str] | None:
    """The columns by which to match two versions of a table; None if there are none.

    Outside `PAPER`, they are the leftmost that tell the rows apart and do not look like results.
    """
    if name in PAPER:
        return list(PAPER[name].settings)
    results = {*OF_THE_RUN, *RESULTS, *errors_of(old), *errors_of(old).values()}
    shared = [n for n in old if n in new and n not in results and "stderr" not in n]
    typed = [n for n in shared if _looks_typed(old[n]) and _looks_typed(new[n])]
    grids = [n for n in shared if n not in typed and {*keys(old, [n])} == {*keys(new, [n])}]
    settings = sorted(typed, key=lambda n: n in CHOICES) + grids

    def suffice(columns: list[str]) -> bool:
        return tell_apart(old, columns) and tell_apart(new, columns)

    if not suffice(settings):
        return None
    certain = {"scheme", "power", *(SETTINGS if "swept" in old else ())} - {*CHOICES}
    for column in settings[::-1]:
        if column not in certain and suffice(fewer := [n for n in settings if n != column]):
            settings = fewer
    return settings


def _looks_typed(column: pd.Series) -> bool:
    """Whether it has no long decimals, as a computed column would."""
    return column.dtype.kind != "f" or all(
        abs(float(f"{x:.6g}") - x) <= 1e-14 * abs(x) for x in column.dropna()
    )
