"""What is asked for, and the checks that it passes before anything is simulated."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

from tddlib.engine import best, cost, memory
from tddlib.engine.sampling import Precision, Sampling, check_sampling
from tddlib.link.downlink import Downlink
from tddlib.plumbing import memo
from tddlib.plumbing import progress as bars
from tddlib.plumbing.notices import capture_warnings
from tddlib.points import Point
from tddlib.registry import build, downlink_for
from tddlib.scenario import System
from tddlib.schemes import Scheme, check, functions_of, resolve


class Case(NamedTuple):
    """The arguments of one `evaluate`."""

    scenario: System | Point
    scheme: str | Scheme
    seed: int = 0
    draws: int | None = None
    rtol: float | None = None
    precision: Precision | None = None  # only a notebook's sweep gives one


class Task(NamedTuple):
    """A case that has been checked."""

    point: System | Point
    scheme: Scheme | None  # None for "best"
    sampling: Sampling
    seconds: float  # of one core, roughly
    sharing: Hashable  # equal for tasks at one point that may share a pass
    model: Hashable  # equal for systems that the same code runs
    shape: tuple[int, int]  # K and M

    @property
    def runs_users_code(self) -> bool:
        """Whether any of its steps is a user's function."""
        return self.scheme is not None and bool(functions_of(self.scheme))

    def system(self) -> System:
        """Its system, in the simplest form that holds it. A sweep keeps only the points."""
        return downlink_for(build(self.point, quiet=True)).system


def check_cases(
    cases: Sequence[Case], max_hours: float | None = None, progress: bool = True, repeats: int = 1
) -> list[Task]:
    """The cases as tasks, or ValueError for one that cannot be run. Each will run `repeats` times.

    A network's drop is slow to build. So the first stands for the others until the cost is known
    to be bearable, and it gives its warnings for all.
    """
    drops: dict[Hashable, list[int]] = defaultdict(list)
    for place, case in enumerate(cases):
        point, settings = case.scenario, (case.scheme, case.draws, case.rtol)
        system = point.key_without_drop if isinstance(point, Point) else memo.key(point)
        drops[system, memo.key(settings)].append(place)

    tasks: dict[int, Task] = {}
    with memo.one_call(), bars.bar(len(cases), progress and len(cases) > 1, "checking") as done:

        def add(place: int, quiet: bool) -> None:
            case = cases[place]
            sampling = check_sampling(case.seed, case.draws, case.rtol, case.precision)
            tasks[place] = _check(case.scenario, resolve(case.scheme), sampling, quiet)
            done()

        for first, *_ in drops.values():
            add(first, quiet=False)
        rough = [repeats * len(places) * tasks[places[0]].seconds for places in drops.values()]
        cost.check_cost(rough, max_hours)
        for place in sorted(set(range(len(cases))) - set(tasks)):
            add(place, quiet=True)
    cost.check_cost([repeats * task.seconds for task in tasks.values()], max_hours)
    return [tasks[place] for place in range(len(cases))]


def _check(point: System | Point, scheme: Scheme | None, sampling: Sampling, quiet: bool) -> Task:
    try:
        link = capture_warnings(partial(_downlink, point))[0] if quiet else _downlink(point)
        if scheme:
            check(link, scheme)
            memory.check(link, scheme, sampling.draws)
    except ValueError as error:
        changes = point.changes if isinstance(point, Point) else {}
        where = ", ".join(f"{name} = {value}" for name, value in changes.items())
        raise ValueError(f"{error} (at sweep point {where})" if where else error) from None
    if scheme is None and sampling.precision:
        raise ValueError("precision needs a named scheme: for 'best', give rtol")
    if scheme is None:
        seconds, sharing = best.seconds(link, sampling.draws, sampling.rtol), None
    else:
        seconds = cost.seconds(link, scheme, sampling.draws, sampling.rtol)
        sharing = memo.key((scheme.precoder, scheme.estimator, scheme.selection))
        if not functions_of(scheme):  # a user's function shares with no other precoder
            sharing = link.pass_key(sharing)
    system = link.system
    model = tuple(id(type(part)) for part in (system, link.scenario.channel, link, link.frame))
    return Task(point, scheme, sampling, seconds, sharing, model, (system.users, system.antennas))


@memo.remembered(1)
def _downlink(point: System | Point) -> Downlink:
    return downlink_for(build(point))
