"""A rough cost of a run, and the refusal of one that nobody would wait for."""

import math
from collections.abc import Sequence

import numpy as np

from tddlib.engine import search
from tddlib.engine.sampling import RTOL_CAP
from tddlib.link.downlink import Downlink
from tddlib.plumbing import checks
from tddlib.scenario import System
from tddlib.schemes import Scheme, decoder_of, default_draws, pilots_sent, precoder_of

SYMBOL = 2e-7  # seconds
MAX_HOURS = 24.0  # of one core, unless the user says more
NO_LIMIT = 1e15  # hours: the most that can be allowed, for work whose cost is already checked


def seconds(link: Downlink, scheme: Scheme, draws: int | None, rtol: float | None) -> float:
    """One core's time for one evaluation, to within a factor of a few."""
    system, precoder, pilots = link.system, precoder_of(scheme), pilots_sent(scheme)
    usual = default_draws(scheme, system)
    scored = draws or usual
    if rtol is not None:  # one draw's rate spreads by about a tenth
        scored = min(draws or RTOL_CAP * usual, max(usual, int((0.1 / rtol) ** 2)))
    fitted = min(3 * scored if pilots else scored // 4, 10**6 // system.users)
    if scheme.upper_bound:
        fitted = 0
    lengths = len(system.training_lengths(pilots))
    tries = min(1 + 3 * math.log2(lengths), lengths)
    options = tries * (3 if precoder.takes_count else 1) - 1
    decoder = decoder_of(scheme)
    if precoder.has_formula(system) and not pilots and not decoder.learns_from_data:
        options /= 10
    trials = min(scored // 2, 2 * search.MAX_TRIAL_DRAWS)
    each = link.block_seconds(precoder, pilots)
    blocks = each * (scored + fitted + options * trials)
    decoding = decoder.seconds(system, pilots, scored, each)
    decoding += options * decoder.seconds(system, pilots, trials, each)
    return blocks + decoding + tries * _frame_seconds(system)


def _frame_seconds(system: System) -> float:
    """At each training length, every speed's correlation is worked out for every symbol."""
    speeds = np.unique(system.user_doppler)
    return SYMBOL * len(speeds) * system.coherence if system.ages else 0.0


def check_cost(parts: Sequence[float], max_hours: object) -> float:
    """The total of `parts` in seconds. Raise ValueError if it is past what the user allows."""
    limit = MAX_HOURS if max_hours is None else checks.number("max_hours", max_hours, 0, NO_LIMIT)
    total = sum(parts)
    if total > 3600 * limit:
        raise ValueError(
            f"this would take about {spoken(total)} of one core, and the limit is "
            f"{spoken(3600 * limit)}. Ask for fewer points, draws or schemes; or, to run it "
            f"anyway, set max_hours to {math.ceil(total / 3600)} or more"
        )
    return total


def spoken(seconds: float) -> str:
    """A duration, to two figures: "3 minutes"."""
    units = {"year": 31_557_600, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
    unit = next((name for name, size in units.items() if seconds >= 2 * size), "second")
    count = max(round(float(f"{seconds / units[unit]:.2g}")), 1)
    return f"{count:,} {unit}s" if count > 1 else f"1 {unit}"
