"""The limits on input, and the checks that hold it to them."""

import difflib
import math
from collections.abc import Iterable
from numbers import Real

MAX_ANTENNAS = 4096
MAX_USERS = 256
MAX_COHERENCE = 1_000_000
MAX_PILOTS = 1024
MIN_DRAWS = 2
MAX_DRAWS = 10_000_000
MAX_SEED = 2**63 - 1
MAX_SWEEP_POINTS = 1000
MAX_WEIGHT = 1e12
# Beyond these, double precision no longer separates the noise from the signal.
MIN_SNR_DB = -80
MAX_SNR_DB = 80


def number(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float in [low, high], or raise ValueError."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} = {value!r}: must be a number")
    if not -math.inf < value < math.inf:  # type: ignore[operator]
        raise ValueError(f"{name} = {value}: must be finite, not NaN or infinity")
    if not low <= value <= high:  # type: ignore[operator]
        raise ValueError(f"{name} = {value}: must be between {low:,} and {high:,}")
    return float(value)


def whole(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int in [low, high], or raise ValueError. 8.0 counts as 8."""
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} = {value}: must be a whole number")
    return int(value)  # type: ignore[call-overload]


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or else lists them all."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]!r}?"
    return f"expected one of: {', '.join(by_lower.values())}"
