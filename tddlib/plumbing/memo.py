"""Work that is remembered during one call, and no longer. A later call sees any patch."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")

# By function and by key: a value, and the arguments, which a key may name by their addresses.
Notes = dict[object, dict[Hashable, tuple[object, object]]]
_notes: ContextVar[Notes | None] = ContextVar("notes", default=None)


@contextmanager
def one_call(notes: Notes | None = None) -> Iterator[None]:
    """Remember inside this block. The tasks of one call pass the same `notes`, to share them."""
    token = _notes.set({} if notes is None else notes)
    try:
        yield
    finally:
        _notes.reset(token)


def remembered(most: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keep a function's `most` latest values inside `one_call`. Outside it, keep none."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def recall(*arguments: P.args, **named: P.kwargs) -> T:
            notes = _notes.get()
            if notes is None or named:
                return function(*arguments, **named)
            kept, name = notes.setdefault(function, {}), key(arguments)
            kept[name] = (
                kept.pop(name) if name in kept else (function(*arguments, **named), arguments)
            )
            if len(kept) > most:
                del kept[next(iter(kept))]
            return cast(T, kept[name][0])

        return recall

    return decorate


def key(value: object) -> Hashable:
    """Equal only for values that behave alike. `==` would miss what a subclass adds."""
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, tuple):
        return tuple(map(key, value))
    record = getattr(type(value), "__dataclass_params__", None)
    if record and record.frozen and isinstance(state := value.__getstate__(), dict | None):
        return id(type(value)), key(tuple((state or {}).values()))
    return "object", id(value)
