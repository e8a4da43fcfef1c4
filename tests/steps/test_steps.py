"""Changed steps in the engine: the search, the draws, names and tables."""

import json
from dataclasses import replace

import numpy as np
import pytest
import symbols
from common import scenarios, seeded, system, unequal
from hypothesis import given
from own_steps import by_norm, first_antenna, most_orthogonal, one_bit, shrunk

from tddlib import Network, Result, Scattering, Scheme, difference, evaluate, maths, sweep
from tddlib.extensions.greedy import Greedy
from tddlib.plumbing import streams
from tddlib.studies.paper.detection import on_off_link
from tddlib.studies.paper.symbol_level import simulate_link
from tddlib.studies.paper.theorem1 import formula_and_link

named = Scheme.named
GRID = Network.grid(cells=4, users=3, antennas=6, coherence=30, training=3)
WEAK = system(10, antennas=16, users=4, training=4, reverse_snr_db=[-15, -10, 0, 5])
SCATTERED = replace(WEAK, channel=Scattering([-45, -10, 20, 50], 10))


@pytest.mark.parametrize(
    ("s", "scheme", "rate", "served"),  # from an independent simulation, good to about 0.5%
    [
        (WEAK, "ZF [estimator=LS]", 7.47, 4),
        (WEAK, "MR [estimator=LS]", 3.34, 4),
        (SCATTERED, "ZF [estimator=LS]", 6.81, 4),
        (system(delay=0), "ZF-Sch", 15.76, 6),
        (system(delay=4), "ZF-Sch", 12.85, 6),
        (system(calibration_deg=10), "ZF-Sch", 12.05, 5),
        (system(calibration_deg=10, calibration_db=1), "ZF-Sch", 11.22, 5),
        (system(calibration_deg=20, calibration_db=1), "ZF-Sch", 7.78, 5),
        (system(), named("ZF-Sch", selection=most_orthogonal), 17.87, 6),
    ],
)
def test_reference_rates(s, scheme, rate, served):
    r = evaluate(s, scheme, draws=4000)
    assert abs(r.net_rate - rate) < 0.005 * rate + 3 * r.stderr and r.users_served == served


def weakest(h_hat, scenario):
    return by_norm(h_hat)[..., ::-1]


@pytest.mark.parametrize(
    ("s", "scheme"),
    [
        (system(users=10, antennas=6, training=10), named("ZF-Sch", selection="greedy")),
        (system(0), named("ZF-Sch", selection=weakest)),
        (system(), named("ZF-Sch", estimator=one_bit)),
        (system(calibration_deg=40), named("ZF-Sch")),
        (system(antennas=4), named("RZF-Sch", selection="greedy")),
        (GRID, named("RZF-Sch", selection=first_antenna)),
    ],
)
def test_the_search_for_n_finds_the_best_of_every_n(s, scheme):
    counts = range(1, 1 + (s.users if "RZF" in scheme.name else min(s.users, s.antennas)))
    every = sweep(s, [replace(scheme, users_served=n) for n in counts], draws=600).net_rate
    assert evaluate(s, scheme, draws=600).net_rate > 0.99 * every.max()


@pytest.mark.parametrize("estimator", ["LS", one_bit])
def test_the_search_for_training_finds_the_best_of_every_length(estimator):
    s, scheme = (
        replace(WEAK, training=None, delay=3, coherence=24),
        named("ZF", estimator=estimator),
    )
    every = sweep(s, scheme, training=range(4, 21), draws=500).net_rate
    assert evaluate(s, scheme, draws=500).net_rate > 0.99 * every.max()


def test_a_frame_may_have_no_delay_and_must_have_room_for_its_own():
    r = evaluate(system(delay=0, coherence=9, training=None), "MR", draws=100)
    assert r.net_rate == pytest.approx(r.gross_rate / 9)
    with pytest.raises(ValueError, match="4 symbols of computation.*at least 14"):
        evaluate(system(delay=4, coherence=13), "MR-FP(1)")


@pytest.mark.parametrize("s", [unequal(), unequal(doppler=0.01, calibration_deg=5)])
@pytest.mark.parametrize("name", ["ZF", "RZF-FP(1)", "SVH-UB", "MR [power=max-min]"])
def test_a_function_that_is_mmse_gives_the_usual_digits(s, name):
    ours, usual = (evaluate(s, named(name, estimator=e), draws=200) for e in (shrunk, "MMSE"))
    assert ours.user_rates == pytest.approx(usual.user_rates, rel=1e-6)


def test_the_usual_steps_as_functions_on_a_network_and_on_scattering():
    def filtered(observed, s):
        rest = s.error_covariance * (s.reverse_snr * s.training)[:, None, None]
        return np.einsum("nka,kam->nkm", observed, rest)

    def scaled(observed, s):
        return s.estimate_variance[:, None] * observed

    white = Network.grid(cells=4, users=3, antennas=6, training=3, spread_deg=None)
    for s, mmse in ((white, scaled), (SCATTERED, filtered)):
        usual = named("RZF-Sch", users_served=2)
        ours = replace(usual, estimator=mmse, selection=by_norm)
        first, second = sweep(s, [usual, ours], draws=200).net_rate
        assert first == pytest.approx(second, rel=1e-9)


@pytest.mark.parametrize("s", [system(users=4), GRID])
def test_a_changed_step_stays_paired(s):
    usual = evaluate(s, "RZF-UB", draws=400)
    nudged = named("RZF-UB", estimator=lambda observed, s: observed + 0.01 * observed.real)
    others = evaluate(replace(s, calibration_deg=1), "RZF-UB", draws=400)
    assert difference(others, usual).stderr < 0.2 * usual.stderr
    first, second = (evaluate(s, x, draws=400) for x in (nudged, "RZF-UB [estimator=LS]"))
    assert difference(first, second).stderr < 0.2 * second.stderr


def test_the_papers_steps_spelt_out_move_no_digit():
    spelt = named("ZF-Sch", estimator="mmse", selection="strongest")
    s = system(training=None, delay=1, calibration_deg=0, calibration_db=0)
    ours, usual = (
        evaluate(s, spelt, draws=300),
        evaluate(system(training=None), "ZF-Sch", draws=300),
    )
    assert replace(ours, scheme=usual.scheme) == usual


def test_regularised_zf_that_selects_everyone_is_regularised_zf():
    for s in (unequal(), SCATTERED):
        ours, usual = sweep(s, [named("RZF-Sch", users_served=4), "RZF"], draws=200).net_rate
        assert ours == pytest.approx(usual)


def test_a_users_precoder_takes_a_rule():
    mine = Scheme(lambda h, s: np.linalg.pinv(h), told=True, selection="greedy")
    ours, usual = (
        evaluate(unequal(antennas=4), x, draws=400)
        for x in (mine, named("ZF-Sch", selection="greedy"))
    )
    assert ours.users_served == usual.users_served < 4
    assert ours.net_rate == pytest.approx(usual.net_rate, rel=1e-6)


ALL_CHANGED = [
    named("RZF-Sch-FP(1)", estimator=one_bit, selection=first_antenna, users_served=2),
    named("MR", estimator="LS", power="max-min"),
    named("ZF-Sch", selection="greedy"),
]


@pytest.mark.parametrize("s", [SCATTERED, GRID])
def test_batches_and_company_change_nothing(s, monkeypatch):
    s = replace(s, calibration_deg=10, calibration_db=1, delay=2)
    together = sweep(s, ALL_CHANGED, draws=200).net_rate.tolist()
    monkeypatch.setattr(streams, "BATCH_ENTRIES", 500)
    assert [evaluate(s, x, draws=200).net_rate for x in ALL_CHANGED] == pytest.approx(together)


@pytest.mark.slow
def test_workers_give_the_same_digits():
    schemes = [*ALL_CHANGED, named("ZF", estimator=lambda observed, s: observed.real)]
    options = {"calibration_deg": [0, 10], "draws": 200}
    assert sweep(WEAK, schemes, workers=2, **options).equals(sweep(WEAK, schemes, **options))


@seeded
@given(scenarios())
def test_greedy_drops_users_by_the_trace(s):
    s = replace(s, antennas=max(s.antennas - 3, 1))  # also with more users than antennas
    h_hat = symbols.noise(np.random.default_rng(0), 70, s.users, s.antennas)
    worth = s.user_weights / s.user_weights.max() * s.forward_snr
    rows = np.sqrt(worth / (1 + s.forward_snr * s.error_variance))[:, None] * h_hat
    assert np.array_equal(Greedy().rank(h_hat, s), symbols.greedy(rows))


def test_rzf_on_selected_users_is_rzf_on_their_rows():
    h_hat, snr = symbols.noise(np.random.default_rng(0), 4, 3), np.array([1, 2, 3, 4.0])
    beams = maths.rzf_precoder(h_hat, snr, 0.1, selected=[3, 1])
    assert np.allclose(beams[:, [3, 1]], maths.rzf_precoder(h_hat[[3, 1]], snr[[3, 1]], 0.1))
    assert not beams[:, [0, 2]].any()


def test_names_follow_the_steps_and_read_back():
    usual = named("RZF-Sch-FP(1)")
    changed = replace(usual, estimator="ls", selection="greedy")
    assert changed.name == "RZF-Sch-FP(1) [estimator=LS, selection=greedy]"
    assert named(changed.name) == changed
    assert replace(changed, estimator="MMSE", selection=None).name == usual.name
    assert replace(usual, estimator=one_bit).name == "RZF-Sch-FP(1) [estimator=one_bit]"

    def greedy(h_hat, scenario):
        return by_norm(h_hat)

    with pytest.raises(ValueError, match="or a function"):  # it must not pass for ours
        named(replace(usual, selection=greedy).name)


@pytest.mark.parametrize("s", [unequal(), GRID])
def test_every_step_can_be_swept(s):
    axes = {"delay": [0, 3], "calibration_deg": [5], "calibration_db": [1]}
    axes |= {"estimator": ["MMSE", "LS"], "selection": ["greedy", by_norm]}
    table = sweep(s, named("RZF-Sch", users_served=2), draws=100, **axes)
    assert len(table.drop_duplicates(list(axes))) == table.net_rate.nunique() == 8
    last = table.iloc[-1]
    assert last[list(axes)].tolist() == [3, 5, 1, "LS", "by_norm"]
    scheme = named("RZF-Sch", users_served=2, estimator="LS", selection=by_norm)
    alone = evaluate(replace(s, delay=3, calibration_deg=5, calibration_db=1), scheme, draws=100)
    assert (last.scheme, last.net_rate) == (alone.scheme, pytest.approx(alone.net_rate))


def test_json_keeps_the_steps_and_opens_without_them():
    r = evaluate(unequal(), "ZF-Sch [estimator=LS, selection=greedy]", draws=100)
    assert Result.from_json(r.to_json()) == r and (r.estimator, r.selection) == ("LS", "greedy")
    older = {
        k: v for k, v in json.loads(r.to_json()).items() if k not in ("estimator", "selection")
    }
    assert Result.from_json(json.dumps(older)) == replace(r, estimator="MMSE", selection=None)


def test_the_packages_own_link_takes_every_step():
    s = replace(SCATTERED, calibration_deg=20, calibration_db=2, delay=3)
    scheme = named("RZF", estimator=one_bit)
    r, link = evaluate(s, scheme, draws=6000), simulate_link(s, scheme, 0, 3000)
    assert np.log2(1 + link.sinr).sum() == pytest.approx(r.gross_rate, rel=0.025)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: named("ZF", selection="greedy"), "has no step that ranks"),
        (lambda: named("SVH", selection=by_norm), "has no step that ranks|its own objective"),
        (lambda: named("Steady-Sch", selection="greedy"), "selects by its own objective"),
        (lambda: named("ZF", estimator="ML"), "must be 'MMSE', 'LS' or a function"),
        (lambda: named("ZF", estimator=None), "must be 'MMSE', 'LS' or a function"),
        (lambda: evaluate(GRID, "M-MMSE [estimator=LS]"), "sees only its own cell's"),
        (lambda: evaluate(system(), "RZF-Sch [power=max-min]"), "in every block"),
        (lambda: sweep(system(), "best", estimator=["LS"]), "name the schemes"),
        (lambda: system(delay=-1), "delay = -1"),
        (lambda: system(delay=0.5), "delay = 0.5"),
        (lambda: system(calibration_deg=np.nan), "calibration_deg"),
        (lambda: replace(GRID, calibration_db=-1), "calibration_db"),
        (lambda: formula_and_link(WEAK, named("ZF", estimator="LS"), 0, 100), "other steps"),
        (lambda: on_off_link(system(calibration_deg=5), 4, 0, 100), "reciprocal"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.filterwarnings("ignore:precoder")
def test_a_networks_calibration_error_is_on_the_antennas():
    def one_antenna(h_hat, scenario):
        return h_hat.conj().mT * np.eye(scenario.antennas)[:, :1]

    # Its phase turns all of a station's beams alike, which users who know their gain do not mind.
    table = sweep(GRID, Scheme(one_antenna, upper_bound=True), calibration_deg=[0, 40], draws=100)
    assert table.net_rate[1] == pytest.approx(table.net_rate[0], rel=1e-9)
