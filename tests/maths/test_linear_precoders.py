"""Zero forcing, χ and selection; maximum ratio and regularised zero forcing."""

import numpy as np
import pytest
from one_block import gaussian, generalised_zf

from tddlib import maths

POWERS = np.array([0.5, 2, 1, 0.1])


@pytest.mark.parametrize("blocks", [3, 70], ids=["few", "enough for the batched inverse"])
def test_equations_4_and_8_with_other_users_in_each_block(blocks):
    rng = np.random.default_rng(0)
    h = gaussian(rng, blocks, 4, 3)
    selected = np.argsort(rng.random((blocks, 4)))[:, :3]
    found = maths.zf_precoder(h, POWERS, selected), maths.chi(h, POWERS, selected)
    for one, served, precoder, chi in zip(h, selected, *found, strict=True):
        expected = np.zeros((3, 4), complex)
        expected[:, served], gain = generalised_zf(one, POWERS, served)
        assert np.allclose(precoder, expected) and chi == pytest.approx(gain)


def test_by_default_all_who_have_power_are_served():
    h, powers = gaussian(np.random.default_rng(0), 3, 2), np.array([4, 0, 1])
    precoder = maths.zf_precoder(h, powers, normalise=False)
    assert np.allclose((h @ precoder)[::2], [[2, 0, 0], [0, 0, 1]])


def test_users_are_ranked_by_their_power_and_normalised_estimate():
    variance = np.array([0.9, 0.2, 0.5, 0.05])
    for h in gaussian(np.random.default_rng(0), 20, 4, 3):
        norms = np.linalg.norm(h, axis=1)
        assert (np.diff(norms[maths.rank_users(h)]) < 0).all()
        merit = POWERS * norms**2 / variance
        assert (np.diff(merit[maths.rank_users(h, POWERS, variance)]) < 0).all()


def test_mr_and_rzf_against_their_textbook_forms():
    h, snr = gaussian(np.random.default_rng(0), 4, 3), 10 * POWERS
    assert np.allclose(maths.mr_precoder(h), h.conj().T / np.linalg.norm(h))
    weighed = h.conj().T / (4 * (1 / snr + 0.1))  # the M × M form, by the inversion lemma
    a = np.linalg.inv(weighed @ h + np.eye(3)) @ weighed
    assert np.allclose(maths.rzf_precoder(h, snr, 0.1, normalise=False), a)
    assert np.allclose(maths.rzf_precoder(h, snr, 0.1), a / np.linalg.norm(a))


@pytest.mark.parametrize("function", [maths.zf_precoder, maths.chi])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"h_hat": np.ones((4, 3))}, "at most M = 3"),
        ({"h_hat": [[1, 2], [0, 0]]}, "row of zeros"),
        ({"selected": [0, 0]}, "twice"),
        ({"selected": [1, 2, 3]}, "outside 0 to"),
        ({"selected": [-1]}, "outside 0 to"),
        ({"selected": [True, False, True]}, "as integers"),
        ({"selected": 2}, "as integers"),
        ({"powers": 0}, "all zero"),
        ({"powers": [1, 0, 1], "selected": [1]}, "power is zero"),
    ],
)
def test_users_who_cannot_be_served_are_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(**{"h_hat": np.eye(3)} | arguments)


def test_users_with_one_channel_get_a_warning_and_no_gain():
    with pytest.warns(UserWarning, match="linearly dependent"):
        assert np.isfinite(maths.zf_precoder(np.ones((2, 3)))).all()
    assert maths.chi(np.ones((2, 3))) < 1e-5


@pytest.mark.parametrize("precoder", [maths.mr_precoder, maths.zf_precoder])
def test_a_channel_with_its_path_loss_gives_the_same_beams(precoder):
    h = gaussian(np.random.default_rng(0), 2, 3)
    assert np.allclose(precoder(1e-10 * h), precoder(h))


@pytest.mark.parametrize(("entry", "message"), [(0, "all zero"), (1e200, "overflows")])
def test_beams_that_cannot_be_scaled_are_refused(entry, message):
    with pytest.raises(ValueError, match=message):
        maths.mr_precoder([[entry, entry]])


@pytest.mark.parametrize("scale", [1e-158, 1e140])
def test_chi_refuses_a_scale_that_double_precision_cannot_hold(scale):
    with pytest.raises(ValueError, match="beyond double precision"):
        maths.chi(scale * np.eye(2))


def test_rzf_for_more_users_than_antennas_tends_to_the_pseudoinverse_or_is_refused():
    h = gaussian(np.random.default_rng(0), 4, 3)
    assert np.allclose(maths.rzf_precoder(h, 1e8, normalise=False), np.linalg.pinv(h), atol=1e-5)
    with pytest.raises(ValueError, match="lost to rounding"):
        maths.rzf_precoder(h, 1e16)
