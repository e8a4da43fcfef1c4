"""A user's work in a worker, as if it ran in the caller.

It runs under the caller's warning filters and NumPy error settings, and what it prints comes back
with its value. An exception does not come back: the caller runs that work again, and so raises the
very one, with its own class, attributes and traceback.
"""

import io
import os
import pickle
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from tddlib.engine.workers import CannotTravel, Work, Workers, refused

STREAMS = {"stdout": 1, "stderr": 2}  # with their file descriptors

_written: list[tuple[str, bytes]] = []  # in a worker, by the work that it runs
_recorders: dict[str, io.TextIOWrapper] = {}


class Reply(NamedTuple):
    """What came of a work: its value and what it printed, or else why there is no value."""

    value: Any = None
    printed: tuple[tuple[str, str], ...] = ()  # the stream's name and the text, in order
    failure: str | None = None

    def print(self) -> None:
        """Write to this process's streams, wherever they now lead."""
        for name, text in self.printed:
            if stream := getattr(sys, name):
                print(text, end="", file=stream, flush=True)


def send(pool: Workers, work: Work, silent: bool = False) -> "Future[Any]":
    """Start a work, whose future is for `receive`.

    If `silent`, even what compiled code or another program writes is dropped.
    """
    filters = [
        (action, text, _names(kinds), module, line)
        for action, text, kinds, module, line in warnings.filters
    ]
    try:  # packed apart, so that the worker is already recording when it imports the modules
        parcel = cloudpickle.dumps(work)
    except Exception as error:  # pickling may raise anything
        return refused(error)
    return pool.submit(partial(_run, parcel, filters, np.geterr(), silent))


def receive(future: "Future[Any]", timeout: float | None = None) -> Reply:
    """The reply to `send`. It raises only if the time is up, or if a worker died."""
    try:
        packed, _ = future.result(timeout)
    except CannotTravel as error:
        return Reply(failure=repr(error.args[0]))
    try:
        return pickle.loads(packed)
    except Exception as error:  # unpickling may raise anything
        return Reply(failure=repr(error))


def _run(parcel: bytes, filters: list[Any], numpy_errors: Any, silent: bool) -> bytes:
    _record()
    try:
        with _silence() if silent else nullcontext():
            with warnings.catch_warnings(action="ignore"):
                work = pickle.loads(parcel)
            _written.clear()  # the caller has seen what an import prints
            with warnings.catch_warnings(), np.errstate(**numpy_errors):
                warnings.filters[:] = [  # type: ignore[index]
                    (action, text, _Category("Category", (Warning,), {"names": names}), *where)
                    for action, text, names, *where in filters
                ]
                value = work()
        printed = tuple(
            (name, b"".join(data for _, data in writes).decode(errors="backslashreplace"))
            for name, writes in groupby(_written, itemgetter(0))
        )
        _Pickler(packed := io.BytesIO()).dump(Reply(value, printed))
        return packed.getvalue()
    except BaseException as error:  # the user's code may raise anything, even SystemExit
        return pickle.dumps(Reply(failure=f"{type(error).__name__}: {error}"))


def _names(kinds: type | tuple[type, ...]) -> set[tuple[str, str]]:
    classes = kinds if isinstance(kinds, tuple) else (kinds,)
    return {(kind.__module__, kind.__name__) for kind in classes}


class _Category(type):
    """A filter's category, by name: a worker need not import every library that set a filter."""

    names: set[tuple[str, str]]

    def __subclasscheck__(cls, other: type) -> bool:
        return bool(cls.names & _names(other.__mro__))


class _Pickler(cloudpickle.Pickler):
    """Rebuilds a warning without its `__init__`, whose arguments need not be its `args`."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Warning):
            return _warning, (type(value), value.args), vars(value)
        return super().reducer_override(value)


def _warning(kind: type[Warning], args: tuple[object, ...]) -> Warning:
    return kind.__new__(kind, *args)


class _Recorder(io.RawIOBase):
    def __init__(self, name: str) -> None:
        self.name = name

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return STREAMS[self.name]

    def write(self, data: Any) -> int:
        _written.append((self.name, bytes(data)))
        return len(data)


def _record() -> None:
    """Replace this worker's streams. They stay the same objects, since a logger may hold one."""
    for name in STREAMS:
        if name not in _recorders:
            _recorders[name] = io.TextIOWrapper(
                _Recorder(name), "utf-8", "backslashreplace", newline="", write_through=True
            )
        setattr(sys, name, _recorders[name])


@contextmanager
def _silence() -> Iterator[None]:
    with open(os.devnull, "wb") as nowhere, ExitStack() as undo:
        for descriptor in STREAMS.values():
            saved = os.dup(descriptor)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, descriptor)
            os.dup2(nowhere.fileno(), descriptor)
        yield
