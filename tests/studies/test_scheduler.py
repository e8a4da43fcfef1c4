"""The schedulers of Remark 2."""

from dataclasses import replace

import numpy as np
import pytest
from common import system
from scipy.optimize import minimize

from tddlib import evaluate
from tddlib.studies.ours import scheduler


def fairest(menu, weights):
    found = minimize(
        lambda time: -weights @ np.log(time @ menu + 1e-12),
        np.full(len(menu), 1 / len(menu)),
        method="SLSQP",
        bounds=[(0, 1)] * len(menu),
        constraints={"type": "eq", "fun": lambda time: time.sum() - 1},
        options={"ftol": 1e-12},
    )
    return found.x @ menu


@pytest.mark.parametrize("seed", range(3))
def test_proportional_fairness_matches_a_general_optimiser(seed):
    menu, weights = np.random.default_rng(seed).exponential(size=(6, 3)), np.array([1, 2, 0.5])
    rates = scheduler.proportional_fair(scheduler.best_of(menu), weights, 600).mean(axis=0)
    assert rates == pytest.approx(fairest(menu, weights), rel=0.02)


def test_the_closed_loop_finds_the_fairest_point_of_the_rate_region():
    """SVH maximises the weighted sum of its bound, which the scheduler relies on."""
    s = system([5, 15], users=2, antennas=6)
    fan = [replace(s, weights=[w, 1 - w]) for w in np.linspace(0, 1, 21)]
    menu = np.array([scheduler.delivered(s, evaluate(p, "SVH-UB", draws=1000)) for p in fan])
    rates = scheduler.fair_rounds(s, "SVH-UB", 0, 200).mean()[0]
    assert rates == pytest.approx(fairest(menu, np.ones(2)), rel=0.03)


def test_queues_are_bounded_only_inside_the_region():
    menu = np.array([[3, 0], [0, 1], [1, 0.5], [2, 0.8]])
    assert scheduler.region(menu).tolist() == [[0, 1], [2, 0.8], [3, 0]]
    edge = scheduler.edge(menu, np.ones(2))
    assert edge == pytest.approx([1 / 1.1] * 2)
    inside, outside = (
        scheduler.max_weight(scheduler.best_of(menu), x * edge, 20_000, 0) for x in (0.9, 1.1)
    )
    assert inside.max() < 200 < 1000 < outside[-1].sum()
