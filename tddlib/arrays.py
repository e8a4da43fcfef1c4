"""Array types, and the few matrix operations that every stage uses."""

import hashlib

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
    parts = np.ascontiguousarray(matrix).view(np.float64)
    return np.einsum("...i,...i->...", parts, parts)


def total_power(matrix: ComplexArray) -> FloatArray:
    """Tr(A†A), (..., M, K) to (...)."""
    if not matrix.flags.c_contiguous:  # often a transpose, which needs no copy this way
        matrix = matrix.swapaxes(-1, -2)
    return row_power(matrix.reshape(*matrix.shape[:-2], -1))


def served_users(precoder: ComplexArray) -> BoolArray:
    """Which columns are not zero, (..., M, K) to (..., K)."""
    return np.asarray(precoder.any(axis=-2))


def diagonal(matrix: ComplexArray) -> ComplexArray:
    """Diagonal of the last two axes, (..., K, K) to (..., K)."""
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def unit_power(precoder: ComplexArray) -> ComplexArray:
    """Scale each (..., M, K) precoder to Tr(A†A) = 1."""
    return precoder * (total_power(precoder) ** -0.5)[..., None, None]


def fingerprint(*arrays: np.ndarray) -> str:
    """A digest of the arrays' types, shapes and values."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def mean_and_stderr(samples: FloatArray) -> tuple[float, float]:
    """Mean of independent samples, shape (n,), and its standard error."""
    return float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(samples.size))
