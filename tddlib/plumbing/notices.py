"""Collect the warnings of some work, so that they can go with its result."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

T = TypeVar("T")


def capture_warnings(work: Callable[[], T]) -> tuple[T, list[Warning]]:
    """The value of `work()`, and its distinct warnings, which are not shown."""
    with _recording() as caught:
        value = work()
    return value, distinct(caught)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Hold back a block's warnings, and give each once at its end, as from the user's call."""
    with _recording() as caught:
        yield
    give_once(caught, stacklevel=4)


def give_once(found: Iterable[Warning], stacklevel: int) -> None:
    """Give each distinct warning. `stacklevel` counts from the caller, as for `warnings.warn`."""
    for warning in distinct(found):
        warnings.warn(warning, stacklevel=stacklevel + 1)


def distinct(found: Iterable[Warning]) -> list[Warning]:
    """One warning for each category and text, in order."""
    return [*{(type(warning), str(warning)): warning for warning in found}.values()]


@contextmanager
def _recording() -> Iterator[list[Warning]]:
    """Yield a list that holds the block's warnings once it has ended."""
    caught: list[Warning] = []
    if threading.current_thread() is not threading.main_thread():
        yield caught  # they are shown as they come: two threads would corrupt the filters
        return
    with warnings.catch_warnings(record=True) as records:
        warnings.simplefilter("always", UserWarning)
        yield caught
    caught += [cast(Warning, record.message) for record in records]
