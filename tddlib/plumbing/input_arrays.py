"""Arrays as users and their files give them."""

import hashlib

import numpy as np

from tddlib.maths.arrays import ComplexArray
from tddlib.plumbing.checks import plain


def numeric_array(name: str, value: object, single: bool = False) -> np.ndarray:
    """Any array of numbers, in floating point. Masked entries become NaN.

    With `single`, what fits in single precision stays in it, to save memory.
    """
    try:
        array = np.ma.asanyarray(plain(value))
    except (TypeError, ValueError):
        raise ValueError(f"{name} is not a rectangular array of numbers") from None
    data = np.asarray(array.data)
    parts = [field.lower() for field in data.dtype.names or ()]
    if data.dtype.names and parts in (["real", "imag"], ["re", "im"], ["r", "i"]):
        real, imaginary = (data[part] for part in data.dtype.names)
        data = real.astype(np.result_type(real.dtype, np.complex64))
        data.imag = imaginary
    if data.dtype.kind not in "iufc":
        raise ValueError(f"{name} holds {data.dtype} values: expected an array of numbers")
    widest = np.complex128 if data.dtype.kind == "c" else np.float64
    narrow = np.result_type(data.dtype, np.float32)
    data = data.astype(narrow if single and narrow.char in "fF" else widest, copy=False)
    if not array.dtype.names and np.ma.is_masked(array):
        return np.where(array.mask, np.nan, data)
    return data


def complex_array(name: str, value: object) -> ComplexArray:
    """A copy of an array of finite numbers."""
    array = numeric_array(name, value).astype(np.complex128)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array


def fingerprint(*arrays: np.ndarray) -> str:
    """A digest of the arrays' types, shapes and values."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
