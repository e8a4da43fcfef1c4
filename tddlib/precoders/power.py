"""Theorem 2's powers (Section III-D) for a scenario. The formulas are in `maths.powers`."""

import numpy as np

from tddlib.maths import powers as formulas
from tddlib.maths.arrays import FloatArray
from tddlib.scenario import Scenario


def coefficients(scenario: Scenario) -> tuple[FloatArray, FloatArray]:
    """a and b of J(p), each of shape (K,)."""
    variances = scenario.error_variance, scenario.estimate_variance
    return formulas.coefficients(scenario.antennas, scenario.forward_snr, *variances)


def large_array_chi(scenario: Scenario, powers: FloatArray) -> float:
    """The limit (13) of χ for M ≫ K. `powers` has shape (K,)."""
    return float(formulas.large_array_chi(scenario.antennas, coefficients(scenario)[0], powers))


def large_array_rate(scenario: Scenario, powers: FloatArray) -> float:
    """J(p) in bit/symbol: Theorem 1 with (13) for χ. `powers` has shape (K,)."""
    a, b = coefficients(scenario)
    return float(scenario.user_weights @ np.log2(1 + b * powers / (a @ powers)))


def optimal_powers(scenario: Scenario) -> FloatArray:
    """p̄* of Theorem 2, (14), with Σ a_k p_k = 1, shape (K,)."""
    return formulas.optimal_powers(
        scenario.antennas,
        scenario.forward_snr,
        scenario.error_variance,
        scenario.user_weights,
        estimate_variance=scenario.estimate_variance,
    )
