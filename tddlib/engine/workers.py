"""Run tasks here or in worker processes, with the same results and the same warnings.

Workers last for one call. On Linux each is a copy of the caller, so it has the caller's modules,
patches and folder as they are now. Elsewhere a copy is not safe, and a worker starts afresh.
"""

import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

import numpy as np

from tddlib import memo, progress

FORK = sys.platform == "linux"
PATIENCE = 20  # seconds, beyond ten times its time here, for a worker to repeat a trial

Work = Callable[[], Any]
Outcome = tuple[int, Any, list[Warning]]  # a task's place, its value and its warnings

_inherited: list[Work] = []  # in a worker
_notes: memo.Notes = {}


class Trial(NamedTuple):
    """A user's function at work, which a worker must repeat before it is given that function."""

    name: str
    work: Work
    beams: np.ndarray  # what it gave here
    seconds: float


def completed(
    works: Sequence[Work],
    workers: int,
    shown: bool = True,
    trials: Mapping[int, Collection[Trial]] | None = None,
) -> Iterator[Outcome]:
    """Each work's outcome, in the order in which they finish. `trials` is by a work's place."""
    places = range(len(works))
    notes: memo.Notes = {}
    with progress.bar(len(works), shown) as done:
        away = _able(places, trials or {}) if min(workers, len(works)) > 1 else []
        if away:
            with _pool([works[place] for place in away], workers) as pool:
                futures = {pool.submit(_inherit, n): place for n, place in enumerate(away)}
                for future in as_completed(futures):
                    done()
                    yield futures[future], *future.result()
        for place in sorted(set(places) - set(away)):
            with memo.one_call(notes):
                outcome = _heard(works[place])
            done()
            yield place, *outcome


def in_order(outcomes: Iterable[Outcome]) -> list[Any]:
    """The values by place. Each distinct warning is given once, as from the user's own call."""
    ordered = sorted(outcomes, key=lambda outcome: outcome[0])
    for warning in {str(w): w for _, _, said in ordered for w in said}.values():
        warnings.warn(warning, stacklevel=4)
    return [value for _, value, _ in ordered]


def _able(places: range, trials: Mapping[int, Collection[Trial]]) -> list[int]:
    """The places whose functions give, in a worker, the beams that they gave here."""
    distinct = {id(trial): trial for own in trials.values() for trial in own}
    faults = {key: fault for key, trial in distinct.items() if (fault := _fault(trial))}
    for key, fault in faults.items():
        text = f"precoder {distinct[key].name!r} runs in this process, not in workers: {fault}"
        warnings.warn(text, stacklevel=1)
    return [p for p in places if not any(id(trial) in faults for trial in trials.get(p, ()))]


def _fault(trial: Trial) -> str:
    start = time.monotonic()
    try:
        with _pool([trial.work], 1) as pool:
            beams = pool.submit(_inherit, 0).result(PATIENCE + 10 * trial.seconds)[0]
    except TimeoutError:
        return f"a worker gave no beams in {time.monotonic() - start:.0f} s"
    except Exception as error:  # the user's code, or its pickling, may raise anything
        return f"it cannot travel to one ({str(error).partition(chr(10))[0][:200]})"
    if np.allclose(beams, trial.beams, rtol=0, atol=1e-6 * abs(trial.beams).max()):
        return ""
    return "it gives other beams there. It may be random, or hold state"


@contextmanager
def _pool(works: list[Work], workers: int) -> Iterator[ProcessPoolExecutor]:
    context: Any
    if FORK:
        context = multiprocessing.get_context("fork")
    else:  # loky's sends functions that were defined in a notebook, and needs no main guard
        from joblib.externals.loky.backend import get_context

        context = get_context("loky")
    before = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(min(workers, len(works)), context, _start, (works,))
    try:
        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
        yield pool
    finally:  # after an error or an interrupt, nobody waits for the running tasks
        for worker in set(multiprocessing.active_children()) - before:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def _start(works: list[Work]) -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    progress.hide()
    _inherited[:] = works


def _inherit(place: int) -> tuple[Any, list[Warning]]:
    with memo.one_call(_notes):
        return _heard(_inherited[place])


def _heard(work: Work) -> tuple[Any, list[Warning]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        value = work()
    return value, [*{str(w.message): cast(Warning, w.message) for w in caught}.values()]
