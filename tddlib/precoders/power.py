"""The long-term powers of generalised zero forcing (Section III-D)."""

import numpy as np

from tddlib.arrays import FloatArray
from tddlib.scenario import Scenario, error_leak


def coefficients(scenario: Scenario) -> tuple[FloatArray, FloatArray]:
    """a and b of J(p), each of shape (K,): what a user's power costs, and what it earns."""
    a = 1 / scenario.estimate_variance
    b = scenario.antennas * scenario.forward_snr / (1 + error_leak(scenario))
    return a, b


def large_array_chi(scenario: Scenario, powers: FloatArray) -> float:
    """The limit (13) of χ for M ≫ K. `powers` has shape (K,)."""
    a, _ = coefficients(scenario)
    return float(np.sqrt(scenario.antennas / (a @ powers)))


def large_array_rate(scenario: Scenario, powers: FloatArray) -> float:
    """J(p) in bit/symbol: Theorem 1 with (13) for χ. `powers` has shape (K,)."""
    a, b = coefficients(scenario)
    return float(scenario.user_weights @ np.log2(1 + b * powers / (a @ powers)))


def optimal_powers(scenario: Scenario) -> FloatArray:
    """p̄* of Theorem 2, (14), with Σ a_k p_k = 1, shape (K,).

    A user whose power is zero trains but is never served.
    """
    a, b = coefficients(scenario)
    weights = scenario.user_weights
    wanted = np.flatnonzero(weights)
    powers = np.zeros(scenario.users)
    # a p̄* = max{0, w/ν* − a/b}: water up to the level 1/ν*, over a floor a/(b w) of width w.
    powers[wanted] = water_fill((a / b)[wanted] / weights[wanted], weights[wanted])
    return powers / a


def water_fill(floors: FloatArray, widths: FloatArray) -> FloatArray:
    """Pour one unit of water over `floors`, (..., K); return the volume above each.

    `widths` has shape (K,).
    """
    # Heights above the lowest floor: at low SNR the floors dwarf the water.
    floors = floors - floors.min(axis=-1, keepdims=True)
    order = np.argsort(floors, axis=-1)
    below = np.cumsum(np.take_along_axis(widths * floors, order, axis=-1), axis=-1)
    # Flooding the lowest j floors gives one level for each j; the true one is the least.
    level = ((1 + below) / np.cumsum(widths[order], axis=-1)).min(axis=-1, keepdims=True)
    return widths * np.maximum(level - floors, 0)
