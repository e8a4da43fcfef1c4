"""A user's own precoder function, and the checks on what it returns."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tddlib.maths.arrays import ComplexArray
from tddlib.plumbing import checks
from tddlib.precoders.classic import Function
from tddlib.precoders.round_off import is_single, without_round_off
from tddlib.scenario import Scenario

PER_MATRIX = "If it is written for one matrix, use Scheme(precoder=f, per_matrix=True)"


@dataclass(frozen=True)
class Custom(Function):
    """With `per_matrix`, the function is called on one block at a time."""

    per_matrix: bool = False

    def apply(self, estimate: ComplexArray, scenario: Scenario) -> ComplexArray:
        if self.per_matrix:
            matrix = np.array([self._call(one, scenario) for one in estimate])
        else:
            matrix = self._call(estimate, scenario)
        single, matrix = is_single(matrix.dtype), matrix.astype(np.complex128, copy=False)
        if not np.isfinite(matrix).all():
            raise ValueError(f"precoder {self.name!r} returned NaN or infinity")
        matrix = without_round_off(self.name, estimate, matrix, single)
        if self.power.on_average:  # a silent block saves its power for the others
            return matrix
        peak = np.abs(matrix).max(axis=(1, 2), keepdims=True)
        if not peak.all():
            raise ValueError(
                f"precoder {self.name!r} returned an all-zero matrix: expected one that can be "
                "scaled to unit power"
            )
        return matrix / peak

    def _call(self, estimate: ComplexArray, scenario: Scenario) -> ComplexArray:
        try:  # on a copy: a function that works in place must not alter the channel
            returned = self.function(estimate.copy(), scenario)
        except Exception as error:
            raise self._explained(error, estimate.shape) from error
        shape = (*estimate.shape[:-2], scenario.antennas, scenario.users)
        got, hint = type(returned).__name__, ""
        with suppress(TypeError, ValueError):
            parts = [*map(checks.plain, returned)] if isinstance(returned, list) else returned
            given = np.asarray(checks.plain(parts))
            kind: type = np.complex64 if is_single(given.dtype) else np.complex128
            matrix: ComplexArray = given.astype(kind)
            if matrix.shape == shape:
                return matrix
            if returned is not None:
                got = f"shape {matrix.shape}"
                batch_lost = not self.per_matrix and matrix.shape[:1] != shape[:1]
                hint = f". {PER_MATRIX}" if batch_lost else ""
        raise ValueError(
            f"precoder {self.name!r} returned {got}: expected numbers of shape (..., M, K) = "
            f"{shape}{hint}"
        )

    def _explained(self, error: Exception, shape: tuple[int, ...]) -> ValueError:
        axes, advice = "(blocks, K, M)", f" The first axis is a batch. {PER_MATRIX}."
        if self.per_matrix:
            axes, advice = "(K, M)", ""
        message = (
            f"precoder {self.name!r} raised {type(error).__name__}: {error}\n"
            f"It was called as f(h_hat, scenario), with h_hat a NumPy array of shape {axes} = "
            f"{shape}.{advice}"
        )
        return _precoder_error(type(error), message)


def _precoder_error(kind: type, message: str) -> ValueError:
    """Also of the original's type, so that a caller's `except` for that still works."""
    members = {
        "__str__": Exception.__str__,
        "__module__": __name__,
        "__reduce__": lambda _: (_precoder_error, (kind, message)),  # to come back from a worker
    }
    with suppress(TypeError):
        return type("PrecoderError", (kind, ValueError), members)(message)
    return ValueError(message)
