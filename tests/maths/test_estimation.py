"""The reverse pilots, (2) and (3)."""

import numpy as np
import pytest
from one_block import gaussian

from tddlib import maths


@pytest.mark.parametrize(("training", "users"), [(1, 1), (4, 4), (7, 3)])
def test_reverse_pilots_are_orthonormal(training, users):
    pilots = maths.reverse_pilots(training, users)
    assert np.allclose(pilots @ pilots.conj().T, training * np.eye(users))
    assert np.allclose(abs(pilots), np.ones((users, training)))


SNR = np.array([0.3, 2, 40])


def test_equation2_is_a_sum_over_users():
    rng = np.random.default_rng(0)
    h, sent, noise = gaussian(rng, 3, 4), gaussian(rng, 3, 5), gaussian(rng, 4, 5)
    heard = sum(np.sqrt(SNR[k]) * np.outer(h[k], sent[k]) for k in range(3))
    assert np.allclose(maths.reverse_link(h, sent, SNR, noise), heard + noise)


def test_equation3_and_its_error_are_those_of_the_general_linear_estimator():
    rng = np.random.default_rng(0)
    pilots = np.sqrt(5) * np.linalg.qr(gaussian(rng, 5, 3))[0].T  # any orthogonal ones will do
    received = gaussian(rng, 4, 5)
    b = (np.sqrt(SNR)[:, None] * pilots).T  # each antenna hears b h + z
    wiener = b.conj().T @ np.linalg.inv(b @ b.conj().T + np.eye(5))
    assert np.allclose(maths.mmse_estimate(received, pilots, SNR), wiener @ received.T)
    assert np.allclose(np.diag(maths.error_variance(SNR, 5)), np.eye(3) - wiener @ b)


@pytest.mark.parametrize("pilots", [np.eye(2), np.ones((2, 2)), np.ones((3, 1, 2))])
def test_pilots_for_which_equation3_is_false_are_refused(pilots):
    with pytest.raises(ValueError, match="orthogonal, with unit power"):
        maths.mmse_estimate(np.ones((4, 2)), pilots, 1)


def test_too_few_pilots_are_refused():
    with pytest.raises(ValueError, match="training >= users"):
        maths.reverse_pilots(3, 4)
