"""Run tasks here or in worker processes, with the same results and the same warnings."""

import pickle
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

from tddlib import checks
from tddlib.running import progress, store
from tddlib.running.identity import is_users


def completed(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], workers: int, shown: bool
) -> Iterator[tuple[int, Any, list[Warning]]]:
    """Each task's place, `function(*task)` and its warnings, in the order in which they finish."""
    with progress.bar(len(tasks), shown) as done:
        outcomes = (_run(place, function, task) for place, task in enumerate(tasks))
        shared = min(workers, len(tasks)) > 1 and store.code_is_unchanged()
        if shared and _parcel((function, tasks)):
            from joblib import Parallel, delayed, parallel_config

            with parallel_config("loky", inner_max_num_threads=1):
                pool = Parallel(workers, batch_size=1, return_as="generator_unordered")
                parcels = (_parcel((place, function, task)) for place, task in enumerate(tasks))
                outcomes = pool(map(delayed(_open), parcels))
        for outcome in outcomes:
            done()
            yield outcome


def run_all(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], workers: int = 1
) -> list[Any]:
    """`function(*task)` for each task, taking from the store what it holds."""
    workers = checks.whole("workers", workers, 1, checks.MAX_WORKERS)
    keys = [store.key(function, *task) for task in tasks]
    entries = [store.load(key) for key in keys]
    missing = [place for place, entry in enumerate(entries) if entry is None]
    for place, *entry in completed(function, [tasks[i] for i in missing], workers, True):
        entries[missing[place]] = entry
        store.save(keys[missing[place]], entry)
    repeat([warning for _, said in entries for warning in said])
    return [value for value, _ in entries]


def repeat(said: Sequence[Warning]) -> None:
    """Give each distinct warning once, as from the caller's caller's caller."""
    for warning in {str(warning): warning for warning in said}.values():
        warnings.warn(warning, stacklevel=4)


def _parcel(work: object) -> bytes:
    """Work as bytes; empty if it cannot travel, and must run here.

    The user's own modules go as they are in memory. A worker that imported them could hold
    an older or a newer version.
    """
    import cloudpickle

    own = [module for module in list(sys.modules.values()) if is_users(module)]
    own = [m for m in own if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(work)
    except Exception:  # an object that refuses to be pickled may raise anything
        return b""
    finally:
        for module in set(own):
            cloudpickle.unregister_pickle_by_value(module)


def _open(parcel: bytes) -> tuple[int, Any, list[Warning]]:
    return _run(*pickle.loads(parcel))


def _run(
    place: int, function: Callable[..., Any], task: tuple[Any, ...]
) -> tuple[int, Any, list[Warning]]:
    with warnings.catch_warnings(record=True) as caught, progress.bar(1, shown=False):
        warnings.simplefilter("always", UserWarning)
        value = function(*task)
    return place, value, [*{str(w.message): cast(Warning, w.message) for w in caught}.values()]
