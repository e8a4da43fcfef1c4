"""Remark 2: the schedulers that set the weights, with the physical layer in the loop."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tddlib.engine.cost import NO_LIMIT
from tddlib.engine.evaluation import evaluate
from tddlib.extensions.networks.network import Network
from tddlib.extensions.networks.user_table import delivered
from tddlib.maths.arrays import FloatArray
from tddlib.plumbing import checks
from tddlib.rates import data_share
from tddlib.result import Result
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme

ROUNDS = 40
STARVED = 0.01  # of the users' mean rate: the least that a user counts as having had

# The physical layer: weights, (K,), to the rates that they give, (K,).
Serve = Callable[[FloatArray], FloatArray]


def utility(weights: FloatArray, rates: FloatArray) -> float:
    """Σ w_k ln R_k, which proportional fairness maximises. A rate of zero counts as 10⁻⁹."""
    return float(weights @ np.log(np.maximum(rates, 1e-9)))


def proportional_fair(serve: Serve, weights: FloatArray, rounds: int) -> FloatArray:
    """The rates of each round, (rounds, K), as `weights` are divided by the mean rates so far."""
    history = [serve(weights)]
    for _ in range(rounds - 1):
        mean = np.mean(history, axis=0)
        due = weights / np.maximum(mean, STARVED * mean.mean() + 1e-12)
        history.append(serve(due / due.max()))
    return np.array(history)


class Rounds(NamedTuple):
    """A scheduler's run. Both arrays have shape (rounds, K), in bit/symbol."""

    rates: FloatArray
    stderr: FloatArray
    last: Result

    def mean(self) -> tuple[FloatArray, FloatArray]:
        """Each user's mean rate, and its standard error."""
        return self.rates.mean(axis=0), np.linalg.norm(self.stderr, axis=0) / len(self.rates)

    def total(self, weights: FloatArray) -> tuple[float, float]:
        """The mean weighted sum, and an error that allows the users' errors to add up."""
        stderr = np.linalg.norm(self.stderr @ weights) / len(self.rates)
        return float(self.mean()[0] @ weights), float(stderr)


def fair_rounds(
    scenario: Scenario | Network,
    scheme: str | Scheme,
    seed: int,
    draws: int | None,
    rtol: float | None = None,
    rounds: int = ROUNDS,
) -> Rounds:
    """Proportional fairness on a scheme. Each round meets new channels."""
    results: list[Result] = []
    real = scenario.present if isinstance(scenario, Network) else np.full(scenario.users, True)

    def padded(values: FloatArray) -> FloatArray:
        """With zeros for the places in a network's cells that hold no user."""
        everyone = np.zeros(real.shape)
        everyone[real] = values
        return everyone

    def serve(weights: FloatArray) -> FloatArray:
        own_seed = (seed + len(results)) % checks.MAX_SEED
        system = replace(scenario, weights=padded(weights))
        results.append(
            evaluate(system, scheme, seed=own_seed, draws=draws, rtol=rtol, max_hours=NO_LIMIT)
        )
        return delivered(scenario, results[-1])[real.ravel()]

    history = proportional_fair(serve, scenario.user_weights[real.ravel()], rounds)
    rates = np.array([padded(each).ravel() for each in history])
    return Rounds(rates, np.array([r.user_stderr for r in results]), results[-1])


def fair_result(
    scenario: Scenario, scheme: str | Scheme, seed: int, draws: int | None, rtol: float | None
) -> Result:
    """`fair_rounds` as one result, whose rates are means. The charge is already taken off."""
    run = fair_rounds(scenario, scheme, seed, draws, rtol)
    (total, stderr), (rates, errors) = run.total(scenario.user_weights), run.mean()
    data = data_share(replace(scenario, training=run.last.training), run.last.forward_pilots)
    return replace(
        run.last,
        net_rate=total,
        stderr=stderr,
        gross_rate=total / data,
        plug_in_rate=total,
        selection_charge=0.0,
        user_rates=tuple(rates.tolist()),
        user_stderr=tuple(errors.tolist()),
        seed=seed,
        decay=(),
        upper_rate=None,  # one round's bound says nothing of the mean over the rounds
        upper_stderr=None,
        _draws=None,
    )


def best_of(menu: FloatArray) -> Serve:
    """A physical layer that can give any row of `menu`, (options, K)."""
    return lambda weights: menu[(menu @ weights).argmax()]


def max_weight(serve: Serve, arrivals: FloatArray, slots: int, seed: int) -> FloatArray:
    """The queues, (slots, K), when their lengths are the weights.

    Traffic is exponential with mean `arrivals`, (K,). A queue is measured in what 1 bit/symbol
    carries in one slot.
    """
    queues = np.random.default_rng(seed).exponential(arrivals, (slots, len(arrivals)))
    for slot in range(1, slots):
        queues[slot] += np.maximum(queues[slot - 1] - serve(queues[slot - 1]), 0)
    return queues


def region(menu: FloatArray) -> FloatArray:
    """The corners, (n, 2), of what two users can get by sharing time over `menu`, left to right."""
    from scipy.spatial import ConvexHull

    points = np.vstack([menu, np.diag(menu.max(axis=0)), [0, 0]])
    corners = points[ConvexHull(points).vertices]
    corners = corners[corners.any(axis=1)]
    return corners[np.argsort(np.arctan2(corners[:, 0], corners[:, 1]))]


def edge(menu: FloatArray, direction: FloatArray) -> FloatArray:
    """The point, (K,), at which a ray along `direction` leaves the region of `menu`."""
    from scipy.optimize import linprog

    options = len(menu)
    limits = np.block([[-menu.T, direction[:, None]], [np.ones(options), 0]])
    found = linprog([0] * options + [-1], limits, [0] * len(direction) + [1])
    return found.x[-1] * direction
