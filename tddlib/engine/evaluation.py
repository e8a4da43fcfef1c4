"""`evaluate`: from a scenario and a scheme to a net rate with its error bar."""

import math
import time
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from tddlib import checks, memo
from tddlib.engine import cost
from tddlib.engine.search import Search
from tddlib.engine.workers import Outcome, Trial, completed, in_order
from tddlib.extensions import best
from tddlib.link.downlink import Downlink
from tddlib.link.fitting import MAX_FIT_SAMPLES
from tddlib.link.plan import Plan
from tddlib.link.scoring import measure
from tddlib.parts import build, downlink_for
from tddlib.points import Point
from tddlib.precoders.custom import Custom
from tddlib.precoders.probe import probe, trial_estimates
from tddlib.result import Result, by_draw
from tddlib.scenario import System
from tddlib.schemes import Scheme, check, plan_for, precoder_of, resolve

MOST_SHARING = 4  # schemes in one pass, if each holds the most samples for its fit


class Case(NamedTuple):
    """The arguments of one `evaluate`."""

    scenario: System | Point
    scheme: str | Scheme
    seed: int = 0
    draws: int | None = None
    rtol: float | None = None


class Sampling(NamedTuple):
    """The Monte Carlo settings, once checked."""

    seed: int
    draws: int | None
    rtol: float | None


class Task(NamedTuple):
    """A case that has been checked."""

    point: System | Point
    scheme: Scheme | None  # None is "best"
    sampling: Sampling
    seconds: float  # of one core, roughly
    sharing: Hashable  # equal for tasks at one point that may share a pass


def evaluate(
    scenario: System,
    scheme: str | Scheme,
    *,
    seed: int = 0,
    draws: int | None = None,
    rtol: float | None = None,
    progress: bool = True,
    max_hours: float | None = None,
) -> Result:
    """The net weighted sum rate, (21), of a scheme on a scenario, in bit/symbol.

    Args:
        scenario: a `Scenario` or a `Network`. With no `training`, the best length is chosen.
        scheme: a name such as "ZF-Sch-FP(1)", "Scheme-2" or "best", or a `Scheme`.
        seed: the same seed gives the same result, and all schemes the same channels.
        draws: channel draws to score. The default suits the scheme and the array's size.
        rtol: draw until stderr <= rtol × net_rate. `draws` is then the cap, by default 50
            times the usual number. If the cap comes first there is a warning, and
            `precision_met` is False.
        progress: show a bar once the work has taken two seconds.
        max_hours: the most work to accept, by a rough estimate for one core; 24 by default.

    Raises:
        ValueError: the scheme is unknown or cannot run on this system, or an argument is
            out of range.
    """
    return evaluate_cases([Case(scenario, scheme, seed, draws, rtol)], 1, progress, max_hours)[0]


def evaluate_cases(
    cases: Sequence[Case], workers: int = 1, progress: bool = True, max_hours: float | None = None
) -> list[Result]:
    """`evaluate` for each case. All are checked before any is run."""
    return in_order(outcomes(check_cases(cases, max_hours), workers, progress))


def check_cases(cases: Sequence[Case], max_hours: float | None = None) -> list[Task]:
    """The cases as tasks, or ValueError for one that cannot be run."""
    tasks = []
    checked: dict[Hashable, Task] = {}  # one drop of a network stands for all
    with memo.one_call():
        for case in cases:
            point, sampling = case.scenario, check_sampling(case.seed, case.draws, case.rtol)
            likeness = point.likeness if isinstance(point, Point) else memo.key(point)
            kind = likeness, memo.key(case.scheme), sampling
            if kind not in checked:
                checked[kind] = _check(point, resolve(case.scheme), sampling)
            tasks.append(checked[kind]._replace(point=point))
    cost.check_cost([task.seconds for task in tasks], max_hours)
    return tasks


def _check(point: System | Point, scheme: Scheme | None, sampling: Sampling) -> Task:
    try:
        link = _downlink(point)
        if scheme:
            check(link, scheme)
    except ValueError as error:
        changes = point.changes if isinstance(point, Point) else {}
        where = ", ".join(f"{name} = {value}" for name, value in changes.items())
        raise ValueError(f"{error} (at sweep point {where})" if where else error) from None
    if scheme is None:
        return Task(point, None, sampling, best.seconds(link, sampling.draws, sampling.rtol), None)
    sharing = memo.key(scheme.precoder)
    if not callable(scheme.precoder):  # a user's function shares with no other precoder
        sharing = link.pass_key(sharing)
    seconds = cost.seconds(link, scheme, sampling.draws, sampling.rtol)
    return Task(point, scheme, sampling, seconds, sharing)


@memo.remembered(1)
def _downlink(point: System | Point) -> Downlink:
    return downlink_for(build(point))


def check_sampling(seed: object, draws: object, rtol: object) -> Sampling:
    """Validate the Monte Carlo settings."""
    return Sampling(
        checks.whole("seed", seed, 0, checks.MAX_SEED),
        None if draws is None else checks.whole("draws", draws, checks.MIN_DRAWS, checks.MAX_DRAWS),
        None if rtol is None else checks.number("rtol", rtol, 1e-6, 1),
    )


def outcomes(tasks: Sequence[Task], workers: int, progress: bool = True) -> Iterator[Outcome]:
    """Compute tasks, longest first. Those that may share a pass go together."""
    workers = checks.whole("workers", workers, 1, checks.MAX_WORKERS)
    trials = _try_functions(tasks)
    sharing: dict[Hashable, list[int]] = defaultdict(list)
    for place, task in enumerate(tasks):
        sharing[memo.key(task.point), task.sampling, task.sharing].append(place)
    groups = sorted(sharing.values(), key=lambda group: -max(tasks[i].seconds for i in group))
    works = [partial(_compute, [tasks[i] for i in group]) for group in groups]
    needs = {n: [trials[i] for i in group if i in trials] for n, group in enumerate(groups)}
    for n, results, said in completed(works, workers, progress, needs):
        for place, result in zip(groups[n], results, strict=True):
            yield place, result, said


def _try_functions(tasks: Sequence[Task]) -> dict[int, Trial]:
    """Probe each of the user's functions on the system where it has the most users."""
    kinds: dict[object, list[int]] = {}
    for place, (point, scheme, *_) in enumerate(tasks):
        scenario = build(point, True) if scheme and callable(scheme.precoder) else None
        if scheme and callable(scheme.precoder):
            kind = id(scheme.precoder), scheme.per_matrix, scenario.users == scenario.antennas
            kinds.setdefault(kind, []).append(place)
    trials: dict[int, Trial] = {}
    for places in kinds.values():
        scenario, scheme, *_ = max(
            (tasks[i] for i in places), key=lambda c: build(c.point, True).users
        )
        scenario = build(scenario, True)
        system = Search(scenario, 0).link(scenario.training_lengths(0)[0]).scenario
        precoder = precoder_of(scheme)
        assert isinstance(precoder, Custom)
        if fault := probe(system, precoder, any(not tasks[i].scheme.upper_bound for i in places)):
            warnings.warn(fault, stacklevel=6)
        work, start = partial(precoder.apply, trial_estimates(system), system), time.monotonic()
        trial = Trial(precoder.name, work, work(), time.monotonic() - start)
        trials |= dict.fromkeys(places, trial)
    return trials


def _compute(tasks: Sequence[Task]) -> list[Result]:
    """Choose each scheme's training and N, then measure it. The tasks differ only in scheme."""
    system = downlink_for(build(tasks[0].point, quiet=True)).system
    seed, draws, rtol = tasks[0].sampling
    search = Search(system, seed)
    plans: list[Plan] = []
    by_training: dict[int, list[Plan]] = defaultdict(list)
    for task in tasks:
        scheme = task.scheme or best.best_scheme(search, draws)
        usual = precoder_of(scheme).default_draws(system)
        count = min(draws or usual, usual) if rtol else draws or usual
        choice = search.choose(scheme, count)
        plans.append(plan_for(scheme, choice.served, seed, count))
        by_training[choice.training].append(plans[-1])

    results: dict[Plan, Result] = {}
    for training, own in by_training.items():
        link = search.link(training)
        for shared in _passes(link, own):
            results |= zip(shared, measure(link, shared), strict=True)
        for plan in own:
            if rtol:
                cap = draws or cost.RTOL_CAP * plan.draws
                results[plan] = _refine(link, plan, results[plan], rtol, cap)
    return [results[plan] for plan in plans]


def _passes(link: Downlink, plans: Sequence[Plan]) -> Iterator[list[Plan]]:
    """Plans that can share a pass over the channels, as many at a time as memory allows."""
    sharing: dict[Hashable, list[Plan]] = defaultdict(list)
    for plan in plans:
        sharing[link.pass_key(plan.design), plan.draws].append(plan)
    for own in sharing.values():
        held = own[0].draws * max(own[0].precoder.replicas, 3) * len(link.system.user_weights)
        most = MOST_SHARING * max(MAX_FIT_SAMPLES // held, 1)
        yield from (own[start : start + most] for start in range(0, len(own), most))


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
