"""Theorem 3."""

import numpy as np
import pytest
from common import system
from scipy import stats

from tddlib.studies.paper import detection


@pytest.mark.parametrize("idle_noise", [(2.0,), ([0.3, 4.0], [0.7, 0.3])], ids=["steady", "fading"])
def test_information_of_one_symbol_matches_integration(idle_noise):
    link = detection.OnOffLink(0.4, 1.5, *idle_noise)
    axis, step = np.linspace(-9, 9, 361, retstep=True)
    x = (axis[:, None] + 1j * axis).ravel()
    on = np.exp(-(abs(x - 1.5 * detection.QPSK[:, None]) ** 2)) / np.pi
    levels = zip(np.ravel(link.idle_noise), np.ravel(link.idle_chance), strict=True)
    off = sum(chance * np.exp(-(abs(x) ** 2) / level) / (level * np.pi) for level, chance in levels)

    def information(density):
        return (density * np.log2(density / density.mean(axis=0))).mean(axis=0).sum() * step**2

    bits = detection.information(link, 1, 200_000, np.random.default_rng(0))
    assert bits["told"].mean() == pytest.approx(0.4 * information(on), abs=0.006)
    assert bits["soft"].mean() == pytest.approx(information(0.4 * on + 0.6 * off), abs=0.006)

    idle, joint = link.posteriors(x[60_000:60_005, None])
    expected = 0.6 * off / (0.6 * off + 0.4 * on.mean(axis=0))
    assert np.allclose(idle, expected[60_000:60_005])
    assert np.allclose(idle + joint.sum(axis=(1, 2)), 1)


def test_theorem3():
    link = detection.on_off_link(system(0), 3, 0, 2000)
    bits = detection.information(link, 21, 10_000, np.random.default_rng(0))
    told, soft, hard = (bits[kind].mean() for kind in ("told", "soft", "hard"))
    assert hard < soft < told < soft + 1


def test_an_idle_user_meets_rayleigh_fading():
    """With useless pilots, one beam is independent of the channel: its power is exponential."""
    blind = system(10, reverse_snr_db=-60)
    heard = (detection.idle_powers(blind, 1, 0, 4000)[::7] - 1) / blind.forward_snr[0]
    assert stats.kstest(heard, "expon").pvalue > 0.001


def test_the_simplified_link_has_the_powers_of_the_full_one():
    scenario, rng = system(10, antennas=16), np.random.default_rng(0)
    link = detection.on_off_link(scenario, 4, 0, 5000)
    full = detection.send_on_full_link(scenario, 4, link.unit, rng, 10_000, 21)
    (on, off), (full_on, full_off) = (
        [np.mean(abs(x[blocks]) ** 2, axis=1) for blocks in (selected, ~selected)]
        for selected, _, x in (link.send(rng, 10_000, 21), full)
    )
    assert on.mean() == pytest.approx(full_on.mean(), rel=0.02)
    assert stats.ks_2samp(off, full_off).pvalue > 0.001


@pytest.mark.parametrize("snr", [10, 15])
def test_a_power_threshold_loses_the_served_blocks_that_it_misses(snr):
    """At these SNRs a served block holds nearly all of its 42 bits, and half are served."""
    rng, blocks, rho = np.random.default_rng(1), 10_000, 10 ** (snr / 10)

    def gaussian(*shape):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    error, estimate = 1 / (1 + 0.8 * rho), gaussian(blocks, 8, 16)
    order = np.argsort(-np.linalg.norm(estimate, axis=2))
    estimate = np.take_along_axis(estimate, order[..., None], axis=1)
    channel = np.sqrt(1 - error) * estimate + np.sqrt(error) * gaussian(blocks, 8, 16)
    beams = np.linalg.pinv(estimate[:, :4])
    beams /= np.linalg.norm(beams, axis=(1, 2), keepdims=True)
    x = np.sqrt(rho) * channel @ beams @ rng.choice(detection.QPSK, (blocks, 4, 21))
    on, off = np.split(np.mean(abs(x + gaussian(blocks, 8, 21)) ** 2, axis=2), 2, axis=1)
    level = min(np.linspace(1, 6 * rho, 200), key=lambda t: np.mean(on < t) + np.mean(off > t))

    found = detection.mean_information(system(snr, antennas=16), 4, 0, 20_000)
    loss, stderr = found["soft − hard, full link"]
    assert loss > 2 * stderr
    assert loss == pytest.approx(21 * np.mean(on < level), abs=4 * stderr)
