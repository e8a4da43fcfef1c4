"""Workers: fresh processes, on every system. A fork is not safe beside OpenMP, threads or files."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from tddlib import memo, progress, source
from tddlib.notices import heard

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

Work = Callable[[], Any]

_notes: dict[int, memo.Notes] = {}  # in a worker, for the call that it serves


class CannotTravel(Exception):
    """A work could not be sent to a worker."""


class Workers:
    """`count` processes, which end at `close`, or with their caller."""

    def __init__(self, count: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.count, self.call = count, 0
        self._pool = ProcessPoolExecutor(
            count, initializer=_start, initargs=(os.getpid(),), env=ONE_THREAD
        )

    def submit(self, work: Work) -> "Future[Any]":
        """Start one work. Its result is its value and its warnings."""
        import cloudpickle

        try:
            return self._pool.submit(_run, cloudpickle.dumps(work), source.LOADED, self.call)
        except Exception as error:  # pickling, or starting a process, may raise anything
            failed: Future[Any] = Future()
            failed.set_exception(CannotTravel(error))
            return failed

    def run(self, works: Mapping[int, Work], most: int) -> Iterator[tuple[int, "Future[Any]"]]:
        """Each work's key and future, as it finishes. Only `most` are on their way at a time."""
        waiting, running = list(works)[::-1], dict["Future[Any]", int]()
        while waiting or running:
            while waiting and len(running) < most:
                key = waiting.pop()
                running[self.submit(works[key])] = key
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future

    def close(self) -> None:
        """Stop at once: after an error or an interrupt, nobody waits for the running works."""
        self._pool.shutdown(kill_workers=True)


def _start(caller: int) -> None:
    from joblib.externals.loky import process_executor

    # loky would take the import of a large library for a leak, and restart the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize

    def end_with_caller() -> None:
        while os.getppid() == caller:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=end_with_caller, daemon=True).start()
    progress.hide()


def _run(parcel: bytes, loaded: str, call: int) -> tuple[object, list[Warning]]:
    if loaded != source.LOADED:
        raise RuntimeError("tddlib has changed on disk since it was imported: restart Python")
    if call not in _notes:
        _notes.clear()
    with memo.one_call(_notes.setdefault(call, {})):
        return heard(pickle.loads(parcel))
