"""Workers: fresh processes, on every system. A fork is not safe beside OpenMP, threads or files."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from tddlib.plumbing import memo, progress, source
from tddlib.plumbing.notices import capture_warnings

ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate
}
GRACE = 10  # seconds for a worker to end, if a work left a thread running in it

Work = Callable[[], Any]

_notes: dict[int, memo.Notes] = {}  # in a worker, for the call that it serves


class CannotTravel(Exception):
    """A work could not be sent to a worker."""


class Workers:
    """`count` processes, which end at `close`, or with their caller."""

    def __init__(self, count: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.count, self.call, self.caller = count, 0, os.getpid()
        self._running: list[Future[Any]] = []
        self._pool = ProcessPoolExecutor(
            count, initializer=_start, initargs=(self.caller, GRACE), env=ONE_THREAD
        )

    def submit(self, work: Work) -> "Future[Any]":
        """Start one work. Its result is its value and its warnings."""
        import cloudpickle

        try:
            future = self._pool.submit(_run, cloudpickle.dumps(work), source.LOADED, self.call)
        except Exception as error:  # pickling, or starting a process, may raise anything
            return refused(error)
        self._running = [other for other in self._running if not other.done()] + [future]
        return future

    def close(self) -> None:
        """Let the workers end. Kill them only if an error or an interrupt left works running."""
        self._pool.shutdown(kill_workers=not all(future.done() for future in self._running))


def refused(error: Exception) -> "Future[Any]":
    """The future of a work that could not be sent."""
    failed: Future[Any] = Future()
    failed.set_exception(CannotTravel(error))
    return failed


def as_finished(
    start: Callable[[Work], "Future[Any]"], works: Mapping[int, Work], most: int
) -> Iterator[tuple[int, "Future[Any]"]]:
    """Each work's key and future, as it finishes. Only `most` are on their way at a time."""
    waiting, running = list(works)[::-1], dict["Future[Any]", int]()
    while waiting or running:
        while waiting and len(running) < most:
            key = waiting.pop()
            running[start(works[key])] = key
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future


def _start(caller: int, grace: float) -> None:
    from joblib.externals.loky import process_executor

    # Ctrl-C and a notebook's stop button signal the whole process group. The caller decides.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # loky would take the import of a large library for a leak, and restart the worker. It has no
    # public setting for this, so pyproject.toml allows only the joblib releases that were tested.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize

    def end_with_caller() -> None:
        while os.getppid() == caller:
            if not threading.main_thread().is_alive():  # told to end, and the caller waits
                time.sleep(grace)
                break
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=end_with_caller, daemon=True).start()
    progress.hide()
    gc.freeze()  # only libraries are loaded so far, and sweeping them for garbage is wasted time


def _run(parcel: bytes, loaded: str, call: int) -> tuple[object, list[Warning]]:
    if loaded != source.LOADED:
        raise RuntimeError("tddlib has changed on disk since it was imported: restart Python")
    if call not in _notes:
        _notes.clear()
    with memo.one_call(_notes.setdefault(call, {})):
        return capture_warnings(pickle.loads(parcel))
