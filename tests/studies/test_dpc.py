"""Dirty paper coding."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tddlib.plumbing.streams import rayleigh
from tddlib.studies.paper.dpc import sum_capacity


@pytest.mark.parametrize(
    ("users", "antennas", "snr"), [(1, 3, 1), (4, 4, 1), (6, 2, 100), (3, 8, 0.01)]
)
def test_capacity_matches_a_general_optimiser(users, antennas, snr):
    channels = np.sqrt(snr) * rayleigh(np.random.default_rng(0), 4, users, antennas)
    for h, rate, gap in zip(channels, *sum_capacity(channels, gap=1e-6), strict=True):
        found = minimize(
            lambda p, h=h: (
                -np.linalg.slogdet(np.eye(antennas) + (h.conj().T * p) @ h)[1] / np.log(2)
            ),
            np.full(users, 1 / users),
            method="SLSQP",
            bounds=[(0, 1)] * users,
            constraints={"type": "eq", "fun": lambda p: p.sum() - 1},
            options={"ftol": 1e-13},
        )
        assert gap <= 1e-6 and rate == pytest.approx(-found.fun, abs=2e-6)
