"""`evaluate`: seeds, shared draws and edge cases."""

from dataclasses import replace

import numpy as np
import pytest
from common import evaluate_all, scenarios, seeded, system, unequal
from hypothesis import given

from tddlib import Result, difference, evaluate
from tddlib.plumbing import streams

NAMES = ["Scheme-2", "ZF-Sch-FP(1)", "RZF-FP(2)", "SVH-UB", "Mod-SVH-FP(1)", "Steady-Sch-FP(0)"]


@pytest.mark.parametrize("draws", [300, 900])
def test_a_differences_error_is_its_scatter_over_seeds(draws):
    s = system(users=6)
    pairs = [
        (evaluate(s, "ZF-UB", seed=n, draws=300), evaluate(s, "RZF-UB", seed=n, draws=draws))
        for n in range(100)
    ]
    gaps, errors = np.transpose([difference(*pair) for pair in pairs])
    assert gaps.std() == pytest.approx(errors.mean(), rel=0.2)
    assert gaps[0] == pairs[0][0].net_rate - pairs[0][1].net_rate
    assert errors[0] < 0.8 * np.hypot(*(r.stderr for r in pairs[0]))


def test_a_difference_says_when_draws_are_not_shared():
    one = evaluate(system(), "ZF", draws=100)
    others = [evaluate(system(), "ZF", draws=100, seed=1), Result.from_json(one.to_json())]
    for other in [*others, evaluate(system(antennas=9), "ZF", draws=100)]:
        with pytest.warns(UserWarning, match="do not share draws"):
            stderr = difference(one, other).stderr
        assert stderr == pytest.approx(np.hypot(one.stderr, other.stderr))


def test_seed_decides_the_result():
    first, again, other = (evaluate(system(), "ZF-FP(1)", seed=n, draws=200) for n in (0, 0, 1))
    assert first == again and first.net_rate != other.net_rate


def test_schemes_meet_the_same_channels():
    # With one user, these are all the same beam.
    names = ["ZF-UB", "MR-UB", "RZF-UB"]
    results = [evaluate(system(users=1), name, draws=100).net_rate for name in names]
    assert results == pytest.approx([results[0]] * 3, rel=1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_batch_size_changes_nothing(name, monkeypatch):
    usual = evaluate(unequal(), name, draws=150)
    monkeypatch.setattr(streams, "BATCH_ENTRIES", 1000)
    other = evaluate(unequal(), name, draws=150)
    assert (other.net_rate, other.stderr) == pytest.approx((usual.net_rate, usual.stderr), rel=1e-7)


def test_sharing_a_pass_changes_nothing():
    names = [f"SVH-FP({n})" for n in range(4)] + ["SVH-UB", "ZF-UB"]
    together = [r.net_rate for r in evaluate_all(unequal(), names, draws=300)]
    assert together == pytest.approx([evaluate(unequal(), n, draws=300).net_rate for n in names])


@seeded
@given(scenarios())
def test_bound_is_above_the_rate_and_weights_scale_it(s):
    rate, bound = evaluate_all(s, ["Scheme-1", "Scheme-1-UB"], draws=300)
    assert 0 <= rate.net_rate <= bound.net_rate + 3 * bound.stderr
    heavier = evaluate(replace(s, weights=3 * s.user_weights), "Scheme-1", draws=300)
    assert heavier.net_rate == pytest.approx(3 * rate.net_rate)


@pytest.mark.parametrize(
    "s",
    [
        system(-40),
        system(60),
        system(60, reverse_snr_db=-40, users=3),
        system(users=1, antennas=1),
        system(antennas=3),
        system([-40, 0, 20, 60], users=4, weights=[1, 0, 2, 1]),
    ],
)
def test_edges_give_finite_results(s):
    for r in evaluate_all(s, NAMES, draws=60):
        numbers = [
            r.net_rate,
            r.stderr,
            r.gross_rate,
            r.plug_in_rate,
            *r.user_rates,
            *r.user_stderr,
        ]
        assert np.isfinite(numbers).all() and min(numbers) >= 0


def test_a_large_array():
    s = system(0, antennas=1024, users=64, training=64, coherence=200)
    zf, rzf, svh = evaluate_all(s, ["ZF-UB", "RZF-UB", "SVH-UB"], draws=3)
    assert [rzf.net_rate, svh.net_rate] == pytest.approx([zf.net_rate] * 2, rel=0.02)
