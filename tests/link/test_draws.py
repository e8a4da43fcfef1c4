"""The engine draws the estimate and its error from their law. Real pilots give the same law."""

import numpy as np
from common import unequal
from scipy import stats

from tddlib import draws, maths
from tddlib.plumbing import streams


def test_direct_draws_match_the_pilot_path():
    s, rng = unequal(training=5), np.random.default_rng(0)
    true = streams.rayleigh(rng, 3000, s.users, s.antennas)
    pilots, noise = maths.reverse_pilots(5, s.users), streams.rayleigh(rng, 3000, s.antennas, 5)
    received = maths.reverse_link(true, pilots, s.reverse_snr, noise)
    estimate = maths.mmse_estimate(received, pilots, s.reverse_snr)
    error = true - estimate
    direct = draws.draw_estimates(s, rng, 3000), draws.draw_errors(s, rng, 3000)
    for k in range(s.users):
        for sent, drawn in zip((estimate, error), direct, strict=True):
            assert stats.ks_2samp(abs(sent[:, k]).ravel(), abs(drawn[:, k]).ravel()).pvalue > 1e-3
    # Estimates and errors of all users are uncorrelated with each other.
    both = np.concatenate([estimate, error], axis=1).swapaxes(0, 1).reshape(2 * s.users, -1)
    assert abs(np.corrcoef(both) - np.eye(2 * s.users)).max() < 0.025


def test_a_scenarios_pilots_give_an_error_of_the_stated_variance():
    s, rng = unequal(training=5), np.random.default_rng(0)
    true = streams.rayleigh(rng, 3000, s.users, s.antennas)
    error = true - draws.estimate_from_pilots(s, true, rng)
    assert np.allclose(error.var(axis=(0, 2)), 1 / (1 + 5 * s.reverse_snr), rtol=0.03)
