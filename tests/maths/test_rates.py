"""The rates, against the paper's formulas written out."""

import numpy as np
import one_block
import pytest
from common import seeded
from hypothesis import given
from hypothesis import strategies as st

from tddlib import maths
from tddlib.plumbing.streams import rayleigh


@seeded
@given(st.complex_numbers(max_magnitude=5), st.floats(0.05, 20))
def test_held_out_rate_cannot_overclaim(assumed, noise):
    rng = np.random.default_rng(0)
    gain = 2 + rayleigh(rng, 100)
    power = abs(gain) ** 2 + rng.exponential(size=100)
    exact = gain.mean(), 1 + power.mean() - abs(gain.mean()) ** 2
    best = maths.plug_in_rate(*exact)
    assert maths.held_out_rate(gain, power, *exact).mean() == pytest.approx(best)
    assert maths.held_out_rate(gain, power, np.array(assumed), noise).mean() <= best + 1e-9


def test_held_out_rate_is_the_decoders_information_density():
    rng = np.random.default_rng(0)
    gain, assumed, noise = 2 + 0.5j, 1.8 + 0.2j, 2.5
    sent, other, z = rayleigh(rng, 3, 400_000)
    received = gain * sent + 0.7 * other + z

    def log_density(miss, variance):
        return -(abs(miss) ** 2) / variance - np.log(variance)

    nats = log_density(received - assumed * sent, noise) - log_density(
        received, noise + abs(assumed) ** 2
    )
    formula = maths.held_out_rate(np.array(gain), abs(gain) ** 2 + 0.49, np.array(assumed), noise)
    assert formula == pytest.approx(nats.mean() / np.log(2), abs=0.01)


def test_equations_12_and_20():
    snr, error, mean, variance, p = np.random.default_rng(0).uniform(0.1, 0.9, (5, 6))
    sinr = snr * p * mean**2 / (1 + snr * (error + p * variance))
    assert np.allclose(maths.zf_rate(snr, error, mean, variance, p), np.log2(1 + sinr))
    printed = one_block.equal_users_rate(3, snr, 1 - error, mean, variance)
    assert np.allclose(maths.equal_users_rate(3, snr, error, mean, variance), printed)


def test_equations_29_and_31():
    g = one_block.gaussian(np.random.default_rng(0), 50, 3, 3) + 2j * np.eye(3)
    gain, power = maths.gain_and_power(g)
    own, interference = g[:, 0, 0], (abs(g[:, 0, 1:]) ** 2).sum(axis=1)
    bound = np.log2(1 + abs(own) ** 2 / (1 + interference))
    assert np.allclose(maths.known_gain_rate(gain, power)[:, 0], bound)
    noise = maths.effective_noise(gain.mean(axis=0), power.mean(axis=0))
    assert noise[0] == pytest.approx(1 + interference.mean() + own.var())
    rate = maths.plug_in_rate(gain.mean(axis=0), noise)
    assert rate[0] == pytest.approx(np.log2(1 + abs(own.mean()) ** 2 / noise[0]))


def test_equation21_and_the_forward_pilots_overhead():
    assert maths.net_rate(7, 30, 8, charge=5 / 30) == pytest.approx((30 - 8 - 1) / 30 * 7 - 5 / 30)
    assert maths.net_rate(7, 30, 8, forward_pilots=2) == pytest.approx((30 - 8 - 2 - 1) / 30 * 7)
    assert maths.net_rate(7, 30, 8, delay=0) == pytest.approx(22 / 30 * 7)
    with pytest.raises(ValueError, match="longer than coherence"):
        maths.net_rate(7, 8, 30)


@pytest.mark.parametrize("rate", [maths.known_gain_rate, maths.effective_noise])
def test_the_interference_alone_is_not_taken_for_the_power(rate):
    with pytest.raises(ValueError, match="g_kk included"):
        rate(3, 1)


def test_the_held_out_rate_refuses_the_interference_alone_too():
    with pytest.raises(ValueError, match="g_kk included"):
        maths.held_out_rate(3, 1, 3, 2)


@pytest.mark.parametrize("pilots", [0, 1, 3])
def test_remark10_is_the_weighted_mean_as_printed(pilots):
    rng = np.random.default_rng(pilots)
    clean, received, gain = (
        rayleigh(rng, 400, pilots),
        rayleigh(rng, 300, pilots),
        rayleigh(rng, 400),
    )
    power = abs(gain) ** 2 + rng.random(400)
    for x, g_hat, v in zip(
        received, *maths.kernel_moments(received, clean, gain, power), strict=True
    ):
        weights = np.exp(-np.sum(abs(x - clean) ** 2, axis=1))
        assert g_hat == pytest.approx(np.average(gain, weights=weights))
        assert v == pytest.approx(1 + np.average(power, weights=weights) - abs(g_hat) ** 2)


def test_remark10_names_a_shape_that_does_not_fit():
    with pytest.raises(ValueError, match=r"received has shape \(1, 2\) and clean has \(2, 1\)"):
        maths.kernel_moments([[1, 2]], [[1], [2]], [1, 2], [1, 4])
    with pytest.raises(ValueError, match=r"gain has shape \(1,\)"):
        maths.kernel_moments([[1]], [[1], [2]], [1], [1, 4])
