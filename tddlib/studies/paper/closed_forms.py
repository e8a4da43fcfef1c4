"""Cases whose rate is known without simulation, to hold the simulation to."""

import numpy as np
from scipy.special import gamma, roots_genlaguerre

from tddlib.maths import rates
from tddlib.maths.arrays import ComplexArray
from tddlib.scenario import Scenario


def blind(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A precoder that ignores the estimate: antenna k sends user k's symbol. Needs M ≥ K."""
    identity = np.eye(scenario.antennas, scenario.users, dtype=np.complex128)
    return np.broadcast_to(identity, (*h_hat.shape[:-2], *identity.shape))


def blind_gross_rate(users: int, snr: float, pilots: int) -> float:
    """Theorem 4 for `blind`, in bit/symbol, at linear forward SNR `snr`.

    The entries of G are independent and Gaussian, so the conditional moments are those of
    linear MMSE estimation. What remains is an integral over the pilots' powers.
    """
    if pilots < 1 or users % pilots:
        raise ValueError(f"pilots = {pilots}: the closed form needs it to divide users = {users}")
    entry, group, pilot_power = snr / users, users // pilots, 1 + snr
    learnt = pilots * entry**2 / pilot_power  # the mean of |E[g_ki | x]|²
    own, own_weights = roots_genlaguerre(100, 0)
    rest, rest_weights = np.zeros(1), np.ones(1)
    if pilots > 1:
        rest, rest_weights = roots_genlaguerre(100, pilots - 2)
        rest_weights = rest_weights / gamma(pilots - 1)
    noise = 1 + users * (entry - learnt) + learnt * ((group - 1) * own[:, None] + group * rest)
    return float(users * own_weights @ rates.capacity(learnt * own[:, None] / noise) @ rest_weights)
