"""The rates of `tddlib.maths`, with their numbers read from a system. Rates are in bit/symbol."""

from tddlib.maths import rates
from tddlib.maths.arrays import FloatArray
from tddlib.maths.rates import capacity as capacity  # these four were here in earlier releases
from tddlib.maths.rates import held_out_rate as held_out_rate
from tddlib.maths.rates import known_gain_rate as known_gain_rate
from tddlib.maths.rates import plug_in_rate as plug_in_rate
from tddlib.scenario import Scenario, System, fixed_training, papers_model


def zero_forcing_sinr(
    scenario: Scenario, powers: FloatArray, chi_mean: FloatArray, chi_variance: FloatArray
) -> FloatArray:
    """The SINR inside Theorem 1, (12), shape (..., K). χ's moments are given selection."""
    if not papers_model(scenario):
        raise ValueError("Theorem 1's formula holds only in the paper's model: use `evaluate`")
    snr, error = scenario.forward_snr, scenario.error_variance
    return rates.zf_sinr(snr, error, chi_mean, chi_variance, powers)


def data_symbols(scenario: System, forward_pilots: int) -> int:
    """The symbols of a block that carry data: (21) and IV-C."""
    training = fixed_training(scenario)
    return rates.data_symbols(scenario.coherence, training, forward_pilots, scenario.delay)


def data_share(scenario: System, forward_pilots: int) -> float:
    """The part of a block that carries data."""
    return data_symbols(scenario, forward_pilots) / scenario.coherence


def net_rate(system: System, gross: FloatArray, forward_pilots: int, charge: float) -> FloatArray:
    """(21), at the system's training length. The `charge` is in bit/symbol."""
    frame, training = system.coherence, fixed_training(system)
    return rates.net_rate(gross, frame, training, forward_pilots, charge, system.delay)


def selection_charge(scenario: Scenario) -> float:
    """Σ w_k / T in (21): by Theorem 3, the most that users lose by not knowing who is selected."""
    return float(scenario.user_weights.sum()) / scenario.coherence
