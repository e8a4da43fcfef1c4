"""Compute a checked case: choose its training and N, then measure its rate."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from tddlib import checks
from tddlib.engine.search import Search
from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.link.scoring import measure, passes
from tddlib.parts import build, downlink_for
from tddlib.points import Point
from tddlib.result import Result, by_draw
from tddlib.scenario import System
from tddlib.schemes import Scheme, precoder_of

RTOL_CAP = 50  # with rtol and no `draws`, the cap is this many times the default


class Sampling(NamedTuple):
    """The Monte Carlo settings, once checked."""

    seed: int
    draws: int | None
    rtol: float | None
    most: int = checks.MAX_DRAWS  # blocks for any choice or fit


class Task(NamedTuple):
    """A case that has been checked."""

    point: System | Point
    scheme: Scheme | Callable[[Search, int | None], Scheme]  # for "best", what picks one
    sampling: Sampling
    seconds: float  # of one core, roughly
    sharing: Hashable  # equal for tasks at one point that may share a pass
    model: Hashable  # equal for systems that the same code runs
    shape: tuple[int, int]  # K and M

    @property
    def users_own(self) -> bool:
        """Whether its precoder is a user's function."""
        return isinstance(self.scheme, Scheme) and callable(self.scheme.precoder)


def compute(tasks: Sequence[Task]) -> list[Result]:
    """Choose each scheme's training and N, then measure it. The tasks differ only in scheme."""
    system = downlink_for(build(tasks[0].point, quiet=True)).system
    seed, draws, rtol, most = tasks[0].sampling
    search, wanted = Search(system, seed, most), []
    for task in tasks:
        scheme = task.scheme if isinstance(task.scheme, Scheme) else task.scheme(search, draws)
        usual = precoder_of(scheme).default_draws(system)
        wanted.append((scheme, min(draws or usual, usual) if rtol else draws or usual))
    plans: list[Plan] = []
    by_training: dict[int, list[Plan]] = defaultdict(list)
    for (scheme, count), choice in zip(wanted, search.choose_each(wanted), strict=True):
        plans.append(search.plan(scheme, choice.served, count))
        by_training[choice.training].append(plans[-1])

    results: dict[Plan, Result] = {}
    for training, own in by_training.items():
        link = search.link(training)
        for shared in passes(link, own):
            results |= zip(shared, measure(link, shared), strict=True)
        for plan in own:
            if rtol:
                cap = draws or RTOL_CAP * plan.draws
                results[plan] = _refine(link, plan, results[plan], rtol, cap)
    return [results[plan] for plan in plans]


def _refine(link: Downlink, plan: Plan, result: Result, rtol: float, cap: int) -> Result:
    """Start again with more draws, so that the receiver's fit sharpens with the error bar."""
    while result.stderr > rtol * (size := abs(by_draw(result).mean())):
        if result.draws >= cap:
            warnings.warn(
                f"{result.scheme}: rtol = {rtol} was not reached at the cap of {cap} draws",
                stacklevel=1,
            )
            return replace(result, precision_met=False)
        growth = 1.2 * (result.stderr / (rtol * max(size, result.stderr))) ** 2
        draws = min(cap, math.ceil(max(growth, 1.5) * result.draws))
        (result,) = measure(link, [replace(plan, draws=draws)])
    return result
