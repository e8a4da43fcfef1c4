"""What `evaluate` returns."""

import json
import warnings
from dataclasses import InitVar, asdict, dataclass, field
from typing import NamedTuple

import numpy as np

from tddlib.maths.arrays import FloatArray, mean_and_stderr

Decay = tuple[tuple[int, float, float], ...]


@dataclass(frozen=True, eq=False)
class Draws:
    """What stands behind a result."""

    rates: FloatArray  # net, with no floor at zero, (draws,)
    channels: str  # equal for results whose draws pair off
    shared: FloatArray | None = field(default=None, kw_only=True)  # see `ErrorTerm.shared`

    def shared_variance(self, first: FloatArray, second: FloatArray) -> tuple[float, float]:
        """Of an error that two results share beyond their draws: its variances summed, and that
        of their difference. The arguments are their rates."""
        return 0.0, 0.0


@dataclass(frozen=True, kw_only=True)
class Result:
    """A scheme's weighted sum rate on one scenario. Rates are in bit/symbol.

    Attributes:
        scheme: its name; for "best", the name of the scheme that was chosen.
        net_rate: after training, pilots and the selection charge, and never below zero.
        stderr: the standard error of `net_rate`.
        gross_rate: during the data symbols alone.
        plug_in_rate: the net rate that the fitted receiver claims by (29). It can be too high.
        selection_charge: what was taken from the net rate since users are not told of their
            selection (Theorem 3).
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
        decay: the data symbols in stretches, each as (symbols, gross rate, its standard error).
        power: the power convention; None for a result that was saved without it.
        estimator: the estimator's name.
        selection: the selection rule's name, or "none"; None for a result saved without it.
        decoder: "fixed" or "joint".
        upper_rate, upper_stderr: for the joint decoder, a bound from above on the net mutual
            information, of which `net_rate` is a bound from below. Otherwise None.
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
    decay: Decay = field(default=(), repr=False)
    power: str | None = None
    estimator: str = "MMSE"
    selection: str | None = None
    decoder: str = "fixed"
    upper_rate: float | None = None
    upper_stderr: float | None = None
    _draws: InitVar[Draws | None] = None  # no field, so that `asdict` gives plain data

    def __post_init__(self, _draws: Draws | None) -> None:
        object.__setattr__(self, "_draws", _draws)

    @property
    def symbol_rates(self) -> FloatArray:
        """The gross rate at each data symbol. Empty for a result that has no `decay`."""
        return np.array([rate for count, rate, _ in self.decay for _ in range(count)])

    @property
    def symbol_stderr(self) -> FloatArray:
        """The standard errors of `symbol_rates`."""
        return np.array([error for count, _, error in self.decay for _ in range(count)])

    def to_json(self) -> str:
        """The fields, as JSON text."""
        return json.dumps(asdict(self), indent=1)

    @classmethod
    def from_json(cls, text: str) -> "Result":
        """The result that `to_json` wrote."""
        fields = json.loads(text)
        rates = {name: tuple(fields[name]) for name in ("user_rates", "user_stderr")}
        return cls(**fields | rates | {"decay": tuple(map(tuple, fields.get("decay", ())))})


def by_draw(result: Result) -> FloatArray:
    """The net rate of each draw, shape (draws,)."""
    if (draws := vars(result)["_draws"]) is None:
        raise ValueError(f"{result.scheme}: a result read from JSON no longer has its draws")
    return draws.rates


class Difference(NamedTuple):
    """Of two net rates, in bit/symbol."""

    value: float
    stderr: float


def difference(first: Result, second: Result) -> Difference:
    """first − second in net rate, with a standard error that allows for shared channels.

    Results share draws if they have the same seed, the same M and K, and the same stored data;
    reduced draws pair only with each other. If they do not, or if one was read from JSON, there is
    a warning, and their errors are added.
    """
    for result in (first, second):
        if not isinstance(result, Result):
            raise ValueError(
                f"difference takes two results of evaluate, not a {type(result).__name__}"
            )
    return Difference(first.net_rate - second.net_rate, _error(first, second, 1.0))


def ratio(first: Result, second: Result) -> tuple[float, float]:
    """first / second in net rate, with a standard error as in `difference`."""
    if not second.net_rate:
        raise ValueError(f"{second.scheme} has a net rate of zero, so there is no ratio to it")
    value = first.net_rate / second.net_rate
    return value, _error(first, second, value) / second.net_rate


def _error(first: Result, second: Result, factor: float) -> float:
    """The standard error of first − factor × second."""
    draws = [vars(result)["_draws"] for result in (first, second)]
    variance = first.stderr**2 + (factor * second.stderr) ** 2
    if None in draws or draws[0].channels != draws[1].channels:
        cause = "their seeds, sizes or data differ, or only one has reduced draws"
        cause = "one has no draws" if None in draws else cause
        warnings.warn(
            f"{first.scheme} and {second.scheme} do not share draws, since {cause}: the error of "
            "their difference is not paired",
            stacklevel=3,
        )
        return float(np.sqrt(variance))
    few, many = sorted([draws[0].rates, factor * draws[1].rates], key=len)
    paired = mean_and_stderr(few - many[: len(few)] * len(few) / len(many))[1] ** 2
    unpaired = many.var(ddof=1) * (len(many) - len(few)) / len(many) ** 2
    # What an error bar holds beyond the spread of its draws does not cancel, unless it is shared.
    beyond = variance - sum(mean_and_stderr(rates)[1] ** 2 for rates in (few, many))
    apart, together = draws[0].shared_variance(few, many)
    if len(few) == len(many) and np.size(draws[0].shared) == np.size(draws[1].shared) > 1:
        apart += np.sum(draws[0].shared ** 2 + (factor * draws[1].shared) ** 2)
        together += np.sum((draws[0].shared - factor * draws[1].shared) ** 2)
    return float(np.sqrt(paired + unpaired + together + max(beyond - apart, 0)))
