"""Replace a built-in function wherever Python holds it, not only under its usual name."""

import gc
from collections.abc import Collection
from types import CellType, FunctionType


def rebind(old: object, new: object, spared: Collection[object]) -> None:
    """Point every holder of `old` at `new`, but for those in `spared`.

    A module that is loaded already may have its own reference, as `glob` has to `os.lstat` in
    Python 3.13. The garbage collector finds them all, so we need no list for each version.
    """
    # No closure here may use `old`: its cell would be a holder too.
    for holder in gc.get_referrers(old):
        if any(holder is other for other in spared):
            continue
        if isinstance(holder, dict):
            _rebind_names(holder, old, new)
        elif isinstance(holder, set):  # such as os.supports_dir_fd
            holder.add(new)
        elif isinstance(holder, staticmethod):
            holder.__init__(new)  # type: ignore[misc]
        elif isinstance(holder, CellType):
            holder.cell_contents = new
        elif isinstance(holder, tuple):
            for function in gc.get_referrers(holder):
                if isinstance(function, FunctionType) and function.__defaults__ is holder:
                    function.__defaults__ = _replaced(holder, old, new)
        elif isinstance(getattr(holder, "__dict__", None), dict):
            _rebind_names(vars(holder), old, new)


def _replaced(values: tuple[object, ...], old: object, new: object) -> tuple[object, ...]:
    return tuple(new if value is old else value for value in values)


def _rebind_names(namespace: dict[str, object], old: object, new: object) -> None:
    # A class caches its attributes, so it must be told of the change.
    owners = gc.get_referrers(namespace) if "__module__" in namespace else []
    classes = [owner for owner in owners if isinstance(owner, type)]
    for name in [name for name, value in namespace.items() if value is old]:
        for owner in classes:
            setattr(owner, name, new)
        namespace[name] = new
