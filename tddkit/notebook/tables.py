"""Tables for reading, made from tables of results."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from tddkit.notebook.text import with_error
from tddlib.engine.sweeps import RESULT_COLUMNS
from tddlib.result import Result, ratio


def results_frame(results: Mapping[Any, Result], *names: str) -> pd.DataFrame:
    """One row for each result. `names` are the columns for the parts of its key."""
    rows = [
        {"chosen": result.scheme, **{name: getattr(result, name) for name in RESULT_COLUMNS}}
        | dict(zip(names, key if isinstance(key, tuple) else [key], strict=True))
        for key, result in results.items()
    ]
    return pd.DataFrame(rows)


def ratios(first: Any, second: Any) -> pd.DataFrame:
    """Paired ratios of two Series or dicts of results, in the columns `ratio` and `stderr`.

    `ahead` and `behind` say where the first differs from the second by over two standard errors.
    """
    found = {key: ratio(result, second[key]) for key, result in first.items()}
    frame = pd.DataFrame(found.values(), pd.Index(list(found)), ["ratio", "stderr"])
    clear = abs(frame.ratio - 1) > 2 * frame.stderr + 1e-12
    return frame.assign(ahead=clear & (frame.ratio > 1), behind=clear & (frame.ratio < 1))


def crossed(results: Mapping[Any, Result]) -> pd.DataFrame:
    """Results with keys (row, column) as a table of them, in the order of the keys."""
    listed = pd.DataFrame([(*key, result) for key, result in results.items()], columns=[*"rcv"])
    return wide(listed, "r", "c", "v").rename_axis(index=None, columns=None)


def percent(leads: pd.DataFrame) -> list[str]:
    """The output of `ratios` as text: how much higher the first is."""
    return with_errors(leads.ratio - 1, leads.stderr, "%")


def with_errors(values: Iterable[float], errors: Iterable[float], unit: str = "") -> list[str]:
    """Each value with its standard error; empty where there is no value."""
    return with_error(list(values), errors, unit)


def wide(frame: pd.DataFrame, rows: str, columns: str, values: str = "net_rate") -> pd.DataFrame:
    """A pivot table that keeps the order in which rows and columns first appear."""
    table = frame.pivot(index=rows, columns=columns, values=values)
    return table.loc[frame[rows].unique(), frame[columns].unique()]


def grid(
    frame: pd.DataFrame, rows: str, columns: str, values: str = "net_rate", unit: str = ""
) -> pd.DataFrame:
    """`wide` as text. Numbers come with their `stderr`, and SNRs with their unit."""
    text = frame[values]
    if text.dtype.kind == "f":
        text = with_errors(text, frame["stderr"], unit)
    table = wide(frame.assign(text=text), rows, columns, "text").fillna("")
    if columns.endswith("_db"):
        table.columns = pd.Index([f"{snr:g} dB" for snr in table.columns])
    return table.rename_axis(index=rows.capitalize(), columns=None).reset_index()
