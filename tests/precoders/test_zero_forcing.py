"""The zero-forcing schemes, against closed forms and a link with symbols."""

from dataclasses import replace

import numpy as np
import pytest
from common import scenarios, seeded, system, unequal
from hypothesis import given
from scipy.special import gammaln

from tddlib import Scheme, evaluate, maths, rates
from tddlib.draws import draw_estimates
from tddlib.maths.zero_forcing import chi_by_count
from tddlib.precoders import power
from tddlib.precoders.zero_forcing import eta_moments
from tddlib.studies.paper.chi_table import chi_table, interpolate
from tddlib.studies.paper.symbol_level import simulate_link


@seeded
@given(scenarios())
def test_precoder_nulls_interference_at_unit_power(s):
    rng = np.random.default_rng(0)
    estimate, powers = draw_estimates(s, rng), rng.uniform(0.1, 2, s.users)
    ranked = rng.permutation(s.users)
    for count in range(1, s.users + 1):
        chosen = ranked[:count]
        precoder = maths.zf_precoder(estimate, powers, chosen)
        gain = chi_by_count(estimate, powers, ranked)[count - 1]
        assert np.linalg.norm(precoder) == pytest.approx(1)
        assert not precoder[:, ranked[count:]].any()
        assert np.allclose(
            estimate[chosen] @ precoder[:, chosen], np.diag(gain * powers[chosen] ** 0.5)
        )


def test_large_array_limit():
    s = unequal(antennas=2000)
    powers = power.optimal_powers(s)
    gain = chi_by_count(
        draw_estimates(s, np.random.default_rng(0), 50), powers, np.tile(range(4), (50, 1))
    )
    assert gain[:, -1].mean() == pytest.approx(power.large_array_chi(s, powers), rel=0.01)
    gross = evaluate(s, "Scheme-1", draws=50).gross_rate
    assert gross == pytest.approx(power.large_array_rate(s, powers), rel=0.01)


def test_selection_rules():
    estimate = np.array([[1.0], [3.0], [2.0]], dtype=complex)
    assert maths.rank_users(estimate).tolist() == [1, 2, 0]
    # p ‖ĥ‖² / variance is 10, 0 and 4.
    ranked = maths.rank_users(estimate, np.array([1, 0, 1]), np.array([0.1, 1, 1]))
    assert ranked.tolist() == [0, 2, 1]


def test_one_user_has_a_closed_form():
    s = system(10, users=1, antennas=4)
    mean = np.exp(gammaln(4.5) - gammaln(4))  # of the norm of four CN(0, 1) entries
    sinr = 10 * (8 / 9) * mean**2 / (1 + 10 * (1 / 9 + (8 / 9) * (4 - mean**2)))
    r = evaluate(s, "ZF-FP(0)")
    assert r.net_rate == pytest.approx(np.log2(1 + sinr) * 21 / 30, abs=4 * r.stderr)
    assert eta_moments(4, 1, 0, 20_000).mean[0, 0] == pytest.approx(mean, rel=0.01)


@pytest.mark.parametrize(
    ("s", "scheme"),
    [
        (system(10, antennas=12), Scheme.named("Scheme-0")),
        (system(10), Scheme.named("ZF-Sch-FP(0)", users_served=4)),
        (unequal(), Scheme.named("Scheme-1")),
        (unequal(), Scheme.named("Scheme-2", users_served=2)),
    ],
)
def test_theorem1_matches_a_symbol_level_simulation(s, scheme):
    link, r = simulate_link(s, scheme, 1, 8000), evaluate(s, scheme)
    zf, row = scheme.precoder, r.users_served - 1
    share, mean, variance = zf.moments(s, 0, 40_000)
    often = np.broadcast_to(share[row] > 0.1, s.users)
    formula = rates.zero_forcing_sinr(s, zf.powers(s), mean, variance)[row]
    assert (abs(link.sinr - formula) < 4.5 * link.sinr_stderr)[often].all()
    error = 4 * np.hypot(link.stderr, r.stderr)
    assert r.net_rate + r.selection_charge == pytest.approx(link.net_rate, abs=error)
    assert r.gross_rate == pytest.approx(zf.gross_rates(s, 0, 40_000)[row], abs=error)


def test_lookup_table_follows_the_estimate_variance():
    s, shifts = system(10, antennas=16), np.array([-2.0, 0.0, 2.0])
    table = chi_table(s, Scheme.named("Scheme-0").precoder, shifts, 0, 500)
    scale = np.array([replace(s, reverse_snr_db=x).estimate_variance[0] for x in shifts])
    assert np.allclose(table[:, 0] / table[0, 0], np.sqrt(scale / scale[0]))
    assert np.allclose(interpolate(shifts[::2], table[::2], shifts), table, rtol=0.02)
