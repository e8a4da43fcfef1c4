"""Theorem 2, against a general optimiser."""

import numpy as np
import pytest
from common import scenarios, seeded
from hypothesis import given
from scipy.optimize import brentq, minimize

from tddlib import maths
from tddlib.precoders import power


@seeded
@given(scenarios())
def test_theorem2_matches_a_general_optimiser(s):
    a, powers = power.coefficients(s)[0], power.optimal_powers(s)
    found = minimize(
        lambda share: -power.large_array_rate(s, share / a),
        np.full(s.users, 1 / s.users),
        method="SLSQP",
        bounds=[(0, 1)] * s.users,
        constraints={"type": "eq", "fun": lambda share: share.sum() - 1},
        options={"ftol": 1e-12},
    )
    assert a @ powers == pytest.approx(1)
    assert power.large_array_rate(s, powers) == pytest.approx(-found.fun, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_equation14_with_its_multiplier_found_by_bisection(seed):
    rng = np.random.default_rng(seed)
    snr, pilot_snr = 10 ** rng.uniform(-2, 2, (2, 5))
    weights = rng.uniform(0.2, 3, 5) * [1, 1, 1, 1, seed % 2]
    a = (1 + pilot_snr) / pilot_snr
    b = 16 * snr / (1 + snr / (1 + pilot_snr))

    def powers(nu):
        return np.maximum(0, weights / (nu * a) - 1 / b)

    nu = brentq(lambda nu: a @ powers(nu) - 1, 1e-9, 1e9)
    assert np.allclose(maths.optimal_powers(16, snr, 1 / (1 + pilot_snr), weights), powers(nu))


def test_the_powers_spend_their_budget_at_very_low_snr():
    assert maths.optimal_powers(4, [1e-30, 1e-30, 1e-31], 0) == pytest.approx([0.5, 0.5, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((4, 10, 0.1), "number of users"), ((4, [1, 2], 1), "> 0"), ((4, [1, 2], 0, 0), "all zero")],
)
def test_powers_that_do_not_exist_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        maths.optimal_powers(*arguments)
