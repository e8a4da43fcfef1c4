"""What `evaluate` returns."""

import json
from dataclasses import InitVar, asdict, dataclass, field

import numpy as np

from tddlib.arrays import FloatArray, mean_and_stderr


@dataclass(frozen=True, kw_only=True)
class Result:
    """A scheme's weighted sum rate on one scenario. Rates are in bit/symbol.

    Attributes:
        scheme: its name; for "best", the name of the scheme that was chosen.
        net_rate: after training, pilots and the selection charge, and never below zero.
        stderr: the standard error of `net_rate`.
        gross_rate: during the data symbols alone.
        plug_in_rate: the net rate that the fitted receiver claims by (29). It can be too high.
        selection_charge: what was taken from the net rate for telling users.
        training: τ^r, as given or as chosen.
        forward_pilots: τ^f.
        users_served: N; its mean where it varies from block to block.
        user_rates: each user's net rate, before its weight and the selection charge.
        user_stderr: the standard errors of `user_rates`.
        upper_bound: whether this is a bound, not an achievable rate.
        draws: the channel draws behind `net_rate`.
        seed: the seed of those draws.
        unconverged: how many of them an iterative precoder gave up on.
        precision_met: False only if `rtol` was asked for and the cap on draws came first.
    """

    scheme: str
    net_rate: float
    stderr: float
    gross_rate: float
    plug_in_rate: float
    selection_charge: float
    training: int
    forward_pilots: int
    users_served: int | float
    user_rates: tuple[float, ...] = field(repr=False)
    user_stderr: tuple[float, ...] = field(repr=False)
    upper_bound: bool
    draws: int
    seed: int
    unconverged: int
    precision_met: bool = True
    # Net, with no floor at zero. It is no field, so that `asdict` gives plain data.
    _by_draw: InitVar[FloatArray | None] = None

    def __post_init__(self, _by_draw: FloatArray | None) -> None:
        object.__setattr__(self, "_by_draw", _by_draw)

    def to_json(self) -> str:
        """The fields, as JSON text."""
        return json.dumps(asdict(self), indent=1)

    @classmethod
    def from_json(cls, text: str) -> "Result":
        """The result that `to_json` wrote."""
        fields = json.loads(text)
        rates = {name: tuple(fields[name]) for name in ("user_rates", "user_stderr")}
        return cls(**fields | rates)


def by_draw(result: Result) -> FloatArray:
    """The net rate of each draw, shape (draws,)."""
    rates = vars(result)["_by_draw"]
    if rates is None:
        raise ValueError(f"{result.scheme}: a result read from JSON no longer has its draws")
    return rates


def difference(first: Result, second: Result) -> tuple[float, float]:
    """first − second in net rate, with a standard error that allows for shared channels.

    The two must have the same seed, M and K. Only the draws that both have are used.
    """
    shared = min(first.draws, second.draws)
    pair = [by_draw(r)[:shared] if r.net_rate else np.zeros(shared) for r in (first, second)]
    gap, stderr = mean_and_stderr(pair[0] - pair[1])
    # What a result's error bar holds beyond the spread of its draws does not cancel.
    unshared = sum(r.stderr**2 - mean_and_stderr(by_draw(r))[1] ** 2 for r in (first, second))
    return gap, float(np.sqrt(stderr**2 + max(unshared, 0)))
