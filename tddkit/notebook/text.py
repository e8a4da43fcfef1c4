"""Numbers as words, for sentences that are computed."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from tddkit.notebook.claims import listing


def with_error(value: Any, stderr: Any, unit: str = "") -> Any:
    """A value and its standard error, ending on the same digit: "2.601 ± 0.005".

    With the unit "%", both are shares. Two sequences give a list, with "" for a missing value.
    """
    if np.ndim(value):
        pairs = zip(value, stderr, strict=True)
        return ["" if pd.isna(v) else with_error(v, e, unit) for v, e in pairs]
    if unit == "%":
        value, stderr = 100 * value, 100 * stderr
    if not stderr > 0:
        return f"{value:.4g}{unit}"
    places = min(max(-math.floor(math.log10(stderr / 2)), 0), 12)  # a leading 1 gets a second digit
    return f"{value:z.{places}f}{unit} ± {stderr:.{places}f}{unit}"


def span(values: Iterable[Any], form: str = ".0%") -> str:
    """ "3% to 5%", or one number if the two ends read the same."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(ordered[end], form) for end in (0, -1)))


def change(ratios: Any, form: str = ".0%") -> str:
    """Ratios as "13% to 22% higher", "4% lower", or "from 2% lower to 5% higher"."""
    gaps = [ratio - 1 for ratio in (ratios if isinstance(ratios, Iterable) else [ratios])]
    if span(map(abs, gaps), form) == format(0, form):
        return "no higher"
    if min(gaps) < 0 < max(gaps):
        return f"from {-min(gaps):{form}} lower to {max(gaps):{form}} higher"
    return span(map(abs, gaps), form) + (" lower" if min(gaps) < 0 else " higher")


def stretch(outcomes: Any, form: str = "{} dB") -> str:
    """Where a pandas Series is true, by its index: "5 to 15 and 30 dB"."""
    words = []
    for true, run in groupby(outcomes.items(), key=lambda item: bool(item[1])):
        if true:
            places = [f"{place:g}".replace("-", "−") for place, _ in run]
            words += [f"{places[0]} to {places[-1]}"] if len(places) > 2 else places
    return form.format(listing(words, ""))


def cases(statement: str, outcomes: Any, form: str = "{} dB") -> str:
    """A sentence that says where a statement is true and where it is not."""
    if outcomes.all():
        return f"{statement} in every case tried ({stretch(outcomes, form)})."
    if not outcomes.any():
        return f"{statement} in no case tried ({stretch(~outcomes, form)})."
    return f"{statement} at {stretch(outcomes, form)}, but not at {stretch(~outcomes, form)}."


def ten_to(power: float) -> str:
    """ "10⁹⁶"."""
    return "10" + f"{power:.0f}".translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def count(number: int, total: int, noun: str) -> str:
    """ "all 36 cells", "35 of the 36 cells", or "none of the 36 cells"."""
    if number == total == 2:
        return f"both {noun}"
    part = f"{number:,}" if number else "none"
    return f"all {total:,} {noun}" if number == total else f"{part} of the {total:,} {noun}"


def within(gaps: Any, noun: str) -> str:
    """The end of a sentence on how many gaps, each in standard errors, are under four."""
    agree = count(sum(gap < 4 for gap in gaps), len(gaps), noun)
    return f"in {agree}. The largest gap is {max(gaps):.1f} standard errors."


def named_cases(statement: str, outcomes: Any, noun: str) -> str:
    """As `cases`, for a Series whose index holds names."""
    text = f"{statement} on {count(outcomes.sum(), len(outcomes), noun)}"
    if outcomes.all() or not outcomes.any():
        return f"{text}."
    few, lead = (outcomes, ":") if outcomes.mean() <= 0.5 else (~outcomes, ", all but")
    return f"{text}{lead} {'; '.join(outcomes.index[few])}."
