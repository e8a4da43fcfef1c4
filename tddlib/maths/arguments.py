"""What a function is given, as arrays in double precision; or a ValueError that names the fault."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray


def numbers(name: str, value: ArrayLike) -> ComplexArray:
    """Finite numbers of any shape, as complex ones."""
    return _finite(name, _numeric(name, value).astype(np.complex128, copy=False))


def reals(name: str, value: ArrayLike) -> FloatArray:
    """Finite real numbers of any shape."""
    array = _numeric(name, value)
    if np.iscomplexobj(array):
        raise ValueError(f"{name} is complex: it must be real")
    return _finite(name, array.astype(np.float64, copy=False))


def amounts(name: str, value: ArrayLike, positive: bool = False) -> FloatArray:
    """`reals` of which none is below zero; with `positive`, none is at zero either."""
    array = reals(name, value)
    if array.size and ((least := array.min()) < 0 or (positive and least == 0)):
        unit = ". It is linear: 10 ** (dB / 10) converts" if name.endswith("snr") else ""
        raise ValueError(f"{name} holds {least:g}: it must be {'>' if positive else '>='} 0{unit}")
    return array


def shares(name: str, value: ArrayLike) -> FloatArray:
    """Numbers from 0 to 1, of any shape."""
    array = amounts(name, value)
    if (array > 1).any():
        raise ValueError(f"{name} holds {array.max():g}: it must be between 0 and 1")
    return array


def count(name: str, value: ArrayLike, least: int = 1) -> int:
    """One whole number. 8.0 counts as 8."""
    array = amounts(name, value)
    if array.size != 1 or array.item() % 1 or array.item() < least:
        raise ValueError(f"{name} = {value!r}: it must be one whole number, at least {least}")
    return int(array.item())


def matrices(name: str, value: ArrayLike, axes: str, **sizes: int) -> ComplexArray:
    """An array whose last axes are named by the letters of `axes`, such as "KM".

    `sizes` gives the lengths that the other arguments have fixed, such as K=4.
    """
    array = numbers(name, value)
    last = dict(zip(axes[::-1], array.shape[::-1], strict=False))
    fits = array.ndim >= len(axes) and all(last[axis] == size for axis, size in sizes.items())
    if not fits or 0 in last.values():
        known = " and ".join(f"{axis} = {size}" for axis, size in sizes.items())
        raise ValueError(
            f"{name} has shape {array.shape}: expected (..., {', '.join(axes)})"
            + (f", with {known}" if known else "")
        )
    return array


def per_user(name: str, value: ArrayLike, users: int, positive: bool = False) -> FloatArray:
    """`amounts`, from one number or from one for each user: shape (K,)."""
    array = amounts(name, value, positive)
    if array.shape not in ((), (1,), (users,)):
        raise ValueError(
            f"{name} has shape {array.shape}: expected one number, or one for each of the "
            f"K = {users} users"
        )
    return np.broadcast_to(array, users)


def some_weight(value: ArrayLike, users: int) -> FloatArray:
    """The users' weights, (K,), of which at least one is positive."""
    weights = per_user("weights", value, users)
    if not weights.any():
        raise ValueError("weights are all zero: at least one must be positive")
    return weights


def user_lists(name: str, value: ArrayLike, users: int) -> IntArray:
    """Lists of distinct users, numbered from 0: shape (..., N)."""
    array = _numeric(name, value)
    if array.dtype.kind not in "iu" or not array.ndim or not array.shape[-1]:
        raise ValueError(
            f"{name} has shape {array.shape} and type {array.dtype}: expected the numbers of some "
            "users, as integers of shape (..., N)"
        )
    if array.size and not 0 <= array.min() <= array.max() < users:
        raise ValueError(f"{name} names a user outside 0 to K − 1 = {users - 1}")
    if not np.diff(np.sort(array), axis=-1).all():
        raise ValueError(f"{name} names a user twice in one block")
    return array


def broadcast(**arrays: np.ndarray) -> tuple[int, ...]:
    """The shape to which these arrays broadcast."""
    return common_shape(**{name: array.shape for name, array in arrays.items()})


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which these broadcast. For matrices, pass only their leading axes."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"these axes do not broadcast against each other: {listed}") from None


def _numeric(name: str, value: Any) -> np.ndarray:
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: remove or fill them")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal lengths") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} is a {type(value).__name__} that does not hold only numbers")
    return array


def _finite(name: str, array: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):
        suspect = not np.isfinite(array.sum())  # one pass, and no copy
    if suspect and not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array
