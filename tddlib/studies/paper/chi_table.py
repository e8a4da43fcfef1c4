"""Remark 6: a look-up table of the moments of χ, and how well it interpolates."""

from dataclasses import replace

import numpy as np

from tddlib.maths.arrays import FloatArray
from tddlib.precoders.zero_forcing import ZeroForcing
from tddlib.scenario import Scenario


def chi_table(
    scenario: Scenario, precoder: ZeroForcing, shifts_db: FloatArray, seed: int, draws: int
) -> FloatArray:
    """E[χ] and var{χ} with no selection and every reverse SNR shifted, shape (shifts, 2)."""
    table = []
    for shift in shifts_db:
        system = replace(scenario, reverse_snr_db=np.add(scenario.reverse_snr_db, shift))
        share, mean, variance = precoder.moments(system, seed, draws)
        served_user = share[-1].argmax()
        table.append([mean[-1, served_user], variance[-1, served_user]])
    return np.array(table)


def interpolate(shifts_db: FloatArray, table: FloatArray, at: FloatArray) -> FloatArray:
    """Read `chi_table` between its entries, linearly in the logarithm. Shape (at, 2)."""
    return np.exp([np.interp(at, shifts_db, np.log(column)) for column in table.T]).T
