"""Run work in workers, once a few draws have shown that they agree with the caller.

A fresh process may not see what the caller changed in memory. So each distinct scheme and model is
rehearsed in both, and its work goes to the workers only if they give the same.
"""

import time
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from tddlib.engine import relay
from tddlib.engine.cases import Task
from tddlib.engine.sampling import Sampling
from tddlib.engine.tasks import compute
from tddlib.engine.workers import Work, Workers, as_finished
from tddlib.plumbing import checks, memo
from tddlib.plumbing.notices import capture_warnings
from tddlib.registry import build
from tddlib.schemes import BEST, label

FEW = Sampling(seed=checks.MAX_SEED, draws=4, rtol=None, max_draws=48)  # just fits a receiver
PATIENCE = 30  # seconds, beyond ten times its time here, for a worker to repeat a rehearsal
T = TypeVar("T")


class Rehearsal(NamedTuple):
    """A few draws of one scheme on one kind of system."""

    name: str
    places: list[int]  # of the tasks that it stands for
    work: Work
    here: list[float] | str  # what it gave in the caller
    seconds: float


def in_workers(
    tasks: Sequence[Task],
    groups: Sequence[list[int]],
    works: Mapping[int, Callable[[], T]],
    count: int,
) -> Iterator[tuple[int, T]]:
    """The value of each group's work that `count` workers can repeat, as it finishes."""
    if count < 2:
        _rehearse(tasks, built_in=False)
        return
    with closing(Workers(count)) as pool:
        pool.submit(int)  # they load while this process rehearses
        local = must_run_locally(_rehearse(tasks, built_in=True), pool)
        able = {n: works[n] for n, group in enumerate(groups) if local.isdisjoint(group)}
        yield from _relayed(pool, able)


def _relayed(pool: Workers, works: Mapping[int, Callable[[], T]]) -> Iterator[tuple[int, T]]:
    """Values come as they finish. Prints and errors come in the works' order, as in one process."""
    turns, replies = deque(works), {}
    for n, future in as_finished(partial(relay.send, pool), works, pool.count):
        replies[n] = relay.receive(future)
        if replies[n].failure is None:
            yield n, replies[n].value
        while turns and turns[0] in replies:
            reply = replies.pop(turn := turns.popleft())
            reply.print()
            if reply.failure is not None:
                with memo.one_call():
                    value = works[turn]()  # raises here what it raised there
                reason = reply.failure.partition("\n")[0][:200]
                warnings.warn(
                    f"some points run in this process, not in workers: {reason}", stacklevel=1
                )
                yield turn, value


def _rehearse(tasks: Sequence[Task], built_in: bool) -> list[Rehearsal]:
    """Rehearse here: the users' own functions, and with `built_in` the other schemes too.

    A function is rehearsed even if no worker will run, so that its state does not depend on that.
    """
    kinds: dict[Hashable, list[int]] = defaultdict(list)
    for place, task in enumerate(tasks):
        if built_in or task.runs_users_code:
            kinds[memo.key(task.scheme), task.model].append(place)
    found = []
    for places in kinds.values():
        task = min((tasks[place] for place in places), key=lambda task: task.seconds)
        work, start = partial(_few_draws, task), time.monotonic()
        here, name = work(), label(task.scheme) if task.scheme else BEST
        found.append(Rehearsal(name, places, work, here, time.monotonic() - start))
    return found


def must_run_locally(rehearsals: Sequence[Rehearsal], pool: Workers) -> set[int]:
    """The places of the tasks that must run in the caller. One warning says why."""
    futures = [relay.send(pool, rehearsal.work, silent=True) for rehearsal in rehearsals]
    faults = {}
    deadline = time.monotonic() + PATIENCE + 10 * sum(rehearsal.seconds for rehearsal in rehearsals)
    for n, future in enumerate(futures):
        try:
            reply = relay.receive(future, deadline - time.monotonic())
            if reply.failure is not None:
                faults[n] = f"it cannot travel to one ({reply.failure[:200]})"
            elif not _same(rehearsals[n].here, reply.value):
                faults[n] = (
                    "a worker gives other numbers. It may be random or hold state, or rest on a "
                    "setting or a patch that only this process has"
                )
        except TimeoutError:  # the worker is stuck, so the others stay here too
            faults |= dict.fromkeys(range(len(rehearsals)), "a worker gave no answer")
            break
        except Exception as error:  # the worker died, or the function failed only there
            faults[n] = f"it cannot travel to one ({repr(error)[:200]})"
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for n, fault in sorted(faults.items()):
        names[fault][rehearsals[n].name] = None
    if names:
        reasons = "; ".join(f"{', '.join(which)}: {fault}" for fault, which in names.items())
        warnings.warn(f"these run in this process, not in workers. {reasons}", stacklevel=1)
    return {place for n in faults for place in rehearsals[n].places}


def _few_draws(task: Task) -> list[float] | str:
    """The numbers of a tiny run at the shortest training; or its error, as text."""
    system = build(task.point, quiet=True)
    shortest = system.training_lengths(0)[0]
    tiny = task._replace(point=replace(system, training=shortest), sampling=FEW)  # type: ignore[type-var]
    tasks = [tiny]
    if task.scheme:  # a bound needs no fit, so it always shows the beams
        tasks.append(tiny._replace(scheme=replace(task.scheme, upper_bound=True, decoder="fixed")))
    try:
        with memo.one_call():
            results = capture_warnings(partial(compute, tasks))[0]
    except ValueError as error:
        return str(error)
    return [x for r in results for x in (r.net_rate, r.stderr, r.plug_in_rate, *r.user_rates)]


def _same(here: list[float] | str, there: list[float] | str) -> bool:
    if isinstance(there, str) and not isinstance(here, str):
        raise ValueError(there.partition("\n")[0])
    if isinstance(here, str) or isinstance(there, str):
        return here == there
    # Loose enough for another number of BLAS threads.
    return np.allclose(here, there, rtol=1e-7, atol=1e-9 * max(here))
