"""Describe a computation's inputs so exactly that equal descriptions give equal results."""

import dataclasses
import sys
import sysconfig
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from tddlib.arrays import fingerprint
from tddlib.channels.correlated import ByContent
from tddlib.schemes import Scheme

INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
CORE = ("numpy", "scipy", "pandas", "torch")  # libraries, wherever they are installed
# Names by which a function reaches files, chance or values that its code does not show.
UNSEEN = {
    *("open", "eval", "exec", "globals", "getattr", "environ", "getenv", "random", "time"),
    *("load", "loadmat", "loadtxt", "genfromtxt", "fromfile", "read_csv", "read_text", "File"),
}


class Opaque(Exception):
    """The value may hold something that its description would not show."""


def describe(value: Any, inside: tuple[int, ...] | None = None) -> Any:
    """Nested plain data, or raise Opaque.

    `inside` lists the user's functions being described; None if the user has not asked.
    """
    if value is None or type(value) in (bool, int, float, complex, str, bytes, range):
        return value
    if type(value) in (np.ndarray, np.float64, np.int64) and not value.dtype.hasobject:
        return "array", fingerprint(np.asarray(value))
    if type(value) in (tuple, list):
        return type(value).__name__, [describe(item, inside) for item in value]
    if type(value) is dict:
        return "dict", describe(list(value.items()), inside)
    if isinstance(value, ByContent) and _ours(type(value)):
        return type(value).__name__, value.digest
    if dataclasses.is_dataclass(value) and _ours(type(value)):
        if isinstance(value, Scheme) and value.cache:
            inside = inside or ()
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return type(value).__name__, describe(fields, inside)
    if isinstance(value, FunctionType | type) and _ours(value) and "<" not in value.__qualname__:
        return value.__module__, value.__qualname__
    if inside is None:
        raise Opaque
    return _users_code(value, inside)


def is_users(module: object) -> bool:
    """Whether this is an imported Python file of the user's, and not of an installed package."""
    file = vars(module).get("__file__") if type(module) is ModuleType else None
    if not isinstance(file, str) or not file.endswith(".py") or file.startswith(INSTALLED):
        return False
    name = vars(module)["__name__"]
    return sys.modules.get(name) is module and "-packages/" not in file and not _library(name)


def _ours(thing: Any) -> bool:
    return str(thing.__module__).startswith("tddlib.")


def _users_code(value: Any, inside: tuple[int, ...], names: tuple[str, ...] = ()) -> Any:
    """A function by its code and by every value that it can reach; a library by its version."""
    if id(value) in inside:
        return "recursion", inside.index(id(value))
    inside = (*inside, id(value))
    if isinstance(value, partial):
        return "partial", describe([value.func, value.args, value.keywords], inside)
    if isinstance(value, ModuleType):
        if library := _library(value.__name__):
            return value.__name__, library
        return [(n, _reached(vars(value)[n], inside, names)) for n in names if n in vars(value)]
    own_name = getattr(value, "__qualname__", "<")
    owner = sys.modules.get(getattr(value, "__module__", ""))
    if owner and getattr(owner, own_name, None) is value and _library(owner.__name__):
        return owner.__name__, own_name, _library(owner.__name__)
    if not isinstance(value, FunctionType):
        raise Opaque
    code, names = _code(value.__code__)
    if UNSEEN & set(names):
        raise Opaque
    reached = [cell.cell_contents for cell in value.__closure__ or ()]
    reached += [value.__globals__.get(name) for name in names]
    reached += [sys.modules[n] for n in names if n in sys.modules and not _library(n)]
    reached += [value.__defaults__, value.__kwdefaults__, vars(value)]
    return value.__name__, code, [_reached(item, inside, names) for item in reached]


def _reached(value: Any, inside: tuple[int, ...], names: tuple[str, ...]) -> Any:
    if isinstance(value, ModuleType):
        return _users_code(value, inside, names)
    return describe(value, inside)


def _code(code: CodeType) -> tuple[Any, tuple[str, ...]]:
    """The instructions and constants, and every name that they use."""
    constants, names = [], code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constant, inner = _code(constant)
            names += inner
        constants.append(repr(constant))
    return (code.co_code, code.co_varnames, code.co_names, constants), names


def _library(module: str) -> str:
    """The version of an installed package, or "" for the user's own module."""
    if (top := sys.modules.get(module.partition(".")[0])) is None:
        return ""
    file = getattr(top, "__file__", None)
    if top.__name__ in sys.stdlib_module_names or top.__name__ == "tddlib":
        return "standard"
    installed = file and (
        file.startswith(INSTALLED) or "-packages/" in file or top.__name__ in CORE
    )
    return str(getattr(top, "__version__", "")) if installed else ""
