"""Array types, and the few matrix operations that every stage uses."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating]
ComplexArray = NDArray[np.complexfloating]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]


def hermitian(matrix: ComplexArray) -> ComplexArray:
    """Conjugate transpose of the last two axes."""
    return matrix.conj().swapaxes(-1, -2)


def squared(values: ComplexArray) -> FloatArray:
    """Squared magnitude of each entry."""
    return values.real**2 + values.imag**2


def row_power(matrix: ComplexArray) -> FloatArray:
    """Squared norm of each row, (..., K, M) to (..., K)."""
    parts = np.ascontiguousarray(matrix, dtype=np.complex128).view(np.float64)
    return np.einsum("...i,...i->...", parts, parts)


def total_power(matrix: ComplexArray) -> FloatArray:
    """Tr(A†A), (..., M, K) to (...)."""
    if not matrix.flags.c_contiguous:  # often a transpose, which needs no copy this way
        matrix = matrix.swapaxes(-1, -2)
    return row_power(matrix.reshape(*matrix.shape[:-2], matrix.shape[-2] * matrix.shape[-1]))


def served_users(precoder: ComplexArray) -> BoolArray:
    """Which columns are not zero, (..., M, K) to (..., K)."""
    first = precoder[..., 0, :] != 0
    return np.asarray(first if first.all() else precoder.any(axis=-2))


def diagonal(matrix: ComplexArray) -> ComplexArray:
    """Diagonal of the last two axes, (..., K, K) to (..., K)."""
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def row_index(chosen: IntArray) -> tuple[np.ndarray, ...]:
    """An index that takes the `chosen` rows, (..., N), of each block. It is faster than entries."""
    return *np.indices(chosen.shape, sparse=True)[:-1], chosen


def unit_power(precoder: ComplexArray) -> ComplexArray:
    """Scale each (..., M, K) precoder to Tr(A†A) = 1."""
    power = total_power(precoder)
    if not power.all():
        raise ValueError("a precoder is all zero, so it cannot be scaled to unit power")
    if not np.isfinite(power).all():
        raise ValueError("a precoder's power overflows: scale the channel to entries near 1")
    return precoder * (power**-0.5)[..., None, None]


def scale_rows(matrix: ComplexArray, factors: FloatArray) -> ComplexArray:
    """Multiply each row of a contiguous (..., K, M) array by its factor, (K,), in place."""
    parts = matrix.view(np.float64).reshape(-1, 2 * matrix.shape[-2] * matrix.shape[-1])
    parts *= np.repeat(factors, 2 * matrix.shape[-1])
    return matrix


def inverse_factor(matrix: ComplexArray) -> ComplexArray:
    """L⁻¹, where LL† is each positive definite (..., K, K) matrix and L is lower triangular."""
    factor = np.linalg.cholesky(matrix)
    if not _many_and_small(matrix):
        return np.linalg.inv(factor)
    work = np.moveaxis(factor, 0, -1).copy()  # forward substitution, across the whole batch
    for k, row in enumerate(work):
        scale, column = 1 / row[k].real, work[k + 1 :, k].copy()
        work[k:, k] = 0
        row[k] = 1
        row[: k + 1] *= scale
        work[k + 1 :, : k + 1] -= column[:, None] * row[: k + 1]
    return np.moveaxis(work, -1, 0).copy()


def positive_inverse(matrix: ComplexArray) -> ComplexArray:
    """The inverse of each positive definite (..., K, K) matrix."""
    if _many_and_small(matrix):
        with suppress(np.linalg.LinAlgError):  # singular to rounding: LAPACK's LU copes
            factor = inverse_factor(matrix)
            return hermitian(factor) @ factor
    return np.linalg.inv(matrix)


def _many_and_small(matrix: ComplexArray) -> bool:
    return matrix.ndim == 3 and matrix.shape[-1] <= 12 and len(matrix) >= 64


def mean_and_stderr(samples: FloatArray) -> tuple[float, float]:
    """Mean of independent samples, shape (n,), and its standard error."""
    if samples.size < 2:
        raise ValueError(f"a standard error needs two draws or more, not {samples.size}")
    return float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(samples.size))
