"""The joint decoder through `evaluate` and `sweep`, on every kind of system."""

import json
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from common import evaluate_all, system, unequal
from random_systems import random_system
from stored import AXES, model, stored

from tddkit.store import kept
from tddlib import Measured, Network, Result, Scattering, Scheme, difference, evaluate, sweep
from tddlib.engine import cost, memory
from tddlib.engine.cases import Case
from tddlib.extensions import joint as extension
from tddlib.plumbing import streams
from tddlib.registry import downlink_for
from tddlib.tables import lines, over_drops

pytestmark = pytest.mark.filterwarnings("ignore:.*known only to lie between")
SMALL = system(15, antennas=3, users=3, training=3, coherence=20)
GRID = Network.grid(cells=4, users=2, antennas=4, training=2, coherence=30, spread_deg=None)


def joint(name, **options):
    return Scheme.named(name, decoder="joint", **options)


def inverse(h_hat, scenario):
    return np.linalg.pinv(h_hat)


def assert_between_the_theorems(scenario, scheme, draws=300):
    """At least the fixed decoder's rate, and at most Theorem 5's on as many data symbols."""
    fixed = replace(scheme, decoder="fixed")
    ours, lower, upper = evaluate_all(
        scenario, [scheme, fixed, replace(fixed, upper_bound=True)], draws=draws
    )
    gain = difference(ours, lower)
    assert gain.value + ours.upper_rate - ours.net_rate > -3 * gain.stderr
    assert 0.8 * lower.net_rate < ours.net_rate <= ours.upper_rate
    assert ours.gross_rate < upper.gross_rate + 3 * upper.stderr
    assert ours.upper_rate < upper.net_rate + 3 * upper.stderr
    assert ours.net_rate == pytest.approx(scenario.user_weights @ ours.user_rates, rel=0.01)
    assert ours.selection_charge == 0
    return ours


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_random_systems_lie_between_the_theorems(seed):
    scenario = random_system(seed, network=seed % 3 == 0)
    name = ["MR", "ZF", "RZF-FP(1)", "M-MMSE", "Scheme-1", "RZF"][seed // 2]
    assert_between_the_theorems(replace(scenario, training=3), joint(name))


@pytest.mark.parametrize(
    ("scenario", "scheme"),
    [
        (unequal(), joint("Scheme-2", users_served=2)),
        (unequal(channel=Scattering([-40, -10, 20, 50])), joint("RZF-FP(1)")),
        (replace(SMALL, calibration_deg=20, delay=0), joint("ZF", estimator="LS")),
        (SMALL, joint("RZF", power="average")),
        (unequal(), joint("MR", power="max-min")),
        (SMALL, joint("SVH")),
        (SMALL, Scheme(inverse, forward_pilots=1, decoder="joint")),
        (GRID, joint("ZF-Sch-FP(1)", users_served=1)),
        (GRID, joint("MR", power="equal")),
    ],
)
def test_each_model_and_precoder(scenario, scheme):
    assert_between_the_theorems(scenario, scheme)


def test_a_padded_cell_gives_its_absent_user_nothing():
    forward, reverse = (np.array(snr) for snr in (GRID.forward_snr_db, GRID.reverse_snr_db))
    forward[0, 1], reverse[0, 1] = -np.inf, -np.inf
    links = {"forward_snr_db": forward, "reverse_snr_db": reverse}
    padded = Network(antennas=4, coherence=30, training=2, **links)
    assert assert_between_the_theorems(padded, joint("RZF")).user_rates[1] == pytest.approx(
        0, abs=1e-6
    )


def test_stored_channels_meet_their_model_and_both_errors_count_the_data():
    known = model("independent", 6, 5)
    data = Measured(stored("independent", known, 0, 300)[0], axes=AXES)
    with warnings.catch_warnings(action="ignore"):
        r = evaluate(replace(known, channel=data), joint("RZF"), draws=2000)
    truth = evaluate(known, joint("RZF"), draws=2000)
    assert r.net_rate == pytest.approx(truth.net_rate, abs=3 * r.stderr + 0.02 * truth.net_rate)
    assert r.stderr > 1.3 * truth.stderr
    assert r.upper_stderr == pytest.approx(r.stderr, rel=0.1)


def test_weights_scale_both_bounds_and_telling_does_nothing():
    plain = evaluate(SMALL, joint("ZF-Sch", users_served=2), draws=200)
    scheme = joint("ZF-Sch", users_served=2, told=False)
    doubled = evaluate(replace(SMALL, weights=2), scheme, draws=200)
    for name in ("net_rate", "stderr", "upper_rate", "upper_stderr"):
        assert getattr(doubled, name) == pytest.approx(2 * getattr(plain, name))


def test_the_search_finds_the_best_of_a_scan():
    free = system(5, antennas=3, users=3, training=None, coherence=12)
    scan = {
        (training, served): evaluate(
            replace(free, training=training), joint("ZF-Sch", users_served=served), draws=800
        ).net_rate
        for training in range(3, 8)
        for served in (1, 2, 3)
    }
    r = evaluate(free, joint("ZF-Sch"), draws=800)
    assert r.net_rate == scan[r.training, r.users_served] > 0.97 * max(scan.values())


@pytest.mark.slow
def test_the_error_bars_match_the_spread_over_seeds():
    schemes = [joint("ZF"), "ZF-UB"]
    runs = [evaluate_all(SMALL, schemes, seed=seed, draws=250) for seed in range(40)]
    for pairs in (
        [(r.net_rate, r.stderr) for r, _ in runs],
        [(r.upper_rate, r.upper_stderr) for r, _ in runs],
        [difference(*run) for run in runs],
    ):
        values, errors = np.transpose(pairs)
        assert 0.7 < values.std(ddof=1) / errors.mean() < 1.4


@pytest.mark.filterwarnings("error:.*do not share draws")
def test_a_difference_from_the_fixed_decoder_is_paired():
    ours, fixed = evaluate_all(SMALL, [joint("ZF-FP(1)"), "ZF-FP(1)"], draws=1000)
    assert difference(ours, fixed).stderr < 0.9 * np.hypot(ours.stderr, fixed.stderr)


@pytest.mark.parametrize("scenario", [SMALL, GRID], ids=["cell", "network"])
def test_sharing_a_sweep_changes_no_scheme(scenario):
    schemes = [joint("RZF"), "RZF", joint("RZF-FP(1)"), "RZF-FP(1)", "RZF-UB"]
    alone = [evaluate(scenario, scheme, draws=100) for scheme in schemes]
    assert evaluate_all(scenario, schemes, draws=100) == alone


def test_the_batch_size_changes_nothing(monkeypatch):
    usual = evaluate(SMALL, joint("RZF-FP(1)"), draws=200)
    monkeypatch.setattr(streams, "BATCH_ENTRIES", 500)
    small = evaluate(SMALL, joint("RZF-FP(1)"), draws=200)
    assert (small.net_rate, small.upper_rate) == pytest.approx((usual.net_rate, usual.upper_rate))


@pytest.mark.slow
def test_workers_and_the_store_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(kept.entries, "find", lambda: tmp_path)
    cases = [Case(SMALL, scheme, 0, 100) for scheme in (joint("ZF"), "ZF")]
    here = [evaluate(SMALL, case.scheme, draws=100) for case in cases]
    assert kept.results(cases) == here  # in a worker
    assert len(list(tmp_path.glob("*.npz"))) == 2
    assert difference(*kept.results(cases)) == difference(*here)
    assert kept.results(cases) == here


def test_json_keeps_both_bounds_and_an_older_result_opens():
    r = evaluate(SMALL, joint("MR"), draws=50)
    assert Result.from_json(r.to_json()) == r
    new = ("decoder", "upper_rate", "upper_stderr")
    older = {key: value for key, value in json.loads(r.to_json()).items() if key not in new}
    older = Result.from_json(json.dumps(older))
    assert (older.decoder, older.upper_rate) == ("fixed", None)


def test_the_default_and_best_keep_the_fixed_decoder():
    assert Scheme.named("ZF").decoder == Scheme(inverse).decoder == "fixed"
    for name in ("ZF-Sch", "best"):
        r = evaluate(system(antennas=2, users=2, training=2), name, draws=20)
        assert (r.decoder, r.upper_rate) == ("fixed", None)


@pytest.mark.parametrize(
    ("scenario", "name", "reason"),
    [
        (SMALL, "ZF-FP(2) [decoder=joint]", "at most one forward pilot"),
        (SMALL, "ZF-UB [decoder=joint]", "know their gain"),
        (replace(SMALL, doppler=[0, 0, 0.01]), "ZF [decoder=joint]", "holds still"),
        (replace(GRID, doppler=0.01), "ZF [decoder=joint]", "holds still"),
        (SMALL, "ZF [decoder=blind]", "must be 'fixed' or 'joint'"),
    ],
)
def test_a_refusal_gives_its_reason(scenario, name, reason):
    with pytest.raises(ValueError, match=reason):
        evaluate(scenario, name)


def run_with_warnings(scenario, scheme, **sampling):
    with warnings.catch_warnings(record=True, action="always") as said:
        return evaluate(scenario, scheme, **sampling), [str(w.message) for w in said]


LONG = system(20, antennas=1, users=1, training=1, coherence=100)


def test_far_bounds_warn_and_more_draws_narrow_them():
    few, (said,) = run_with_warnings(LONG, joint("MR-FP(1)"), draws=100)
    assert few.net_rate < 0.98 * few.upper_rate
    assert "More draws" in said and "no forward pilot" in said
    many, said = run_with_warnings(LONG, joint("MR-FP(1)"), draws=3000)
    assert many.net_rate > 0.98 * many.upper_rate and not said


def test_the_warning_offers_no_remedy_that_is_spent(monkeypatch):
    monkeypatch.setattr(extension, "MOST_STATES", 20)
    _, (said,) = run_with_warnings(LONG, joint("MR"), draws=100)
    assert "as memory allows, 20" in said and "More draws" not in said and "pilot" not in said


def test_rtol_is_met_and_only_its_last_round_may_warn(monkeypatch):
    monkeypatch.setattr(extension, "USUAL_DRAWS", 100)
    r, said = run_with_warnings(LONG, joint("MR-FP(1)"), rtol=0.006)
    assert r.draws > 100 and r.stderr <= 0.006 * r.net_rate and not said


@pytest.mark.parametrize(("snr", "coherence"), [(80, 10**6), (-70, 10**6), (80, 5), (-70, 5)])
def test_the_extremes_keep_the_bounds_in_order(snr, coherence):
    scenario = system(snr, antennas=4, users=3, training=3, coherence=coherence)
    ours, known = evaluate_all(scenario, [joint("ZF"), "ZF-UB"], draws=200)
    assert 0 <= ours.net_rate <= ours.upper_rate <= known.net_rate + 3 * ours.stderr + 1e-12


def peak_bytes(scenario, draws):
    tracemalloc.start()
    try:
        evaluate(scenario, joint("MR"), draws=draws)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_grows_with_neither_the_block_nor_the_pairs(monkeypatch):
    assert peak_bytes(replace(SMALL, coherence=10**6), 300) < 1.5 * peak_bytes(SMALL, 300) + 1e6
    monkeypatch.setattr(extension, "MOST_STATES", 500)
    one = system(antennas=64, users=1, training=1)
    assert peak_bytes(one, 20_000) - peak_bytes(one, 5000) < 100 * 15_000  # a few numbers a draw


def test_the_most_states_fit_in_the_memory_set_aside(monkeypatch):
    """Scaled up from a twentieth of them."""
    monkeypatch.setattr(extension, "MAX_FIT_SAMPLES", extension.MAX_FIT_SAMPLES // 20)
    monkeypatch.setattr(extension, "FEWEST_STATES", extension.MOST_STATES)
    monkeypatch.setattr(extension.Joint, "stand_in", None)  # its trial draws do not scale up
    assert 20 * peak_bytes(SMALL, 2) < memory.BATCHES / 2


def test_the_cost_counts_every_pair_of_a_block_and_a_state():
    def seconds(name, draws):
        return cost.seconds(downlink_for(system()), Scheme.named(name), draws, None)

    assert 3 < seconds("ZF [decoder=joint]", 10_000) / seconds("ZF [decoder=joint]", 5000) <= 4
    assert seconds("ZF-FP(1) [decoder=joint]", 5000) > 1.8 * seconds("ZF [decoder=joint]", 5000)
    with pytest.raises(ValueError, match="max_hours"):
        evaluate(system(), joint("ZF"), draws=10**7, max_hours=1)


def test_a_table_puts_the_new_columns_last_and_joins_an_older_one():
    frame = sweep(SMALL, "MR", decoder=["fixed", "joint"], antennas=[3, 4], draws=50)
    assert list(frame)[-4:] == ["calibration_db", "decoder", "upper_rate", "upper_stderr"]
    assert list(frame.upper_rate.isna()) == [True, False] * 2
    older = sweep(SMALL, "MR", antennas=[5], draws=50).drop(columns="decoder")
    joined = pd.concat([frame, older], ignore_index=True)
    assert [len(line.rows) for line in lines(joined, "antennas")[1]] == [3, 2]
    assert {x for line in lines(joined, "decoder")[1] for x in line.x} == {"fixed", "joint"}


def test_drops_average_the_bound_from_above():
    frame = sweep(GRID, ["MR", joint("MR")], drop=[0, 1, 2], draws=50)
    fixed, ours = over_drops(frame).itertuples()
    each = frame.upper_rate.dropna()
    assert (ours.upper_rate, ours.upper_stderr) == pytest.approx((each.mean(), each.sem()))
    assert np.isnan(fixed.upper_rate)


@pytest.mark.filterwarnings("ignore:.*known only to lie between")
@pytest.mark.parametrize("name", ["ZF-FP(1)", "ZF-Sch-FP(1)", "ZF-Sch-FP(1)-told"])
def test_with_too_few_states_it_still_does_not_trail_the_fixed_decoder(name):
    s = system(60, antennas=4, users=3, training=3, reverse_snr_db=10)
    scheme = Scheme.named(name, decoder="joint")
    joint, fixed = evaluate(s, scheme, draws=1000), evaluate(s, name, draws=1000)
    lead, error = difference(joint, fixed)
    assert lead >= -2 * error
    assert (joint.scheme, joint.decoder) == (scheme.name, "joint")
    assert joint.upper_rate > joint.net_rate
    assert sweep(s, scheme, draws=1000).net_rate[0] == joint.net_rate
