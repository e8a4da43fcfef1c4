"""Theorem 3."""

import numpy as np
import pytest
from common import system

from tddlib.studies.paper import detection


def test_information_of_one_symbol_matches_integration():
    link = detection.OnOffLink(share=0.4, gain=1.5, idle_noise=2.0)
    axis, step = np.linspace(-9, 9, 361, retstep=True)
    x = (axis[:, None] + 1j * axis).ravel()
    on = np.exp(-(abs(x - 1.5 * detection.QPSK[:, None]) ** 2)) / np.pi
    off = np.exp(-(abs(x) ** 2) / 2) / (2 * np.pi)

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
