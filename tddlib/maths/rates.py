"""The rates, in bit/symbol: Theorems 1, 4 and 5, and what is left after training.

`gain` is a user's own effective gain g_kk, and `power` is Σ_i |g_ki|², all that it receives apart
from noise; `gain_and_power` gives both. The arguments of each function broadcast against each
other, and the result has their shape. It is for each user: weigh and sum it for R_Σ.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import FloatArray, squared

Count = TypeVar("Count", int, FloatArray)


def capacity(sinr: FloatArray) -> FloatArray:
    """C(θ) = log2(1 + θ)."""
    return np.log1p(sinr) / np.log(2)


def zf_rate(
    forward_snr: ArrayLike,
    error_variance: ArrayLike,
    chi_mean: ArrayLike,
    chi_variance: ArrayLike,
    powers: ArrayLike = 1.0,
) -> FloatArray:
    """(12), Theorem 1: a user's rate under zero forcing, in the blocks where it is selected.

    χ's moments are over those blocks, and `forward_snr` is linear. R_Σ is the sum of these rates,
    each times the user's weight w_k and the share γ_k of blocks in which it is selected.

    >>> zf_rate(forward_snr=10, error_variance=0.1, chi_mean=[1, 3], chi_variance=[0.8, 0.1])
    array([1.        , 4.95419631])
    """
    snr, p = given.amounts("forward_snr", forward_snr), given.amounts("powers", powers)
    error = given.shares("error_variance", error_variance)
    mean, variance = (
        given.amounts("chi_mean", chi_mean),
        given.amounts("chi_variance", chi_variance),
    )
    given.broadcast(
        forward_snr=snr, error_variance=error, chi_mean=mean, chi_variance=variance, powers=p
    )

    return capacity(zf_sinr(snr, error, mean, variance, p))


def zf_sinr(
    snr: FloatArray, error: FloatArray, mean: FloatArray, variance: FloatArray, p: FloatArray
) -> FloatArray:
    """The signal-to-interference-and-noise ratio inside (12), for the arguments of `zf_rate`."""
    signal = snr * p * mean**2
    noise = 1 + snr * (error + p * variance)
    return signal / noise


def equal_users_rate(
    served: ArrayLike,
    forward_snr: ArrayLike,
    error_variance: ArrayLike,
    eta_mean: ArrayLike,
    eta_variance: ArrayLike,
) -> FloatArray:
    """(20): the gross sum rate R_Σ when zero forcing serves N = `served` equal users.

    η is χ for a channel of unit variance, so its moments depend only on M, K and N.
    `forward_snr` is linear.

    >>> equal_users_rate([1, 2], forward_snr=6, error_variance=0.5, eta_mean=2, eta_variance=0)
    array([2., 4.])
    """
    count, snr = given.amounts("served", served), given.amounts("forward_snr", forward_snr)
    error = given.shares("error_variance", error_variance)
    mean, variance = (
        given.amounts("eta_mean", eta_mean),
        given.amounts("eta_variance", eta_variance),
    )
    given.broadcast(
        served=count, forward_snr=snr, error_variance=error, eta_mean=mean, eta_variance=variance
    )

    known = 1 - error  # the estimate's variance, so that χ = √known × η
    return count * zf_rate(snr, error, np.sqrt(known) * mean, known * variance)


def effective_noise(mean_gain: ArrayLike, mean_power: ArrayLike) -> FloatArray:
    """v, the denominator of (29): noise, interference, and the variance of the user's own gain.

    The means are given the forward pilots that the user received. With no pilots they are over all
    blocks, and v is the denominator of (12) for any precoder. The noise's power is the unit.

    >>> float(effective_noise(mean_gain=3, mean_power=11))
    3.0
    """
    gain, power = given.numbers("mean_gain", mean_gain), given.reals("mean_power", mean_power)
    given.broadcast(mean_gain=gain, mean_power=power)

    return 1 + other_power(gain, power)


def plug_in_rate(assumed_gain: ArrayLike, assumed_noise: ArrayLike) -> FloatArray:
    """(29), Theorem 4: C(|ĝ|² / v), for the mean gain ĝ and the `effective_noise` v.

    Average it over the pilots that the user may receive. If ĝ and v come from few samples it can
    be too high, which `held_out_rate` cannot.

    >>> float(plug_in_rate(assumed_gain=3, assumed_noise=3))
    2.0
    """
    gain = given.numbers("assumed_gain", assumed_gain)
    noise = given.amounts("assumed_noise", assumed_noise, positive=True)
    given.broadcast(assumed_gain=gain, assumed_noise=noise)

    return capacity(squared(gain) / noise)


def held_out_rate(
    gain: ArrayLike, power: ArrayLike, assumed_gain: ArrayLike, assumed_noise: ArrayLike
) -> FloatArray:
    """One block's share of the rate of a decoder that assumes the gain ĝ and the noise v.

    This generalised mutual information is not in the paper. Its mean over blocks is achievable for
    any ĝ and v that were not fitted to those blocks. It equals (29) when they are exact, and is
    lower otherwise. One block's value may be negative.

    >>> float(held_out_rate([2, 4], [5, 17], assumed_gain=3, assumed_noise=3).mean().round(6))
    2.0
    """
    g, received = given.numbers("gain", gain), given.reals("power", power)
    g_hat = given.numbers("assumed_gain", assumed_gain)
    v = given.amounts("assumed_noise", assumed_noise, positive=True)
    given.broadcast(gain=g, power=received, assumed_gain=g_hat, assumed_noise=v)
    other_power(g, received)  # for its check

    return decoder_rate(g, received, g_hat, v)


def decoder_rate(
    g: np.ndarray, received: FloatArray, g_hat: np.ndarray, v: FloatArray
) -> FloatArray:
    """`held_out_rate`: (29), plus a correction whose mean is zero if ĝ and v are exact.

    `g` and `received` are not checked. The result is affine in them, whatever they hold.
    """
    sinr = squared(g_hat) / v
    match = 2 * (g * g_hat.conj()).real - (1 + received) * sinr / (1 + sinr)
    return plug_in_rate(g_hat, v) + (match / v - sinr) / np.log(2)


def known_gain_rate(gain: ArrayLike, power: ArrayLike) -> FloatArray:
    """(31), Theorem 5: one block's rate for a user who knows its effective channel.

    Its mean over blocks is the upper bound for this precoder.

    >>> known_gain_rate(gain=[1, 3], power=[1, 11])
    array([1., 2.])
    """
    g, received = given.numbers("gain", gain), given.reals("power", power)
    given.broadcast(gain=g, power=received)

    return capacity(squared(g) / (1 + other_power(g, received)))


def net_rate(
    gross_rate: ArrayLike,
    coherence: ArrayLike,
    training: ArrayLike,
    forward_pilots: ArrayLike = 0,
    charge: ArrayLike = 0.0,
    delay: ArrayLike = 1,
) -> FloatArray:
    """(21) and Section IV-C, at one training length and N: the rate over the whole frame.

    Of its T = `coherence` symbols, `training`, `delay` and `forward_pilots` carry no data. `charge`
    is in bit/symbol, like the rates: Σ w_k / T where the served users follow the fading, by
    Theorem 3, and otherwise zero. The result can be negative.

    >>> float(net_rate(10, coherence=30, training=8, charge=6 / 30).round(6))
    6.8
    """
    gross, cost = given.reals("gross_rate", gross_rate), given.amounts("charge", charge)
    frame, reverse = (
        given.amounts("coherence", coherence, True),
        given.amounts("training", training),
    )
    forward, wait = given.amounts("forward_pilots", forward_pilots), given.amounts("delay", delay)
    given.broadcast(
        gross_rate=gross,
        coherence=frame,
        training=reverse,
        forward_pilots=forward,
        charge=cost,
        delay=wait,
    )

    data = data_symbols(frame, reverse, forward, wait)
    if (data < 0).any():
        raise ValueError("training, delay and forward_pilots together are longer than coherence")
    return data / frame * gross - cost


def data_symbols(coherence: Count, training: Count, forward_pilots: Count, delay: Count) -> Count:
    """T − τ^r − τ^f − 1, the symbols of a frame that carry data. The paper's delay is 1."""
    return coherence - training - delay - forward_pilots


def low_snr_rate(
    served: int, forward_snr: float, reverse_snr: float, eta_mean: float, training: int, frame: int
) -> float:
    """(22): the net rate of N equal users as ρ^r → 0, with no charge. The SNRs are linear."""
    slope = served * forward_snr * reverse_snr * eta_mean**2 / (1 + forward_snr) / np.log(2)
    return float(net_rate(slope * training, frame, training))


def power_slope(assumed_gain: np.ndarray, assumed_noise: FloatArray) -> FloatArray:
    """The derivative of `plug_in_rate` in the logarithm of the radiated power."""
    return (1 / assumed_noise - 1 / (assumed_noise + squared(assumed_gain))) / np.log(2)


def other_power(gain: np.ndarray, power: FloatArray) -> FloatArray:
    """`power` less |gain|². Only rounding can take that below zero."""
    signal = squared(gain)
    if (signal > 1.001 * power + 1e-6).any():
        raise ValueError("the power is below |gain|²: it must be all of Σ_i |g_ki|², g_kk included")
    return np.maximum(power - signal, 0)
