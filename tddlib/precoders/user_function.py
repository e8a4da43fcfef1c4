"""Calling a user's function for one step of a scheme, with errors that name it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tddlib.maths.arrays import ComplexArray
from tddlib.plumbing import checks
from tddlib.scenario import Scenario

StepFunction = Callable[[ComplexArray, Scenario], Any]

PER_MATRIX = "If it is written for one matrix, give the scheme per_matrix=True"


class Role(NamedTuple):
    """A step that a user's function can take."""

    noun: str
    argument: str  # the name of what it is given, (..., K, M)
    returns: str  # the last axes of what it returns
    fewer: bool = False  # whether the last of them may be shorter


ESTIMATOR = Role("estimator", "observed", "KM")
SELECTION = Role("selection rule", "h_hat", "K", fewer=True)
PRECODER = Role("precoder", "h_hat", "MK")


def name_of(function: object) -> str:
    """A function's name, for labels and messages."""
    inner = getattr(function, "func", function)  # of a functools.partial
    return getattr(inner, "__name__", type(inner).__name__)


@dataclass(frozen=True)
class UserFunction:
    """With `per_matrix`, the function is called on one block at a time."""

    role: Role
    function: StepFunction
    per_matrix: bool = False

    def __str__(self) -> str:
        return f"{self.role.noun} {name_of(self.function)!r}"

    def __call__(self, blocks: ComplexArray, scenario: Scenario) -> np.ndarray:
        """Finite numbers of the role's shape, in the function's own precision, for (n, K, M)."""
        if self.per_matrix:
            return np.array([self.call(one, scenario) for one in blocks])
        return self.call(blocks, scenario)

    def call(self, given: ComplexArray, scenario: Scenario) -> np.ndarray:
        """One call, with any leading axes."""
        try:  # on a copy: a function that works in place must not alter the channel
            returned = self.function(given.copy(), scenario)
        except Exception as error:
            raise self._explained(error, given.shape) from error
        sizes = {"K": scenario.users, "M": scenario.antennas}
        shape = (*given.shape[:-2], *(sizes[axis] for axis in self.role.returns))
        array = _as_numbers(returned)
        if array is None or not self._fits(array.shape, shape):
            raise ValueError(self._misshapen(returned, array, shape))
        if not np.isfinite(array).all():
            raise ValueError(f"{self} returned NaN or infinity")
        return array

    def _fits(self, got: tuple[int, ...], shape: tuple[int, ...]) -> bool:
        if self.role.fewer and len(got) == len(shape):
            return got[:-1] == shape[:-1] and 0 < got[-1] <= shape[-1]
        return got == shape

    def _misshapen(self, returned: object, array: np.ndarray | None, shape: tuple[int, ...]) -> str:
        got = type(returned).__name__ if array is None else f"shape {array.shape}"
        text = (
            f"{self} returned {got}: expected numbers of shape "
            f"(..., {', '.join(self.role.returns)}) = {shape}"
        )
        if self.role.fewer:
            text += ", or lists of fewer users but at least one. Lists of unequal lengths need "
            text += "per_matrix=True"
        batch_lost = array is not None and not self.per_matrix and array.shape[:1] != shape[:1]
        return f"{text}. {PER_MATRIX}" if batch_lost else text

    def _explained(self, error: Exception, shape: tuple[int, ...]) -> ValueError:
        axes, advice = "(blocks, K, M)", f" The first axis is a batch. {PER_MATRIX}."
        if self.per_matrix:
            axes, advice = "(K, M)", ""
        argument = self.role.argument
        message = (
            f"{self} raised {type(error).__name__}: {error}\n"
            f"It was called as f({argument}, scenario), with {argument} a NumPy array of shape "
            f"{axes} = {shape}.{advice}"
        )
        return _step_error(type(error), message)


def _as_numbers(returned: object) -> np.ndarray | None:
    """What a function returned, as an array; None if it is no array of numbers."""
    if returned is None:
        return None
    try:
        parts = [*map(checks.plain, returned)] if isinstance(returned, list) else returned
        array = np.asarray(checks.plain(parts))
        return array if array.dtype.kind in "biufc" else array.astype(np.complex128)
    except (TypeError, ValueError):
        return None


def _step_error(kind: type, message: str) -> ValueError:
    """Also of the original's type, so that a caller's `except` for that still works."""
    members = {
        "__str__": Exception.__str__,
        "__module__": __name__,
        "__reduce__": lambda error: (_step_error, (kind, message), vars(error)),  # for a worker
    }
    with suppress(TypeError):
        return type("StepError", (kind, ValueError), members)(message)
    return ValueError(message)
