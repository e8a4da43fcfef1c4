"""`evaluate`: from a scenario and a scheme to a net rate with its error bar."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from tddlib import checks, memo
from tddlib import progress as bars
from tddlib.engine.tasks import Sampling, Task, compute
from tddlib.extensions import best
from tddlib.extensions.preflight import cost, memory, rehearsal
from tddlib.link.downlink import Downlink
from tddlib.notices import distinct, heard
from tddlib.parts import build, downlink_for
from tddlib.points import Point
from tddlib.result import Result
from tddlib.scenario import System
from tddlib.schemes import Scheme, check, resolve

T = TypeVar("T")
Outcome = tuple[int, T, list[Warning]]  # a task's place, its value and its warnings


class Case(NamedTuple):
    """The arguments of one `evaluate`."""

    scenario: System | Point
    scheme: str | Scheme
    seed: int = 0
    draws: int | None = None
    rtol: float | None = None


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
    warned: set[Hashable] = set()  # the first drop of a network gives its warnings for all
    with memo.one_call():
        for case in cases:
            point, sampling = case.scenario, check_sampling(case.seed, case.draws, case.rtol)
            likeness = point.likeness if isinstance(point, Point) else memo.key(point)
            tasks.append(_check(point, resolve(case.scheme), sampling, likeness in warned))
            warned.add(likeness)
    cost.check_cost([task.seconds for task in tasks], max_hours)
    return tasks


def _check(point: System | Point, scheme: Scheme | None, sampling: Sampling, quiet: bool) -> Task:
    try:
        link = heard(partial(_downlink, point))[0] if quiet else _downlink(point)
        if scheme:
            check(link, scheme)
            memory.check(link, scheme, sampling.draws)
    except ValueError as error:
        changes = point.changes if isinstance(point, Point) else {}
        where = ", ".join(f"{name} = {value}" for name, value in changes.items())
        raise ValueError(f"{error} (at sweep point {where})" if where else error) from None
    if scheme is None:
        seconds, sharing = best.seconds(link, sampling.draws, sampling.rtol), None
    else:
        seconds = cost.seconds(link, scheme, sampling.draws, sampling.rtol)
        sharing = memo.key(scheme.precoder)
        if not callable(scheme.precoder):  # a user's function shares with no other precoder
            sharing = link.pass_key(sharing)
    system = link.system
    model = tuple(id(type(part)) for part in (system, link.scenario.channel, link, link.frame))
    shape = system.users, system.antennas
    picked = scheme or best.best_scheme
    return Task(point, picked, sampling, seconds, sharing, model, shape)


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


def outcomes(tasks: Sequence[Task], workers: int, shown: bool = True) -> Iterator[Outcome[Result]]:
    """Compute tasks: in workers where those give the same numbers, and otherwise here."""
    groups, notes = grouped(tasks), memo.Notes()
    works = {n: partial(compute_group, [tasks[i] for i in group]) for n, group in enumerate(groups)}
    count = min(checks.whole("workers", workers, 1, checks.MAX_WORKERS), len(groups))
    slips = rehearsal.slips(tasks)

    def finished() -> Iterator[tuple[int, list[tuple[Result, list[Warning]]]]]:
        for n, found in rehearsal.in_workers(tasks, groups, works, count):
            del works[n]
            yield n, found
        for n, work in works.items():
            with memo.one_call(notes):
                found = work()
            yield n, found

    with bars.bar(len(groups), shown) as done:
        for n, found in finished():
            done()
            for place, (result, said) in zip(groups[n], found, strict=True):
                yield place, result, [slips[place], *said] if place in slips else said


def grouped(tasks: Sequence[Task]) -> list[list[int]]:
    """The places of the tasks that may share a pass, with the longest work first."""
    sharing: dict[Hashable, list[int]] = defaultdict(list)
    for place, task in enumerate(tasks):
        sharing[memo.key(task.point), task.sampling, task.sharing].append(place)
    return sorted(sharing.values(), key=lambda group: -max(tasks[i].seconds for i in group))


def compute_group(tasks: Sequence[Task]) -> list[tuple[Result, list[Warning]]]:
    """Each task's result and its own warnings. If there are any, each runs alone to claim them."""
    results, said = heard(partial(compute, tasks))
    if said and len(tasks) > 1:
        return [compute_group([task])[0] for task in tasks]
    return [(result, said) for result in results]


def in_order(found: Iterable[Outcome[T]]) -> list[T]:
    """The values by place. Each distinct warning is given once, as from the user's own call."""
    ordered = sorted(found, key=lambda outcome: outcome[0])
    for warning in distinct(w for _, _, said in ordered for w in said):
        warnings.warn(warning, stacklevel=4)
    return [value for _, value, _ in ordered]
