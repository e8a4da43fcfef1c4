import itertools

import numpy as np
import pytest
from common import evaluate_all, scenarios, seeded, system, unequal
from hypothesis import given
from scipy.optimize import minimize

from tddlib import Scheme, evaluate, maths
from tddlib.draws import draw_estimates
from tddlib.extensions import steady
from tddlib.studies.ours.yardsticks import error_as_noise, separable_rzf
from tddlib.studies.paper.symbol_level import simulate_link


def blocks_for(s, draws, gain, noise):
    estimate = draw_estimates(s, np.random.default_rng(0), draws)
    return estimate, steady.Blocks(s, steady.Blocks.prepare(s, estimate), gain, noise)


@pytest.mark.parametrize("antennas", [2, 3, 5])
@pytest.mark.parametrize("target", [0.5, 4])  # power to spare, and too little
def test_block_optimum_matches_a_general_optimiser(antennas, target):
    s = system([10, 12, 15], users=3, antennas=antennas, weights=[1, 0.5, 0.8])
    gain, noise = target * np.array([1, 1.2, 1.5]), np.array([2.5, 3, 4])
    estimate, blocks = blocks_for(s, 1, gain, noise)

    def objective(a):
        g = np.sqrt(s.forward_snr)[:, None] * estimate[0] @ a / np.linalg.norm(a)
        power = (abs(g) ** 2).sum(axis=1) + s.forward_snr * s.error_variance
        return s.user_weights @ maths.held_out_rate(np.diag(g), power, gain + 0j, noise) * np.log(2)

    start = np.random.default_rng(1).normal(size=6 * antennas)
    found = minimize(lambda x: -objective(x.view(complex).reshape(antennas, 3)), start)
    everyone = np.ones((1, 3), dtype=bool)
    assert objective(blocks.precoders(estimate, everyone)[0]) == pytest.approx(-found.fun, abs=1e-5)
    assert blocks.solve(everyone).value[0] == pytest.approx(-found.fun, abs=1e-5)


def test_selection_is_nearly_exhaustive():
    s = system(15, users=6, antennas=6)
    blocks = blocks_for(s, 100, *steady.design(s, None, 0))[1]
    subsets = list(itertools.product([False, True], repeat=6))[1:]
    best = np.max([blocks.solve(np.tile(subset, (100, 1))).value for subset in subsets], axis=0)
    ours = blocks.solve(blocks.select(None, steady.SECOND_CHANCES)).value
    assert 0.995 * best.mean() < ours.mean() <= best.mean() + 1e-9


def test_rounding_does_not_change_the_selection():
    s = system(25)
    gain, noise = steady.design(s, None, 0)
    problems = (blocks_for(s, 500, gain * nudge, noise)[1] for nudge in (1, 1 + 1e-13))
    first, second = (blocks.select(None, steady.SECOND_CHANCES) for blocks in problems)
    assert (first == second).all()


def test_slopes_match_finite_differences():
    s, logs = unequal(), np.log([[1, 2, 4, 6], [2, 2, 3, 3]])

    def averages(logs):
        blocks = blocks_for(s, 20, *np.exp(logs))[1]
        return blocks.averages(blocks.select(None, 0))

    steps = 1e-6 * np.eye(8).reshape(8, 2, 4)
    numeric = [(averages(logs + e)[0] - averages(logs - e)[0]) / 2e-6 for e in steps]
    slopes = s.user_weights / 2 * steady._slopes(*np.exp(logs), averages(logs)[1])
    assert np.allclose(slopes.ravel(), numeric, atol=1e-5)


@seeded
@given(scenarios())
def test_every_block_has_unit_power(s):
    estimate, blocks = blocks_for(s, 10, np.sqrt(s.forward_snr), np.full(s.users, 2.0))
    served = blocks.select(None, steady.SECOND_CHANCES)
    precoders = blocks.precoders(estimate, served)
    assert np.allclose(np.linalg.norm(precoders, axis=(1, 2)), 1)
    assert (precoders.any(axis=1) == served).all()


@pytest.mark.slow
@pytest.mark.parametrize("s", [system(5), system(30), unequal()])
def test_symbol_level_simulation_confirms_the_rate(s):
    r = evaluate(s, "Steady-Sch-FP(0)", draws=2000)
    link = simulate_link(s, Scheme.named("Steady-Sch-FP(0)"), 0, 2000)
    assert r.selection_charge == pytest.approx(s.user_weights.sum() / 30)
    error = 4 * np.hypot(r.stderr, link.stderr)
    assert r.net_rate == pytest.approx(link.net_rate - r.selection_charge, abs=error)


def test_steady_lies_between_its_rival_and_its_ceiling():
    s = system(25)
    rival, ours = evaluate_all(
        s, [Scheme(separable_rzf(6), told=True), "Steady-Sch-FP(0)"], draws=1000
    )
    ceiling = evaluate(error_as_noise(s), "SVH-UB", draws=1000)
    assert rival.gross_rate < ours.gross_rate < ceiling.gross_rate


@pytest.mark.parametrize(
    "s", [unequal(), system(30, users=3, antennas=3, coherence=500), system(-30, users=2)]
)
def test_best_names_a_scheme_that_no_other_beats(s):
    best = evaluate(s, "best", draws=1000)
    assert best == evaluate(s, best.scheme, draws=1000) and not best.upper_bound
    for r in evaluate_all(
        s, ["Scheme-2", "RZF-FP(0)", "SVH-FP(3)", "Steady-Sch-FP(0)"], draws=1000
    ):
        assert best.net_rate >= r.net_rate - 3 * np.hypot(r.stderr, best.stderr)
