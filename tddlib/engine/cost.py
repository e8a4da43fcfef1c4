"""A rough cost of a run, and the refusal of one that nobody would wait for."""

import math
from collections.abc import Sequence
from typing import Any

from tddlib import checks
from tddlib.engine import search
from tddlib.network import stations
from tddlib.schemes import Scheme, pilots_sent, precoder_of

MAX_HOURS = 24.0  # of one core, unless the user says more
NO_LIMIT = 1e15  # hours: the most that can be allowed, for work whose cost is already checked
RTOL_CAP = 50  # with rtol and no `draws`, the cap is this many times the default
MULTIPLY, ENTRY, BLOCK = 4e-10, 5e-8, 5e-6  # seconds on one ordinary core


def seconds(scenario: Any, scheme: Scheme | None, draws: int | None, rtol: float | None) -> float:
    """One core's time for one evaluation, to within a factor of a few. None is "best"."""
    if scheme is None:
        rivals = [group[-1] for group in search.contenders(scenario)]
        trials = sum(_seconds(scenario, s, 4 * search.HEAT_DRAWS, None) for s in rivals)
        return trials + max(_seconds(scenario, s, draws, rtol) for s in rivals)
    return _seconds(scenario, scheme, draws, rtol)


def _seconds(scenario: Any, scheme: Scheme, draws: int | None, rtol: float | None) -> float:
    precoder, users, antennas = precoder_of(scheme), scenario.users, scenario.antennas
    usual, pilots = precoder.default_draws(scenario), pilots_sent(scheme)
    scored = draws or usual
    if rtol is not None:  # one draw's rate spreads by about a tenth
        scored = min(draws or RTOL_CAP * usual, max(usual, int((0.1 / rtol) ** 2)))
    station, cells = stations(scenario)[0], scenario.cells
    dense = bool(station.channel) and (cells == 1 or scenario.angle_deg is not None)
    products = users * antennas * (users + (2 if cells == 1 else 0.5) * antennas * dense)
    entries = users * (antennas / math.sqrt(cells) + (50 if scenario.ages else 5) * bool(pilots))
    block = BLOCK + MULTIPLY * precoder.work(station)
    block = cells * (block + cells * precoder.replicas * (ENTRY * entries + MULTIPLY * products))
    fitted = 0 if scheme.upper_bound else min(3 * scored if pilots else scored // 4, 10**6 // users)
    lengths = len(scenario.training_lengths(pilots))
    options = (1 + 2 * math.log2(lengths)) * (3 if precoder.takes_count else 1) - 1
    if precoder.has_formula(scenario) and not pilots:
        options /= 10
    return block * (scored + fitted + options * min(scored / 2, 2 * search.MAX_TRIAL_DRAWS))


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
    return f"{count:,} {unit}" + "s" * (count > 1)
