"""The paper's equations for one block, written out with no code of tddlib's."""

import numpy as np


def gaussian(rng, *shape):
    """Independent CN(0, 1) entries."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def generalised_zf(h_hat, powers, selected):
    """A_DS of (4), shape (M, N), and χ of (8)."""
    h_ds = np.diag(powers[selected] ** -0.5) @ h_hat[selected]
    inverse = np.linalg.inv(h_ds @ h_ds.conj().T)
    chi = np.trace(inverse).real ** -0.5
    return chi * h_ds.conj().T @ inverse, chi


def equal_users_rate(served, snr, known, eta_mean, eta_variance):
    """(20), where `known` is the estimate's variance."""
    noise = 1 + snr * (1 - known + known * eta_variance)
    return served * np.log2(1 + snr * known * eta_mean**2 / noise)


def mod_svh_step(channels, a, noise):
    """(27), up to its scale. With one sample it is (23) to (25). `noise` is σ²."""
    v, t = 0, 0
    for h in channels:
        gains = h @ a
        b = abs(np.diag(gains)) ** 2
        c = noise * np.trace(a @ a.conj().T).real + (abs(gains) ** 2).sum(axis=1) - b
        delta, d = np.diag(np.diag(gains) / c), np.diag(b / (c * (b + c)))
        v += h.conj().T @ d @ h + noise * np.trace(d) * np.eye(len(a))
        t += h.conj().T @ delta
    return np.linalg.inv(v) @ t


def sum_rate(channels, a, snr, weights):
    """The weighted sum rate of Section IV-A, averaged over samples (L, K, M), at unit power."""
    total = 0
    for h in channels:
        for k, row in enumerate(h):
            heard = snr[k] * abs(row @ a / np.linalg.norm(a)) ** 2
            total += weights[k] * np.log2(1 + heard[k] / (1 + heard.sum() - heard[k]))
    return total / len(channels)
