import numpy as np
import pytest
from common import scenarios, seeded
from hypothesis import given
from scipy.optimize import minimize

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
