"""The rate formulas. Rates are in bit/symbol, and receiver noise has unit power.

`gain` is a user's own effective gain g_kk, and `power` is Σ_i |g_ki|², all that it
receives apart from noise. Array arguments broadcast against each other.
"""

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, squared
from tddlib.scenario import Scenario, System, fixed_training, papers_model


def capacity(sinr: FloatArray) -> FloatArray:
    """C(θ) = log2(1 + θ)."""
    return np.log1p(sinr) / np.log(2)


def zero_forcing_sinr(
    scenario: Scenario, powers: FloatArray, chi_mean: FloatArray, chi_variance: FloatArray
) -> FloatArray:
    """The SINR inside Theorem 1, (12), shape (..., K). χ's moments are given selection."""
    if not papers_model(scenario):
        raise ValueError("Theorem 1's formula holds only in the paper's model: use `evaluate`")
    snr = scenario.forward_snr
    signal = snr * powers * chi_mean**2
    noise = 1 + snr * (scenario.error_variance + powers * chi_variance)
    return signal / noise


def plug_in_rate(assumed_gain: ComplexArray, assumed_noise: FloatArray) -> FloatArray:
    """One term of Theorem 4, (29): C(|ĝ|² / v), with estimates of ĝ and v put in."""
    return capacity(squared(assumed_gain) / assumed_noise)


def held_out_rate(
    gain: ComplexArray, power: FloatArray, assumed_gain: ComplexArray, assumed_noise: FloatArray
) -> FloatArray:
    """One sample of the generalised mutual information of a nearest-neighbour decoder.

    Its mean is achievable whatever gain ĝ and noise v the decoder assumes, provided that
    they were not fitted to these samples. It equals (29) when they are exact.
    """
    sinr = squared(assumed_gain) / assumed_noise
    match = 2 * (gain * assumed_gain.conj()).real - (1 + power) * sinr / (1 + sinr)
    return capacity(sinr) + (match / assumed_noise - sinr) / np.log(2)


def known_gain_rate(gain: ComplexArray, power: FloatArray) -> FloatArray:
    """One term of Theorem 5, (31): the rate of a user who knows its effective channel."""
    signal = squared(gain)
    interference = power - signal
    return capacity(signal / (1 + interference))


def power_slope(assumed_gain: ComplexArray, assumed_noise: FloatArray) -> FloatArray:
    """The derivative of `plug_in_rate` in the logarithm of the radiated power."""
    return (1 / assumed_noise - 1 / (assumed_noise + squared(assumed_gain))) / np.log(2)


def data_symbols(scenario: System, forward_pilots: int) -> int:
    """T − τ^r − τ^f − 1, the symbols of a block that carry data: (21) and IV-C."""
    return scenario.coherence - (fixed_training(scenario) + forward_pilots + 1)


def data_share(scenario: System, forward_pilots: int) -> float:
    """The part of a block that carries data."""
    return data_symbols(scenario, forward_pilots) / scenario.coherence


def net_rate(system: System, gross: FloatArray, forward_pilots: int, charge: float) -> FloatArray:
    """(21), at one training length and N: (T − τ^r − τ^f − 1) / T × R_Σ, less the charge."""
    return data_share(system, forward_pilots) * gross - charge


def selection_charge(scenario: Scenario) -> float:
    """Σ w_k / T in (21): one bit a block tells each user whether it is selected."""
    return float(scenario.user_weights.sum()) / scenario.coherence
