"""The limits on input, and the checks that hold it to them."""

import difflib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence, Set
from numbers import Real
from typing import Any

import numpy as np

from tddlib.maths.arrays import FloatArray

PerUser = float | Sequence[float] | FloatArray

MAX_ANTENNAS = 4096
MAX_USERS = 256
MAX_COHERENCE = 1_000_000
MAX_PILOTS = 1024
MAX_REPLICAS = 64
MIN_DRAWS = 2
MAX_DRAWS = 10_000_000
MAX_SEED = 2**63 - 1
MAX_SWEEP_POINTS = 1000
MAX_WORKERS = 1024
MAX_LISTED = 4096  # values in one list
# Beyond these, double precision no longer separates the noise from the signal.
MIN_SNR_DB = -80
MAX_SNR_DB = 80


def plain(value: Any) -> Any:
    """A PyTorch tensor or a pandas object as a NumPy array; anything else as it is."""
    if hasattr(value, "resolve_conj"):
        return value.detach().cpu().resolve_conj().resolve_neg().numpy()
    if hasattr(value, "__array__") and not isinstance(value, np.ndarray):
        return np.asarray(value)
    return value


def single(value: object) -> object:
    """The content of an array with one entry, which is how `loadmat` gives a scalar."""
    value = plain(value)
    return value.ravel().tolist()[0] if isinstance(value, np.ndarray) and value.size == 1 else value


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool, or raise ValueError."""
    value = single(value)
    if not isinstance(value, Real) or value not in (True, False):
        raise ValueError(f"{name} = {value!r}: must be True or False")
    return bool(value)


def number(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float in [low, high], or raise ValueError."""
    value = single(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} = {value!r}: must be a number")
    if not -math.inf < value < math.inf:  # type: ignore[operator]
        raise ValueError(f"{name} = {value}: must be finite, not NaN or infinity")
    if not low <= value <= high:  # type: ignore[operator]
        raise ValueError(f"{name} = {value}: must be between {low:,} and {high:,}")
    return float(value)


def whole(name: str, value: object, low: float, high: float) -> int:
    """Return `value` as an int in [low, high], or raise ValueError. 8.0 counts as 8."""
    value = single(value)
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} = {value}: must be a whole number")
    return int(value)  # type: ignore[call-overload]


def numbers(name: str, value: object, low: float, high: float) -> float | tuple[float, ...]:
    """Check one number, or a list, row or column of them."""
    value = plain(value)
    if isinstance(value, np.ndarray):
        if value.ndim > 1 and value.size not in value.shape:
            raise ValueError(f"{name} has shape {value.shape}: must be a number, a row or a column")
        value = value.ravel().tolist() if value.ndim == 1 or value.size != 1 else single(value)
    # Sets and mappings have no order that could name a user.
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set):
        listed = list(itertools.islice(value, MAX_LISTED + 1))  # it may have no end
        if len(listed) > MAX_LISTED:
            raise ValueError(f"{name} has too many values: the limit is {MAX_LISTED:,}")
        return tuple(number(f"{name}[{k}]", v, low, high) for k, v in enumerate(listed))
    return number(name, value, low, high)


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or else lists them all."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(word)[:100].lower(), by_lower, n=1, cutoff=0.75)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]!r}?"
    return f"expected one of: {', '.join(by_lower.values())}"
