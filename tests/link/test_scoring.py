"""Forward pilots, Theorems 4 and 5, and the net rate."""

import numpy as np
import pytest
from common import system
from scipy.special import exp1, gammaln

from tddlib import Scheme, evaluate
from tddlib.plumbing.streams import Stage
from tddlib.studies.paper.closed_forms import blind, blind_gross_rate
from tddlib.studies.paper.kernel import effective_channels, kernel_rates


@pytest.mark.parametrize("pilots", [1, 2, 4])
def test_theorem4_against_a_closed_form(pilots):
    r = evaluate(system(10, users=4, antennas=4), Scheme(blind, pilots), draws=30_000)
    exact = blind_gross_rate(4, 10, pilots) * (21 - pilots) / 30
    assert r.net_rate == pytest.approx(exact, abs=4 * r.stderr)
    assert r.stderr < 0.015 * exact


def test_theorem4_against_remark10():
    s, scheme = system(5), Scheme.named("ZF-Sch-FP(1)", users_served=3)
    samples = effective_channels(s, scheme, 0, 10_000, Stage.FIT)[:, 0]
    scored = effective_channels(s, scheme, 0, 3000)[:, 0]
    kernel = kernel_rates(samples, scored, 1, np.random.default_rng(0))[0]
    assert evaluate(s, scheme).gross_rate == pytest.approx(kernel.mean(), rel=0.025)


@pytest.mark.parametrize("pilots", [4, 8])
def test_estimator_stays_tight_with_many_pilots(pilots):
    r = evaluate(system(30), Scheme.named(f"ZF-Sch-FP({pilots})", users_served=7), draws=8000)
    assert r.plug_in_rate == pytest.approx(r.net_rate, rel=0.01)


def test_rare_outliers_do_not_wipe_out_the_rate_at_60_db():
    low, high = (evaluate(system(snr), "SVH-FP(1)", draws=2000) for snr in (40, 60))
    assert low.net_rate < high.net_rate < evaluate(system(60), "SVH-UB", draws=500).net_rate


def test_theorem5_against_a_closed_form():
    r = evaluate(system(10, users=1, antennas=1), "MR-UB")
    rayleigh_capacity = np.exp(0.1) * exp1(0.1) / np.log(2)
    assert r.net_rate == pytest.approx(rayleigh_capacity * 21 / 30, abs=4 * r.stderr)


def test_theorem5_takes_the_listeners_snr_for_interference():
    s = system([0, 20], users=2, antennas=2)
    own, other = np.random.default_rng(0).exponential(0.5, size=(2, 200_000, 1)) * [1, 100]
    expected = np.log2(1 + own / (1 + other)).mean(axis=0) * 21 / 30
    r = evaluate(s, Scheme(blind, upper_bound=True))
    assert np.allclose(r.user_rates, expected, rtol=0.03)


@pytest.mark.parametrize(("antennas", "users"), [(8, 8), (32, 3), (2, 5)])
def test_maximum_ratio_against_its_closed_form(antennas, users):
    s, size = system(10, antennas=antennas, users=users), antennas * users
    signal = 10 * (8 / 9) * (np.exp(gammaln(size + 0.5) - gammaln(size)) / users) ** 2
    total = 10 * ((8 / 9) * antennas * (users + antennas) / (size + 1) + 1 / 9)
    exact = users * np.log2((1 + total) / (1 + total - signal)) * 21 / 30
    r = evaluate(s, "MR-FP(0)")
    assert r.net_rate == pytest.approx(exact, abs=4 * r.stderr)


@pytest.mark.parametrize(
    ("name", "served", "data", "charge"),
    [
        ("ZF-Sch-FP(0)", 5, 21, 16 / 30),
        ("ZF-Sch-FP(0)", 8, 21, 0),
        ("ZF-Sch-FP(0)-untold", 5, 21, 0),
        ("ZF-Sch-FP(2)", 5, 19, 0),
        ("ZF-Sch-FP(2)-told", 5, 19, 16 / 30),
        ("ZF-Sch-UB", 5, 21, 0),
    ],
)
def test_net_rate_pays_each_overhead(name, served, data, charge):
    r = evaluate(system(weights=2), Scheme.named(name, users_served=served), draws=300)
    assert r.net_rate == pytest.approx(r.gross_rate * data / 30 - charge)
    assert r.net_rate == pytest.approx(2 * sum(r.user_rates) - charge)


def test_a_user_with_no_power_is_not_a_selection():
    r = evaluate(system([-20, 20, 20], users=3), "Scheme-1", draws=300)
    assert (r.users_served, r.selection_charge, r.user_rates[0]) == (2, 0, 0)
