"""Equations as the paper prints them, for one block. The engine has faster equivalents."""

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, IntArray, hermitian
from tddlib.rates import data_share
from tddlib.scenario import Scenario, fixed_training


def generalised_zf(
    h_hat: ComplexArray, powers: FloatArray, selected: IntArray
) -> tuple[ComplexArray, float]:
    """A_DS of (4), shape (M, N), and χ of (8). Ĥ is (K, M), p is (K,), and S lists N users."""
    h_ds = np.diag(powers[selected] ** -0.5) @ h_hat[selected]
    inverse = np.linalg.inv(h_ds @ hermitian(h_ds))
    chi = np.trace(inverse).real ** -0.5
    return chi * hermitian(h_ds) @ inverse, chi


def equal_users_rate(
    scenario: Scenario, served: int, eta_mean: float, eta_variance: float
) -> float:
    """(20): the gross sum rate of N = `served` equal users, in bit/symbol."""
    snr, known = scenario.forward_snr[0], scenario.estimate_variance[0]  # ρ^f and σ²
    signal = snr * known * eta_mean**2
    noise = 1 + snr * (1 - known + known * eta_variance)
    return served * np.log2(1 + signal / noise)


def low_snr_rate(scenario: Scenario, served: int, eta_mean: float) -> float:
    """(22): the net rate of N = `served` equal users as ρ^r → 0, in bit/symbol, with no charge."""
    forward, reverse = scenario.forward_snr[0], scenario.reverse_snr[0]
    d1 = served * forward * reverse * eta_mean**2 / (1 + forward) / np.log(2)
    return d1 * data_share(scenario, 0) * fixed_training(scenario)


def svh_multipliers(
    h: ComplexArray, a: ComplexArray, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """Δ of (23) and D of (24), each (K, K). H is (K, M), A is (M, K), and `noise` is σ²."""
    gains = h @ a
    b = abs(np.diag(gains)) ** 2
    c = noise * np.trace(a @ hermitian(a)).real + (abs(gains) ** 2).sum(axis=1) - b
    return np.diag(np.diag(gains) / c), np.diag(b / (c * (b + c)))


def svh_step(h: ComplexArray, a: ComplexArray, noise: float) -> ComplexArray:
    """(25): the next A, shape (M, K), up to its scale."""
    delta, d = svh_multipliers(h, a, noise)
    v = noise * np.trace(d) * np.eye(len(a)) + hermitian(h) @ d @ h
    return np.linalg.inv(v) @ hermitian(h) @ delta


def mod_svh_step(channels: ComplexArray, a: ComplexArray, noise: float) -> ComplexArray:
    """(27): the next A = V⁻¹T, up to its scale, from L sampled channels, (L, K, M)."""
    v, t = np.zeros((len(a), len(a)), dtype=complex), np.zeros_like(a)
    for h in channels:
        delta, d = svh_multipliers(h, a, noise)
        v += hermitian(h) @ d @ h + noise * np.trace(d) * np.eye(len(a))
        t += hermitian(h) @ delta
    return np.linalg.inv(v) @ t
