"""The paper's equations, as plain functions on arrays. The rest of `tddlib` calls them.

K users are served by M antennas. A channel H is (..., K, M), with a row for each user, and a
precoder A is (..., M, K), with a beam in each column. Any leading axes count blocks, and broadcast.
An SNR is linear, not in dB; like a weight or a power, it is one number or has shape (K,). Noise has
unit power, and rates are in bit/symbol. Results are in double precision.

>>> import numpy as np
>>> from tddlib import maths
>>> h = np.array([[2, 0], [0, 2]])  # two users, each heard by one antenna
>>> g = maths.effective_channel(h, maths.zf_precoder(h), forward_snr=1.5)
>>> maths.known_gain_rate(*maths.gain_and_power(g))
array([2., 2.])
"""

from tddlib.maths.classic import mr_precoder, rzf_precoder
from tddlib.maths.estimation import error_variance, mmse_estimate, reverse_link, reverse_pilots
from tddlib.maths.forward import effective_channel, forward_pilots, gain_and_power
from tddlib.maths.kernel import kernel_moments
from tddlib.maths.powers import optimal_powers
from tddlib.maths.rates import (
    effective_noise,
    equal_users_rate,
    held_out_rate,
    known_gain_rate,
    net_rate,
    plug_in_rate,
    zf_rate,
)
from tddlib.maths.svh import mod_svh_step, svh_step
from tddlib.maths.svh_solver import mod_svh_precoder, svh_precoder
from tddlib.maths.zero_forcing import chi, rank_users, zf_precoder

__all__ = [
    "chi",
    "effective_channel",
    "effective_noise",
    "equal_users_rate",
    "error_variance",
    "forward_pilots",
    "gain_and_power",
    "held_out_rate",
    "kernel_moments",
    "known_gain_rate",
    "mmse_estimate",
    "mod_svh_precoder",
    "mod_svh_step",
    "mr_precoder",
    "net_rate",
    "optimal_powers",
    "plug_in_rate",
    "rank_users",
    "reverse_link",
    "reverse_pilots",
    "rzf_precoder",
    "svh_precoder",
    "svh_step",
    "zf_precoder",
    "zf_rate",
]
