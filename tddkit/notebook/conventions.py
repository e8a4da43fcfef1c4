"""Comparisons under each power convention. A finding that holds under one alone must name it."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd

from tddkit.notebook.claims import listing
from tddkit.notebook.text import change
from tddlib import Scenario, Scheme
from tddlib.extensions.power.long_term import FEW_BLOCKS
from tddlib.registry import downlink_for
from tddlib.scenario import System
from tddlib.schemes import check, precoder_of

MEAN = "mean"
POWERS = ("block", "beam", MEAN)
ROUND_OFF = 1e-9  # two rates whose ratio is this near to 1 are the same
TITLES = {"block": "Block power", "beam": "Beam power", MEAN: "Mean limit"}  # for tables, figures
LIMITED = {"block": "per block", "beam": "per beam", MEAN: "on average"}

Naming = Callable[[Iterable[str]], str]  # puts some of `POWERS` into words


def under(power: str, system: System, name: str) -> Scheme | None:
    """The scheme under one of `POWERS`, by its plain name; None if it cannot run so.

    A mean limit is "average" for users with equal SNRs, and otherwise "equal". A precoder that
    sets its own power in every block meets it as it is.
    """
    if power == MEAN and precoder_of(Scheme.named(name)).shares_power:
        power = "block"
    elif power == MEAN:
        alike = isinstance(system, Scenario) and not np.ptp(system.forward_snr)
        power = "average" if alike else "equal"
    scheme = Scheme.named(name, power=power, name=name)
    with suppress(ValueError):
        check(downlink_for(system), scheme)
        return scheme
    return None


def all_under(power: str, system: System, names: Iterable[str]) -> list[Scheme]:
    """Those of the schemes that can run so."""
    return [scheme for name in names if (scheme := under(power, system, name))]


@contextmanager
def rough_means(say: Callable[[str], None]) -> Iterator[None]:
    """Say in a sentence where a mean power or a search did not settle. Other warnings pass."""
    with warnings.catch_warnings(record=True, action="always") as said:
        yield
    names, unsure = set(), set()
    for warning in said:
        name, rough, _ = str(warning.message).partition(f": {FEW_BLOCKS}")
        if rough:
            names.add(name)
        elif "could not rule out" in name:
            unsure.add(name.partition(": the search")[0])
        else:
            warnings.warn(warning.message, stacklevel=3)
    if names:
        say(
            f"Under the mean limit, take the figures of {listing(sorted(names), '')} as rough. In "
            f"some of those runs, {FEW_BLOCKS}."
        )
    if unsure:
        say(
            f"In some runs of {listing(sorted(unsure), '')}, the search could not rule out another "
            "of the settings that it chose among. Those rates are achievable, but may not be the "
            "highest."
        )


def in_words(powers: Iterable[str]) -> str:
    """ "under block and beam power", "under a mean limit", or "under all three conventions"."""
    given = list(powers)
    if set(given) == set(POWERS):
        return "under all three conventions"
    named = [power for power in given if power != MEAN]
    parts = [f"{listing(named, '')} power"] if named else []
    if MEAN in given:
        parts.append("a mean limit")
    return f"under {' and under '.join(parts)}"


def as_limits(powers: Iterable[str]) -> str:
    """`in_words` for a sentence that must stand alone: "when power is limited per block"."""
    limits = [LIMITED[power] for power in powers]
    either = " or ".join(filter(None, [", ".join(limits[:-1]), limits[-1]]))
    return f"{'whether' if len(limits) == len(POWERS) else 'when'} power is limited {either}"


def by_power(findings: "pd.Series[str]", naming: Naming = in_words) -> str:
    """Phrases, by convention, as one: conventions that give the same phrase share it."""
    groups = findings.groupby(findings, sort=False)
    return "; ".join(f"{phrase} {naming(same.index)}" for phrase, same in groups)


def changes(ratios: pd.Series, form: str = ".0%") -> str:
    """Ratios whose index starts with the convention: "4% higher under block power; ..."."""
    return by_power(ratios.groupby(level=0, sort=False).agg(lambda own: change(own, form)))


def tally(outcomes: pd.Series, noun: str) -> str:
    """True or false, likewise: "3 of 6 channels under block power; ..."."""
    counts = outcomes.groupby(level=0, sort=False)
    return by_power(counts.agg(lambda own: f"{own.sum()} of {len(own)} {noun}"))


def clear_changes(leads: pd.DataFrame, form: str = ".0%", naming: Naming = in_words) -> str:
    """`changes` for the output of `ratios`, but a gap within its error is not called a change."""

    def phrase(rows: pd.DataFrame) -> str:
        if np.allclose(rows["ratio"], 1, rtol=0, atol=ROUND_OFF):
            return "the same"
        if not (rows["ahead"] | rows["behind"]).any():
            return "not clearly different"
        words = change(rows["ratio"], form)
        return "almost the same" if words == change(1) else words

    groups = leads.groupby(level=0, sort=False)
    return by_power(pd.Series({power: phrase(rows) for power, rows in groups}), naming)
