"""The rivals with a capped gain: their power, their beams, and their tuning."""

from dataclasses import replace

import numpy as np
import pytest

from tddlib import Scattering, Scenario, Scheme, difference, evaluate
from tddlib.extensions.greedy import Greedy
from tddlib.scenario import fading_of
from tddlib.studies.ours import capped
from tddlib.studies.ours.capped import CappedRzf, CappedZf, Limits, tuned_limits

WIDE = Scenario(antennas=5, users=3, coherence=30, training=4, forward_snr_db=25, reverse_snr_db=15)
SQUARE = replace(WIDE, antennas=4, users=4)
NARROW = replace(WIDE, channel=Scattering([-30, 0, 40], 8), forward_snr_db=[25, 20, 15])
RIVALS = [CappedZf(), CappedRzf(), CappedRzf(select=True)]
LIMITS = Limits(floor=0.7, cap=0.8)


def estimates(scenario, count=80):
    return fading_of(scenario).estimates(np.random.default_rng(3), count)


@pytest.mark.parametrize("scenario", [WIDE, NARROW])
@pytest.mark.parametrize("rival", RIVALS)
def test_every_block_has_unit_power_and_a_gain_within_the_cap(rival, scenario):
    h_hat = estimates(scenario)
    precoders = rival.within(LIMITS, h_hat, scenario)
    np.testing.assert_allclose(np.linalg.norm(precoders, axis=(1, 2)), 1, rtol=1e-9)
    gains = np.trace(h_hat @ precoders, axis1=1, axis2=2).real / precoders.any(axis=1).sum(axis=1)
    assert gains.max() == pytest.approx(LIMITS.cap)
    assert gains.min() < 0.99 * LIMITS.cap


def test_dropping_and_capping_match_a_loop_over_blocks():
    h_hat = estimates(SQUARE)
    precoders = CappedRzf(select=True).within(LIMITS, h_hat, SQUARE)
    load = 1 / SQUARE.forward_snr[0] + SQUARE.error_variance[0]
    counts = set()
    for h, order, precoder in zip(h_hat, Greedy().rank(h_hat, SQUARE), precoders, strict=True):
        for count in (3, 2, 1):
            rows = h[order[:count]]
            beams = np.linalg.solve(rows.conj().T @ rows + count * load * np.eye(4), rows.conj().T)
            heard = rows @ beams / np.linalg.norm(beams)
            gain = np.trace(heard).real / count
            if gain >= LIMITS.floor:
                break
        counts.add(count)
        expected = heard * min(1, LIMITS.cap / gain)
        np.testing.assert_allclose(rows @ precoder[:, order[:count]], expected, atol=1e-9)
        assert not precoder[:, order[count:]].any()
    assert len(counts) > 1


def test_spare_power_takes_the_unheard_direction_with_the_least_error():
    h_hat = estimates(NARROW, 5)
    precoders = CappedZf().within(Limits(0, 1e-9), h_hat, NARROW)  # so all power is spare
    error = np.tensordot(NARROW.forward_snr, NARROW.error_covariance, 1)
    for h, precoder in zip(h_hat, precoders, strict=True):
        null = np.linalg.svd(h)[2][3:].conj().T
        least = np.linalg.eigvalsh(null.conj().T @ error @ null)[0]
        assert np.trace(precoder.conj().T @ error @ precoder).real == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize(
    ("rival", "scenario"), [(CappedZf(), NARROW), (CappedRzf(select=True), SQUARE)]
)
def test_the_tuned_rate_is_the_one_that_is_scored_less_any_charge(rival, scenario):
    result = evaluate(scenario, Scheme(rival, told=rival.selects), draws=3000, seed=1)
    statistics = capped._statistics(rival, estimates(scenario, 3000), scenario)
    gross = capped._gross_rate(statistics, tuned_limits(rival, scenario, 1), scenario.user_weights)
    charge = scenario.users / 30 if rival.selects else 0
    assert result.net_rate == pytest.approx(gross * 25 / 30 - charge, abs=5 * result.stderr)


def test_a_tuned_cap_beats_plain_zero_forcing():
    with_cap = evaluate(WIDE, Scheme(CappedZf()), draws=1000, seed=2)
    lead, stderr = difference(with_cap, evaluate(WIDE, "ZF", draws=1000, seed=2))
    assert lead > 5 * stderr


def test_a_system_with_no_room_for_spare_power_is_refused():
    with pytest.raises(ValueError, match="more antennas than served users"):
        evaluate(SQUARE, Scheme(CappedZf()), draws=200)
