import json
import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pytest
from common import evaluate_all, scenarios, seeded, system, unequal
from hypothesis import given

import tddlib
from tddlib import Result, Scheme, difference, evaluate
from tddlib.draws import estimate_batches
from tddlib.engine import cost, search
from tddlib.engine.best import contenders
from tddlib.plumbing import streams
from tddlib.precoders.classic import regularised_zf
from tddlib.registry import downlink_for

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


def test_public_names():
    classes = ["Correlated", "Measured", "Network", "Result", "Scattering", "Scenario", "Scheme"]
    functions = ["difference", "doppler_from_speed", "evaluate", "plot_sweep", "sweep"]
    assert tddlib.__all__ == classes + functions


def test_import_loads_no_notebook_stack():
    code = (
        "import sys, tddlib; print({'matplotlib', 'IPython', 'yaml', 'tddkit'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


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


@pytest.mark.parametrize(
    ("s", "name"),
    [
        (system(0, antennas=16, users=4, training=None, coherence=20), "ZF-Sch-FP(0)"),
        (unequal(training=None, coherence=20), "Scheme-2"),
        (system(0, antennas=4, users=3, training=None, coherence=20), "ZF-Sch-FP(1)"),
    ],
)
def test_search_finds_the_best_of_every_pair(s, name):
    def rate(training, served):
        scheme = Scheme.named(name, users_served=served)
        return evaluate(replace(s, training=training), scheme, draws=2000)

    pairs = [(t, n) for t in range(s.users, 12) for n in range(1, s.users + 1)]
    best = max((rate(*pair) for pair in pairs), key=lambda r: r.net_rate)
    assert evaluate(s, name, draws=2000).net_rate >= best.net_rate - 1.5 * best.stderr


@pytest.mark.parametrize("peak", [0, 1, 37, 999])
def test_climb_finds_a_peak(peak):
    found = search.climb(range(1000), 500, lambda n: search.Choice(-abs(n - peak), None, n, n))
    assert found.training == peak


def test_choices_never_see_the_reported_draws():
    seen = {}

    def spy(h_hat, scenario):
        seen.setdefault(scenario.training, set()).update(np.angle(h_hat[:, 0, 0]).round(9))
        return h_hat.conj().swapaxes(-1, -2)

    r = evaluate(system(training=None), Scheme(spy), draws=400)
    reported = next(estimate_batches(system(), 0, streams.Stage.REPORT, 400))
    phases = set(np.angle(reported[:, 0, 0]).round(9))
    assert len(seen) > 1 and phases <= seen.pop(r.training)
    assert not any(phases & tried for tried in seen.values())


def test_own_function_equals_the_built_in():
    def scaled_and_destructive(h_hat, scenario):
        precoder = 1e200 * regularised_zf(h_hat, scenario)
        h_hat[:] = 0
        return precoder

    mine = evaluate(system(), Scheme(scaled_and_destructive, forward_pilots=1), draws=300)
    assert mine.net_rate == pytest.approx(evaluate(system(), "RZF-FP(1)", draws=300).net_rate)
    assert mine.scheme == "scaled_and_destructive-FP(1)"


def test_own_function_never_sees_the_true_channel():
    powers = []

    def spy(h_hat, scenario):
        powers.append((abs(h_hat) ** 2).mean())
        return h_hat.conj().swapaxes(-1, -2)

    evaluate(system(-10), Scheme(spy, upper_bound=True), draws=500)
    assert powers[-1] == pytest.approx(0.08 / 1.08, rel=0.05) and max(powers) < 0.2


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda h, s: h, r"shape \(\d+, 4, 8\): expected .* \(\.\.\., M, K\) = \(\d+, 8, 4\)"),
        (lambda h, s: np.nan * h.swapaxes(1, 2), "NaN or infinity"),
        (lambda h, s: 0 * h.swapaxes(1, 2), "all-zero"),
        (lambda h, s: None, "returned NoneType"),
        (lambda h, s: "text", "returned str"),
    ],
)
def test_bad_precoders_are_explained(function, message):
    with pytest.raises(ValueError, match=message):
        evaluate(unequal(), Scheme(function), draws=10)


def test_a_result_can_be_saved_as_json():
    r = evaluate(unequal(), "Steady-Sch-FP(1)", draws=100)
    assert Result.from_json(r.to_json()) == r
    assert json.loads(json.dumps(asdict(r)))["user_rates"] == list(r.user_rates)


def test_work_with_no_end_needs_the_users_word():
    huge = system(antennas=4096, users=256, training=None, coherence=1000)
    with pytest.raises(ValueError, match=r"would take about [\d,]+ (days|years).*set max_hours"):
        evaluate(huge, "best", draws=10**7)
    with pytest.raises(ValueError, match="the limit is 1 second"):
        evaluate(system(), "Mod-SVH-UB", max_hours=1e-4)
    assert cost.check_cost([1e6], max_hours=300) == 1e6


def test_cost_grows_with_the_work():
    def seconds(name, draws=None, rtol=None, **changes):
        return cost.seconds(downlink_for(system(**changes)), Scheme.named(name), draws, rtol)

    assert seconds("ZF", 10**6) > 50 * seconds("ZF", 10**4)
    assert seconds("Mod-SVH", 1000) > 20 * seconds("RZF", 1000)
    assert seconds("RZF", rtol=1e-5) > seconds("RZF", training=None) > seconds("RZF")


@pytest.mark.parametrize(
    "s", [unequal(training=None, coherence=60), system(0, users=3, antennas=2)]
)
def test_dropping_losers_early_loses_nothing_beyond_noise(s):
    best = evaluate(s, "best", draws=1000)
    every = [scheme for group in contenders(downlink_for(s)) for scheme in group]
    for r in evaluate_all(replace(s, training=best.training), every, draws=1000):
        assert best.net_rate >= r.net_rate - 3 * np.hypot(r.stderr, best.stderr), r.scheme
