"""Moving users, against closed forms, another simulation, and a link with Clarke's fading."""

from dataclasses import replace

import numpy as np
import pytest
import symbols
from common import scenarios, seeded, system
from hypothesis import given
from scipy.special import j0

from tddlib import (
    Measured,
    Result,
    Scattering,
    Scheme,
    difference,
    doppler_from_speed,
    evaluate,
    sweep,
)
from tddlib.extensions.moving import timeline
from tddlib.plumbing.streams import rayleigh
from tddlib.precoders.classic import regularised_zf
from tddlib.schemes import FAMILIES

LARGE = system(10, antennas=32, coherence=40)
SMALL = system(20, users=4, training=4)


@pytest.mark.parametrize(
    ("scenario", "doppler", "rates"),  # of ZF and MR, from an independent simulation
    [
        (LARGE, 0.002, (21.75, 12.72)),
        (LARGE, 0.005, (16.75, 11.28)),
        (LARGE, 0.01, (8.85, 6.89)),
        (SMALL, 0.002, (12.75, 5.31)),
        (SMALL, 0.005, (9.29, 4.90)),
        (SMALL, 0.01, (5.21, 3.61)),
    ],
)
def test_reference_rates(scenario, doppler, rates):
    ours = sweep(scenario, ["ZF", "MR"], doppler=[doppler]).net_rate.tolist()
    assert ours == pytest.approx(rates, rel=0.01)


@pytest.mark.parametrize("doppler", [0.01, np.linspace(0, 0.02, 8)])
def test_each_symbol_matches_the_closed_forms(doppler):
    kept = 8 / 9 * j0(2 * np.pi * np.outer(4.5 + np.arange(1, 32), np.ones(8) * doppler)) ** 2
    for name, sinr in {"ZF": 30 * kept / (11 - 10 * kept), "MR": 40 * kept / 11}.items():
        r = evaluate(replace(LARGE, doppler=doppler), Scheme.named(name, power="average"))
        assert r.symbol_rates == pytest.approx(np.log2(1 + sinr).sum(axis=1), rel=0.005, abs=0.005)
        assert r.user_rates == pytest.approx(np.log2(1 + sinr).sum(axis=0) / 40, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "served"), [("ZF-FP(1)", 3), ("ZF-Sch", 2)])
def test_against_symbols_through_a_sum_of_sinusoids(name, served):
    s = system(20, antennas=4, users=3, training=3, coherence=14, doppler=0.012)
    r = evaluate(s, Scheme.named(name, **{"users_served": 2} if served == 2 else {}))
    snr = np.full((1, 3, 1), 20)
    link = symbols.net_rate(snr, snr - 10, 4, 14, 0.012, served, r.forward_pilots, 12_000)
    assert r.net_rate + r.selection_charge == pytest.approx(link, rel=0.02)
    assert r.net_rate < 0.8 * evaluate(replace(s, doppler=0), name).net_rate


@pytest.mark.parametrize("channel", [None, Scattering([-40, 0, 30], 10, rician_factor=2)])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_crawl_changes_nothing_and_speed_keeps_rates_below_the_bound(family, channel):
    s = system(10, antennas=4, users=3, training=3, coherence=12, channel=channel)
    names = [f"{family}-{end}" for end in ("FP(0)", "FP(1)", "UB")]
    table = sweep(s, names, doppler=[0, 1e-7, [0.03, 0.02, 0.01]], draws=200)
    still, crawl, fast = table.net_rate.to_numpy().reshape(3, 3)
    assert crawl == pytest.approx(still, rel=0.01)
    assert (fast[:2] < still[:2]).all() and fast.argmax() == 2


@pytest.mark.parametrize("name", ["RZF-FP(2)", "RZF-UB"])
def test_stretches_lose_little_and_gain_nothing(name, monkeypatch):
    s = replace(SMALL, coherence=300, doppler=0.01)
    cut = evaluate(s, name, draws=3000)
    monkeypatch.setattr(timeline, "MOST_PILOTED", 300)
    monkeypatch.setattr(timeline, "MOST_BOUND", 300)
    whole = evaluate(s, name, draws=3000)
    gap = difference(cut, whole)
    assert (
        len(cut.decay) < len(whole.decay) and -0.015 * whole.net_rate < gap.value < 3 * gap.stderr
    )


def test_a_line_of_sight_does_not_age():
    s = replace(SMALL, channel=Scattering([-50, -15, 15, 50], 10, rician_factor=1e7))
    for name in ("ZF", "RZF-FP(1)", "MR-UB"):
        still, fast = sweep(s, name, doppler=[0, 0.05], draws=500).net_rate
        assert fast == pytest.approx(still, rel=0.001)


@pytest.mark.parametrize(
    ("aware", "unaware"),
    [("Scheme-1", "ZF"), ("Mod-SVH-UB", "SVH-UB"), ("RZF", "ZF"), ("Steady", "RZF")],
)
def test_schemes_that_model_the_error_count_the_ageing(aware, unaware):
    s = replace(SMALL, antennas=4, doppler=[0, 0.001, 0.02, 0.02])
    gap = difference(*(evaluate(s, name, draws=400) for name in (aware, unaware)))
    assert gap.value > 5 * gap.stderr


def test_a_users_precoder_can_read_the_ageing():
    s = replace(SMALL, doppler=[0, 0.001, 0.01, 0.02])
    assert s.error_variance == pytest.approx(1 - s.correlation**2 * 40 / 41)
    mine = Scheme(lambda h, s: regularised_zf(s.predict(h), s))
    assert evaluate(s, mine, draws=300).net_rate == pytest.approx(
        evaluate(s, "RZF", draws=300).net_rate
    )


@seeded
@given(scenarios())
def test_the_symbols_rates_add_up_to_the_net_rate(s):
    for name in ("RZF", "RZF-FP(1)", "RZF-UB"):
        r = evaluate(replace(s, doppler=0.004), name, draws=300)
        assert max(r.symbol_rates.sum(), 0) / s.coherence == pytest.approx(r.net_rate)
        assert len(r.symbol_stderr) == s.coherence - s.training - r.forward_pilots - 1
        assert Result.from_json(r.to_json()) == r


def test_the_searches_run():
    s = replace(SMALL, training=None, doppler=0.01)
    assert evaluate(s, "best", draws=300).net_rate > evaluate(s, "ZF", draws=300).net_rate


def test_units_and_refusals():
    assert doppler_from_speed(50 * 1.609344, 1.9, 71.3) == pytest.approx(0.0101, abs=5e-5)
    with pytest.raises(ValueError, match="Doppler shift in Hz times the symbol time"):
        system(doppler=140)
    with pytest.raises(ValueError, match="carrier_ghz = 1900"):
        doppler_from_speed(80, 1900, 71.3)
    site = Measured(rayleigh(np.random.default_rng(0), 40, 8, 8), axes=["draw", "user", "antenna"])
    with pytest.raises(ValueError, match="stored channels cannot age"):
        system(doppler=0.01, channel=site)
