"""Forward pilots, Theorems 4 and 5, and the net rate."""

import numpy as np
import pytest
from common import seeded
from hypothesis import given
from hypothesis import strategies as st

from tddlib import rates
from tddlib.plumbing.streams import rayleigh


@seeded
@given(st.complex_numbers(max_magnitude=5), st.floats(0.05, 20))
def test_held_out_rate_cannot_overclaim(assumed, noise):
    rng = np.random.default_rng(0)
    gain = 2 + rayleigh(rng, 100)
    power = abs(gain) ** 2 + rng.exponential(size=100)
    exact = gain.mean(), 1 + power.mean() - abs(gain.mean()) ** 2
    best = rates.plug_in_rate(*exact)
    assert rates.held_out_rate(gain, power, *exact).mean() == pytest.approx(best)
    assert rates.held_out_rate(gain, power, np.array(assumed), noise).mean() <= best + 1e-9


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
    formula = rates.held_out_rate(np.array(gain), abs(gain) ** 2 + 0.49, np.array(assumed), noise)
    assert formula == pytest.approx(nats.mean() / np.log(2), abs=0.01)
