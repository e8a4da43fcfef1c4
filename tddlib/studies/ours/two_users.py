"""Narrow bounds on ZF's mutual information for two users, with one forward pilot and with none.

The joint decoder averages over a list of states. If the estimate is poor and the forward SNR high,
few of them fit a block, and its bounds are far apart. But given the precoder, a user's own gain g
and the other beam's gain u are jointly Gaussian. So here each state is drawn given the pilot, and
p(x | q) is averaged over g in closed form.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from tddlib import maths
from tddlib.draws import draw_estimates
from tddlib.maths.arrays import ComplexArray, FloatArray, mean_and_stderr, row_power, squared
from tddlib.plumbing import checks
from tddlib.plumbing.streams import rayleigh
from tddlib.rates import data_symbols
from tddlib.scenario import Scenario, papers_model, user_classes

STATES = 1000  # in a list
BLOCKS_PER_LIST = 50


class States(NamedTuple):
    """Draws of the first user's gains, each with the Gaussian law that it came from."""

    gains: ComplexArray  # g and u, (..., 2)
    mean: ComplexArray  # (..., 2)
    covariance: ComplexArray  # (..., 2, 2)

    @classmethod
    def drawn(cls, scenario: Scenario, rng: Generator, *shape: int) -> "States":
        """From fresh blocks, with no pilot heard."""
        estimate, snr = draw_estimates(scenario, rng, *shape), scenario.forward_snr
        precoder = maths.zf_precoder(estimate)
        mean = maths.effective_channel(estimate, precoder, snr)[..., 0, :]
        spread = precoder * np.sqrt(snr[0] * (1 - scenario.estimate_variance[0]))
        error = (rayleigh(rng, *shape, scenario.antennas, 1) * spread).sum(axis=-2)
        return cls(mean + error, mean, spread.swapaxes(-1, -2) @ spread.conj())

    def given(self, pilot: ComplexArray, noise: ComplexArray) -> tuple["States", FloatArray]:
        """The states given that g + u + noise was `pilot`, and its log-likelihood under each law.

        `noise` is each state's own draw of the pilot's noise.
        """
        shared = self.covariance.sum(axis=-1)
        variance = 1 + shared.sum(axis=-1).real
        slope, miss = shared / variance[..., None], pilot - self.mean.sum(axis=-1)
        moved = States(
            self.gains + slope * (pilot - self.gains.sum(axis=-1) - noise)[..., None],
            self.mean + slope * miss[..., None],
            self.covariance - slope[..., None] * shared[..., None, :].conj(),
        )
        return moved, -squared(miss) / variance - np.log(variance)

    def log_densities(self, sent: ComplexArray, received: ComplexArray) -> FloatArray:
        """ln p(x | q, u) and ln p(x | g, u), less a constant: (2, n, L) from blocks (n, S)."""
        (own, other), symbols = np.moveaxis(self.gains, -1, 0), sent.shape[1]
        slope = self.covariance[..., 0, 1] / self.covariance[..., 1, 1]
        mean = self.mean[..., 0] + slope * (other - self.mean[..., 1])
        doubt = np.maximum(
            (self.covariance[..., 0, 0] - slope * self.covariance[..., 1, 0]).real, 0
        )
        qq, xx = row_power(sent)[:, None], row_power(received)[:, None]
        fitted = (received * sent.conj()).sum(axis=1, keepdims=True) / qq
        noise = 1 + squared(other)
        along, total = noise + doubt * qq, noise + squared(own)  # variances; `along` is along q
        across = (xx - qq * squared(fitted)) / noise + (symbols - 1) * np.log(noise)
        known = across + qq * squared(fitted - mean) / along + np.log(along)
        return -np.array([known, xx / total + symbols * np.log(total)])


def _bounds(listed: FloatArray, true: FloatArray) -> FloatArray:
    """Each block's bits from below and above, (2, n), from log-densities (2, n, L) and (2, n, 1).

    On average, the logarithm of a mean over the list is too low, and too high with the true state.
    """
    total = logsumexp(listed, axis=-1)
    low, high = total - np.log(STATES), np.logaddexp(total, true[..., 0]) - np.log(STATES + 1)
    return np.array([low[0] - high[1], high[0] - low[1]]) / np.log(2)


def pilot_gain(scenario: Scenario, blocks: int, seed: int) -> dict[str, float]:
    """Both bounds on the net sum rate in bit/symbol, with one pilot and with none.

    `change_stderr` is the standard error of the paired ratio of the two bounds from below.
    """
    if scenario.users != 2 or user_classes(scenario).any() or not papers_model(scenario):
        raise ValueError("these bounds are for two equal users, in the paper's model")
    lists = max(checks.whole("blocks", blocks, 1, checks.MAX_DRAWS) // BLOCKS_PER_LIST, 2)
    rng, symbols, means = np.random.default_rng(seed), 1 + data_symbols(scenario, 1), []
    for _ in range(lists):
        listed, true = (States.drawn(scenario, rng, *n) for n in ([STATES], [BLOCKS_PER_LIST, 1]))
        own, other = np.moveaxis(true.gains, -1, 0)
        sent, noise = rayleigh(rng, 2, BLOCKS_PER_LIST, symbols)
        received = own * sent + np.sqrt(1 + squared(other)) * noise
        none = _bounds(*(states.log_densities(sent, received) for states in (listed, true)))

        pilot = own + other + noise[:, :1]  # in place of the first symbol
        heard = listed.given(pilot, rayleigh(rng, STATES)), true.given(pilot, noise[:, :1])
        one = _bounds(*(s.log_densities(sent[:, 1:], received[:, 1:]) + fit for s, fit in heard))
        means.append(np.concatenate([one, none]).mean(axis=1))
    rates = np.array(means) * scenario.user_weights.sum() / scenario.coherence
    mean = rates.mean(axis=0)
    names = "net_rate", "upper_rate", "no_pilot_net_rate", "no_pilot_upper_rate"
    error = mean_and_stderr((rates[:, 0] - mean[0] / mean[2] * rates[:, 2]) / mean[2])[1]
    return dict(zip(names, mean.tolist(), strict=True)) | {"change_stderr": float(error)}
