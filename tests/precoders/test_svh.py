"""The SVH schemes and their solver."""

import numpy as np
import pytest
from common import scenarios, seeded, system, unequal
from hypothesis import given
from scipy.optimize import minimize

from tddlib import Scheme, evaluate
from tddlib.draws import draw_estimates
from tddlib.maths import svh_solver
from tddlib.precoders import svh
from tddlib.result import difference
from tddlib.studies.paper.convergence import gradient_norm


def rows_for(s, samples, draws):
    rng = np.random.default_rng(0)
    return svh.sample_rows(s, draw_estimates(s, rng, draws), samples, rng)


def rate(rows, weights, a):
    """The sampled weighted sum rate of one draw, written out from Section IV-A."""
    total = 0
    for k, user in enumerate(rows):
        heard = abs(user @ a) ** 2
        noise = np.linalg.norm(a) ** 2 + heard.sum(axis=1) - heard[:, k]
        total += weights[k] * np.log2(1 + heard[:, k] / noise).mean()
    return total


def test_one_iteration_is_regularised_zero_forcing():
    s = system(10)
    estimate = draw_estimates(s, np.random.default_rng(0), 1)
    h = estimate[0]
    expected = np.linalg.solve(0.1 * 8 * np.eye(8) + h.conj().T @ h, h.conj().T)
    got = svh.Svh(iterations=1).rule(s, 8, 0)(estimate, None)[0][0]
    assert np.allclose(got, expected / np.linalg.norm(expected))


@pytest.mark.parametrize("samples", [0, 10])
def test_fixed_point_is_a_local_maximum(samples):
    s = unequal(antennas=4)
    rows, weights = rows_for(s, samples, 4), s.user_weights
    start = svh_solver.first_step(rows, weights)
    summit, converged = svh_solver.converge(rows, weights, start, tolerance=1e-13)
    assert converged.all()
    assert (gradient_norm(rows, weights, summit) < 1e-4 * gradient_norm(rows, weights, start)).all()
    usual = svh_solver.converge(rows, weights, start)[0]
    for one, a in zip(rows, usual, strict=True):
        polished = minimize(
            lambda x, one=one: -rate(one, weights, x.view(complex).reshape(4, 4)),
            a.ravel().view(float),
        )
        assert rate(one, weights, a) == pytest.approx(-polished.fun, rel=1e-3)


@pytest.mark.parametrize("snr", [5, 30])
def test_accelerated_solver_reaches_the_plain_iterations_rate(snr):
    rows, weights = rows_for(system(snr), 20, 60), np.ones(8)
    start = svh_solver.first_step(rows, weights)
    fast, plain = (
        svh_solver.converge(rows, weights, start)[0],
        svh_solver.iterate(rows, weights, start, 200),
    )
    rates = [svh_solver.received(rows, a).objective(weights).mean() for a in (fast, plain)]
    assert rates[0] == pytest.approx(rates[1], rel=0.005)


@seeded
@given(scenarios())
def test_solver_never_ends_below_its_start(s):
    rows, weights = rows_for(s, 3, 2), s.user_weights
    start = svh_solver.first_step(rows, weights)
    for one, a, b in zip(rows, start, svh_solver.converge(rows, weights, start)[0], strict=True):
        assert np.linalg.norm(b) == pytest.approx(1)
        assert rate(one, weights, b) >= rate(one, weights, a) * (1 - 1e-9)


@pytest.mark.parametrize("samples", [0, 3])
def test_smaller_space_gives_the_same_precoder(samples):
    s = unequal(antennas=40)
    rng = np.random.default_rng(0)
    small = svh.Svh(samples, iterations=6).rule(s, 4, 0)(draw_estimates(s, rng, 3), rng)[0]
    rows, weights = rows_for(s, samples, 3), s.user_weights
    assert np.allclose(
        small, svh_solver.iterate(rows, weights, svh_solver.first_step(rows, weights), 5)
    )


def test_precoder_turns_with_the_users_phases():
    """Replicas rely on this."""
    rows, weights = rows_for(system(), 5, 4), np.ones(8)
    turn = np.exp(1j * np.arange(8))
    turned = rows * turn[:, None, None]
    a, b = (
        svh_solver.converge(r, weights, svh_solver.first_step(r, weights))[0]
        for r in (rows, turned)
    )
    assert np.allclose(b, a * turn.conj(), atol=1e-7)


def test_replicas_do_not_change_the_rate():
    s, built_in = system(10, users=4, antennas=4), Scheme.named("SVH-FP(1)")
    plain = Scheme(lambda h, s: svh.Svh().rule(s, 4, 0)(h, None)[0], forward_pilots=1)
    a, b = evaluate(s, built_in), evaluate(s, plain, draws=8000)
    assert a.net_rate == pytest.approx(b.net_rate, abs=4 * np.hypot(a.stderr, b.stderr))


def test_unconverged_draws_are_counted(monkeypatch):
    assert evaluate(system(), "SVH-UB", draws=50).unconverged == 0
    monkeypatch.setattr(svh_solver, "MAX_ITERATIONS", 2)
    assert evaluate(system(), "SVH-UB", draws=50).unconverged == 50


def test_random_starts_find_better_maxima():
    s = system(30)
    many = evaluate(s, Scheme.named("C-UB-Opt", starts=20), draws=40)
    lead, stderr = difference(many, evaluate(s, "Mod-SVH-UB", draws=40))
    assert many.upper_bound and lead > 2 * stderr
