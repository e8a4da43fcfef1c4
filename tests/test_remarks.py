"""Remarks 2 and 9, and the replay of Table I's method."""

from dataclasses import replace

import numpy as np
import pytest
from common import system
from scipy.optimize import minimize

from tddlib import Scheme, evaluate
from tddlib.draws import draw_estimates
from tddlib.studies.ours import precoder_table, scheduler
from tddlib.studies.ours.replay import EVERY, OWN, small_sample_rates
from tddlib.studies.paper.closed_forms import blind, blind_gross_rate
from tddlib.studies.paper.kernel import effective_channels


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


def test_a_table_knows_its_own_entries_in_any_phase():
    s, rng = system(users=3, antennas=3), np.random.default_rng(0)
    entries = draw_estimates(s, rng, 50)
    table = precoder_table.Table(entries, np.linalg.inv(entries))
    turned = entries * np.exp(2j * np.pi * rng.random((50, 3, 1)))
    assert np.allclose(table.look_up(turned), np.linalg.inv(turned))


def test_a_built_table_grows_towards_the_ideal_curve():
    s, sizes = system(15, users=2, antennas=2), [8, 64, 512]
    built, ideal = (
        precoder_table.rate_kept(s, sizes, 0, 400)[:, 0],
        precoder_table.ideal_table(s, 0, 400),
    )
    assert built[0] < built[1] < built[2] < 1
    assert built == pytest.approx(np.interp(np.log10(sizes), *ideal.T[:2]), abs=0.1)


def test_the_replay_tends_to_theorem4_and_the_other_pilot_is_worth_something():
    s, rng = system(10, users=2, antennas=2), np.random.default_rng(0)
    pool = effective_channels(s, Scheme(blind), 0, 20_000)
    every, own = (small_sample_rates(pool, 2, hears, 2000, 6, rng).mean() for hears in (EVERY, OWN))
    assert every == pytest.approx(blind_gross_rate(2, 10, 2), rel=0.04)
    assert own < 0.9 * every
