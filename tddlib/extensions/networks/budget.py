"""Whether a network's link budget makes sense as a whole. What is possible is never refused."""

import warnings
from typing import NamedTuple

import numpy as np

from tddlib.extensions.networks.layout import Layout
from tddlib.maths.arrays import FloatArray

USABLE_DB = -20  # after the array's gain and the pilots' error; that is 0.014 bit/symbol
HARDLY_ANY = 0.05
IMPLAUSIBLE_DB = 80  # for the median user
AT_ONE_METRE_DB = 80  # more than free space loses, up to 240 GHz


class Budget(NamedTuple):
    """The SNRs in dB of the users who are present, each (users, L)."""

    forward: FloatArray
    reverse: FloatArray
    home: np.ndarray  # each one's own station, (users,)
    array_gain: float  # M / K
    pilots: float  # the longest training that is of use
    layout: Layout | None

    def at_home(self, links: FloatArray) -> FloatArray:
        """Each user's link with its own station."""
        return links[np.arange(len(links)), self.home]


def warn_of_slips(budget: Budget) -> None:
    """One warning, with the median SNRs and the likely slip."""
    if finding := _finding(budget):
        forward, reverse = (
            np.median(budget.at_home(db)) for db in (budget.forward, budget.reverse)
        )
        warnings.warn(
            f"The median user has a forward SNR of {forward:z.0f} dB and a reverse SNR of "
            f"{reverse:z.0f} dB. {finding}",
            stacklevel=5,
        )


def _finding(budget: Budget) -> str:
    for name, links in (("forward_snr_db", budget.forward), ("reverse_snr_db", budget.reverse)):
        if not budget.layout and _looks_linear(links):
            return (
                f"No link of {name} is below 0, yet many are between 0 and 1, as linear ratios "
                "would be. They are read as dB: 10 * np.log10 converts"
            )
        if np.median(budget.at_home(links)) > IMPLAUSIBLE_DB:
            slip = "path_loss_db and the sizes, which are in metres"
            if not budget.layout:
                slip = f"that {name} holds SNRs, and not path losses"
            return f"That is more than a real receiver can use: check {slip}"
    forward, reverse = (10 ** (budget.at_home(db) / 10) for db in (budget.forward, budget.reverse))
    known = reverse * budget.pilots / (1 + reverse * budget.pilots)
    sinr = budget.array_gain * forward * known / (1 + forward * (1 - known))
    if np.mean(sinr > 10 ** (USABLE_DB / 10)) > HARDLY_ANY:
        return ""
    return f"Hardly any user can be served. {_why_so_weak(budget.layout)}"


def _looks_linear(links: FloatArray) -> bool:
    fractions = np.mean((links > 0) & (links < 1))
    return bool(links.size >= 4 and links.min() >= 0 and fractions >= 0.25)


def _why_so_weak(layout: Layout | None) -> str:
    if layout is None:
        return (
            "If these are channel gains or received powers, add the transmitted power and take off "
            "the noise power, both in dBm"
        )
    if layout.path_loss_db > AT_ONE_METRE_DB:
        near = layout.path_loss_db - 30 * layout.path_loss_exponent
        return (
            f"path_loss_db is the loss at one metre: if {layout.path_loss_db:g} dB is that at "
            f"1 km, give {near:.3g}"
        )
    return "Check that station_dbm and user_dbm are in dBm, distances in metres and the band in MHz"
