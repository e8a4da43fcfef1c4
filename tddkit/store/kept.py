"""Results that may be kept: from the store, or else computed and saved.

The library's own work is computed by workers that run no other code, so that a patch in a kernel
can never be kept. A user's function takes the path of `tddlib.sweep`, with or without a label.
"""

import atexit
import builtins
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tddkit.store import entries, plain, versions
from tddlib.engine.cases import Case, check_cases
from tddlib.engine.dispatch import Outcome, in_order, run_tasks
from tddlib.engine.tasks import compute_group, grouped
from tddlib.engine.workers import CannotTravel, Work, Workers, as_finished
from tddlib.plumbing import checks, progress
from tddlib.plumbing.notices import capture_warnings
from tddlib.result import Result

_idle: list[Workers] = []  # at most one set, kept so that a notebook starts it only once
atexit.register(_idle.clear)  # while loky's modules are still there to end them


class Lookup(NamedTuple):
    """What the store knows of some tasks, each by its place."""

    folder: Path | None
    paths: dict[int, Path]  # for those that can be kept
    found: list[Outcome[Any]]
    library: list[int]  # to compute; these hold nothing of the user's
    users: list[int]

    def save(self, new: Iterable[Outcome[Any]]) -> list[Outcome[Any]]:
        """Keep each new outcome as it comes, and return them all."""
        for place, value, said in new:
            self.found.append((place, value, said))
            if place in self.paths:
                with suppress(plain.NotPlain):  # such a value is only not kept
                    entries.save(self.paths[place], plain.dumps([value, [*map(_as_data, said)]]))
        if self.folder and (self.library or self.users):
            entries.tidy_if_due(self.folder)
        return self.found


def results(
    cases: Sequence[Case], workers: int = 1, max_hours: float | None = None
) -> list[Result]:
    """`evaluate` for each case."""
    tasks = check_cases(cases, max_hours)
    known = _look_up([(task.point, task.scheme, task.sampling) for task in tasks])
    own = sorted(
        [*known.users, *(place for place in known.library if tasks[place].runs_users_code)]
    )
    built_in = [place for place in known.library if not tasks[place].runs_users_code]
    groups = [[built_in[n] for n in group] for group in grouped([tasks[i] for i in built_in])]

    def computed() -> Iterator[Outcome[Result]]:
        works = {
            n: partial(compute_group, [tasks[i] for i in group]) for n, group in enumerate(groups)
        }
        for n, found, _ in _apart(works, workers):
            for place, (result, said) in zip(groups[n], found, strict=True):
                yield place, result, said
        for n, result, said in run_tasks([tasks[i] for i in own], workers) if own else ():
            yield own[n], result, said

    return in_order(known.save(computed()))


def each(
    function: Callable[..., Any],
    tasks: Sequence[Sequence[Any]],
    workers: int = 1,
    keep: bool = True,
) -> list[Any]:
    """`function(*task)` for each task. Whatever is the user's runs here, in order."""
    known = _look_up([(function, task) for task in tasks], keep)

    def computed() -> Iterator[Outcome[Any]]:
        yield from _apart(
            {place: partial(function, *tasks[place]) for place in known.library}, workers
        )
        for place in known.users:
            yield place, *capture_warnings(partial(function, *tasks[place]))

    return in_order(known.save(computed()))


def _look_up(descriptions: Sequence[object], keep: bool = True) -> Lookup:
    code, packer = versions.current(), plain.Packer()
    known = Lookup(entries.find() if keep else None, {}, [], [], [])
    for place, description in enumerate(descriptions):
        packer.labelled = False
        try:
            text = json.dumps([code, packer.pack(description)])
        except plain.NotPlain:
            known.users.append(place)
            continue
        if known.folder:
            known.paths[place] = known.folder / f"{hashlib.sha256(text.encode()).hexdigest()}.npz"
        if known.folder and (entry := entries.load(known.paths[place])):
            known.found.append((place, entry[0], [_as_warning(*said) for said in entry[1]]))
        else:
            (known.users if packer.labelled else known.library).append(place)
    return known


def _as_data(warning: Warning) -> tuple[str, str]:
    """Its nearest built-in category, and its text. An entry names no class of the user's."""
    kinds = (kind for kind in type(warning).__mro__ if issubclass(kind, Warning))
    return next(kind.__name__ for kind in kinds if kind.__module__ == "builtins"), str(warning)


def _as_warning(category: str, text: str) -> Warning:
    kind = getattr(builtins, category, None)
    return kind(text) if isinstance(kind, type) and issubclass(kind, Warning) else UserWarning(text)


def _apart(works: Mapping[int, Work], workers: int) -> Iterator[Outcome[Any]]:
    """Each work's outcome, from the store's own workers."""
    count = min(checks.whole("workers", workers, 1, checks.MAX_WORKERS), len(works))
    if not works:
        return
    left = dict(works)
    with progress.bar(len(works)) as done:
        if pool := _take_idle(count):
            # These may have died since the last call. New ones then do what is left.
            with suppress(BrokenExecutor, CannotTravel):
                yield from _serve(pool, left, count, done)
        if left:
            versions.drop_old_bytecode()
            yield from _serve(Workers(count), left, count, done)


def _take_idle(count: int) -> Workers | None:
    """The workers of an earlier call, if they are enough."""
    pool = _idle.pop() if _idle else None
    if pool is None or pool.caller != os.getpid():  # a fork cannot use its parent's
        return None
    if pool.count < count:
        pool.close()
        return None
    return pool


def _serve(
    pool: Workers, left: dict[int, Work], count: int, done: Callable[[], object]
) -> Iterator[Outcome[Any]]:
    """Compute the works, and take each from `left` as it finishes. The workers are then idle."""
    pool.call += 1
    try:
        for key, future in as_finished(pool.submit, dict(left), count):
            value, said = future.result()
            del left[key]
            yield key, value, said
            done()
    except BaseException:
        pool.close()
        raise
    _idle.append(pool)
