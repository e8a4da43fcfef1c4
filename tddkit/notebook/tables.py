"""Tables for reading, made from tables of results."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from tddkit.notebook.text import with_error
from tddlib.engine.sweeps import RESULT_COLUMNS
from tddlib.result import Result


def results_frame(results: Mapping[Any, Result], *names: str) -> pd.DataFrame:
    """One row for each result. `names` are the columns for the parts of its key."""
    rows = [
        {"chosen": result.scheme, **{name: getattr(result, name) for name in RESULT_COLUMNS}}
        | dict(zip(names, key if isinstance(key, tuple) else [key], strict=True))
        for key, result in results.items()
    ]
    return pd.DataFrame(rows)


def with_errors(values: Iterable[float], errors: Iterable[float], unit: str = "") -> list[str]:
    """Each value with its standard error; empty where there is no value."""
    return [
        "" if pd.isna(v) else with_error(v, e, unit) for v, e in zip(values, errors, strict=True)
    ]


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
