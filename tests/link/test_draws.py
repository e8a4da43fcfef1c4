import numpy as np
from common import unequal
from scipy import stats

from tddlib import draws as channel
from tddlib.plumbing import streams


def test_direct_draws_match_the_pilot_path():
    s, rng = unequal(training=5), np.random.default_rng(0)
    true = streams.rayleigh(rng, 3000, s.users, s.antennas)
    estimate = channel.estimate_from_pilots(s, true, rng)
    error = true - estimate
    direct = channel.draw_estimates(s, rng, 3000), channel.draw_errors(s, rng, 3000)
    for k in range(s.users):
        for sent, drawn in zip((estimate, error), direct, strict=True):
            assert stats.ks_2samp(abs(sent[:, k]).ravel(), abs(drawn[:, k]).ravel()).pvalue > 1e-3
    # Estimates and errors of all users are uncorrelated with each other.
    both = np.concatenate([estimate, error], axis=1).swapaxes(0, 1).reshape(2 * s.users, -1)
    assert abs(np.corrcoef(both) - np.eye(2 * s.users)).max() < 0.025
