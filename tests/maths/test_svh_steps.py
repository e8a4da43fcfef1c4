"""The SVH steps against the printed ones, and the precoders against a general optimiser."""

import numpy as np
import one_block
import pytest
from one_block import gaussian, sum_rate
from scipy.optimize import minimize

from tddlib import maths
from tddlib.maths import svh_solver

SNR, WEIGHTS = np.array([2, 10, 30]), np.array([2, 1, 0.5])


def test_the_steps_are_as_printed():
    rng = np.random.default_rng(0)
    channels, a = gaussian(rng, 6, 3, 4), gaussian(rng, 4, 3)
    one, many = (one_block.mod_svh_step(h, a, 0.1) for h in (channels[:1], channels))
    assert np.allclose(maths.svh_step(channels[0], a, 10), one / np.linalg.norm(one))
    assert np.allclose(maths.mod_svh_step(channels, a, 10), many / np.linalg.norm(many))


@pytest.mark.parametrize("seed", range(10))
def test_the_solver_repeats_mod_svh_step(seed):
    rng = np.random.default_rng(seed)
    samples, users, antennas = rng.integers(1, 7, 3)
    channels, a = gaussian(rng, 2, samples, users, antennas), gaussian(rng, 2, antennas, users)
    snr, weights = rng.uniform(0.2, 30, (2, users))
    fast = maths.mod_svh_precoder(channels, snr, weights, iterations=3, start=a)
    for _ in range(3):
        a = maths.mod_svh_step(channels, a, snr, weights)
    assert np.allclose(fast, a)


def weighted_mmse_step(rows, a, weights):
    """From its definition: each receiver, its error and its weight, then a least-squares fit."""
    users, antennas = rows.shape[1:]
    system, wanted = [], []
    for h in rows:
        for k in range(users):
            heard = h[k] @ a
            u = heard[k].conj() / (np.sum(abs(heard) ** 2) + np.sum(abs(a) ** 2))
            root = np.sqrt(weights[k] / (1 - u * heard[k]).real)
            # Its error is ‖u h A − e_k‖² from the symbols, and |u|² ‖A‖² from the noise.
            system += [root * u * h[k, None], root * u * np.eye(antennas)]
            wanted += [root * np.eye(users)[k, None], np.zeros((antennas, users))]
    return np.linalg.lstsq(np.vstack(system), np.vstack(wanted))[0]


@pytest.mark.parametrize("seed", range(25))
def test_mod_svh_takes_the_steps_of_weighted_mmse_and_its_rate_never_falls(seed):
    rng = np.random.default_rng(seed)
    samples, users, antennas = rng.integers(1, 7, 3)
    channels = gaussian(rng, users, antennas) + rng.random() * gaussian(
        rng, samples, users, antennas
    )
    snr, weights = 10 ** rng.uniform(-2, 4, users), rng.uniform(0.1, 3, users)
    if seed % 3 == 0:
        snr, weights = np.full(users, snr[0]), np.ones(users)
    a = gaussian(rng, antennas, users)
    theirs = weighted_mmse_step(np.sqrt(snr)[:, None] * channels, a, weights)
    assert np.allclose(
        maths.mod_svh_step(channels, a, snr, weights), theirs / np.linalg.norm(theirs)
    )

    rates = []
    for _ in range(40):
        rates.append(sum_rate(channels, a / np.linalg.norm(a), snr, weights))
        a = maths.mod_svh_step(channels, a, snr, weights)
    assert np.diff(rates).min() > -1e-10


@pytest.mark.parametrize("samples", [1, 4])
def test_an_optimiser_cannot_improve_on_the_precoder(samples):
    rng = np.random.default_rng(0)
    channels = gaussian(rng, 3, 4) + 0.3 * gaussian(rng, samples, 3, 4)
    if samples == 1:
        a = maths.svh_precoder(channels[0], SNR, WEIGHTS)
    else:
        a = maths.mod_svh_precoder(channels, SNR, WEIGHTS)
    polished = minimize(
        lambda x: -sum_rate(channels, x.view(complex).reshape(4, 3), SNR, WEIGHTS),
        a.ravel().view(float),
    )
    assert np.linalg.norm(a) == pytest.approx(1)
    assert sum_rate(channels, a, SNR, WEIGHTS) == pytest.approx(-polished.fun, rel=1e-3)


@pytest.mark.parametrize("snr", [1e-8, 1, 1e8])
def test_orthogonal_equal_users_share_the_power_equally(snr):
    assert np.allclose(maths.svh_precoder(np.eye(2, 3), snr), np.eye(3, 2) / np.sqrt(2))


def test_a_user_with_no_weight_or_no_channel_gets_no_beam():
    h = gaussian(np.random.default_rng(0), 3, 3) * [[1], [1], [0]]
    a = maths.svh_precoder(h, 10, [1, 0, 1])
    assert np.allclose(a, np.outer(h[0].conj() / np.linalg.norm(h[0]), [1, 0, 0]))


def test_a_block_that_does_not_converge_gets_a_warning(monkeypatch):
    monkeypatch.setattr(svh_solver, "MAX_ITERATIONS", 2)
    with pytest.warns(UserWarning, match="5 of 5 blocks did not converge"):
        maths.svh_precoder(gaussian(np.random.default_rng(0), 5, 3, 4), SNR)


def test_a_start_that_reaches_nobody_is_refused():
    with pytest.raises(ValueError, match="no beam reaches"):
        maths.svh_step(np.eye(2), [[0, 1], [1, 0]], 10)
