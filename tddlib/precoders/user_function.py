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


ESTIMATOR = Role("estimator", "observed", "KM")
SELECTION = Role("selection rule", "h_hat", "K")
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
            returned = np.array([self.call(one, scenario) for one in blocks])
        else:
            returned = self.call(blocks, scenario)
        if not np.isfinite(returned).all():
            raise ValueError(f"{self} returned NaN or infinity")
        return returned

    def call(self, given: ComplexArray, scenario: Scenario) -> np.ndarray:
        """One call, with any leading axes."""
        try:  # on a copy: a function that works in place must not alter the channel
            returned = self.function(given.copy(), scenario)
        except Exception as error:
            raise self._explained(error, given.shape) from error
        sizes = {"K": scenario.users, "M": scenario.antennas}
        shape = (*given.shape[:-2], *(sizes[axis] for axis in self.role.returns))
        got, hint = type(returned).__name__, ""
        with suppress(TypeError, ValueError):
            parts = [*map(checks.plain, returned)] if isinstance(returned, list) else returned
            array = np.asarray(checks.plain(parts))
            if array.dtype.kind not in "biufc":
                array = array.astype(np.complex128)
            if array.shape == shape:
                return array
            if returned is not None:
                got = f"shape {array.shape}"
                batch_lost = not self.per_matrix and array.shape[:1] != shape[:1]
                hint = f". {PER_MATRIX}" if batch_lost else ""
        raise ValueError(
            f"{self} returned {got}: expected numbers of shape "
            f"(..., {', '.join(self.role.returns)}) = {shape}{hint}"
        )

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
