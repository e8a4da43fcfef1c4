"""Collect the warnings of some work, so that they can go with its result."""

import threading
import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar, cast

T = TypeVar("T")


def heard(work: Callable[[], T]) -> tuple[T, list[Warning]]:
    """The value of `work()`, and its distinct warnings, which are not shown."""
    if threading.current_thread() is not threading.main_thread():
        return work(), []  # they are shown as they come: two threads would corrupt the filters
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        value = work()
    return value, distinct(cast(Warning, record.message) for record in caught)


def distinct(said: Iterable[Warning]) -> list[Warning]:
    """One warning for each category and text, in order."""
    return [*{(type(warning), str(warning)): warning for warning in said}.values()]
