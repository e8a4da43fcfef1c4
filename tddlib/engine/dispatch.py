"""Many cases at once, as `sweep` has them: each group runs here, or in a worker."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from tddlib.engine import rehearsal
from tddlib.engine.cases import Case, Task, check_cases
from tddlib.engine.probe import slips
from tddlib.engine.tasks import compute_group, grouped
from tddlib.plumbing import checks, memo
from tddlib.plumbing import progress as bars
from tddlib.plumbing.notices import give_once
from tddlib.result import Result

T = TypeVar("T")
Outcome = tuple[int, T, list[Warning]]  # a task's place, its value and its warnings


def evaluate_cases(
    cases: Sequence[Case], workers: int = 1, progress: bool = True, max_hours: float | None = None
) -> list[Result]:
    """What `evaluate` gives for each case. All are checked before any is run."""
    tasks = check_cases(cases, max_hours, progress)
    as_they_finish = run_tasks(tasks, workers, progress)
    return in_order(as_they_finish)


def run_tasks(tasks: Sequence[Task], workers: int, shown: bool = True) -> Iterator[Outcome[Result]]:
    """Compute tasks: in workers where those give the same numbers, and otherwise here."""
    groups, notes = grouped(tasks), memo.Notes()
    works = {n: partial(compute_group, [tasks[i] for i in group]) for n, group in enumerate(groups)}
    count = min(checks.whole("workers", workers, 1, checks.MAX_WORKERS), len(groups))
    slip_at = slips(tasks)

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
            for place, (result, warned) in zip(groups[n], found, strict=True):
                yield place, result, [slip_at[place], *warned] if place in slip_at else warned


def in_order(found: Iterable[Outcome[T]]) -> list[T]:
    """The values by place. Each distinct warning is given once, as from the user's own call."""
    ordered = sorted(found, key=lambda outcome: outcome[0])
    give_once((warning for _, _, warned in ordered for warning in warned), stacklevel=4)
    return [value for _, value, _ in ordered]
