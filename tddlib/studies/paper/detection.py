"""What it is worth to be told of one's selection (Section III-E, Theorem 3).

The model is the paper's x = const · q D + noise, with QPSK symbols q, and with Gaussian
noise of the power that the user really meets when selected (D = 1) and when not.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from tddlib import rates
from tddlib.maths.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    mean_and_stderr,
    row_power,
    squared,
)
from tddlib.plumbing.streams import rayleigh
from tddlib.precoders.zero_forcing import ZeroForcing
from tddlib.scenario import Scenario, equal_users, papers_model

QPSK = np.exp(0.25j * np.pi * np.array([1, 3, 5, 7]))


class OnOffLink(NamedTuple):
    """One user's link, scaled so that the noise has unit power when it is selected."""

    share: float  # Pr(D = 1)
    gain: float
    idle_noise: float  # when D = 0

    def log_joint(self, received: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """For blocks (n, S): ln p(x, D = 0), (n,), and ln p(x_t | q, D = 1), (n, S, 4).

        A factor of π for each symbol is dropped from both.
        """
        idle = row_power(received) / self.idle_noise + received.shape[1] * np.log(self.idle_noise)
        return np.log1p(-self.share) - idle, -squared(received[..., None] - self.gain * QPSK)

    def posteriors(self, received: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """Pr(D = 0 | x), shape (n,), and Pr(D = 1, q_t | x), shape (n, S, 4)."""
        off, symbols = self.log_joint(received)
        each = logsumexp(symbols, axis=-1, keepdims=True)
        on = np.log(self.share) + (each - np.log(4)).sum(axis=(1, 2))
        idle = np.exp(off - np.logaddexp(off, on))
        return idle, (1 - idle)[:, None, None] * np.exp(symbols - each)

    def send(self, rng: Generator, blocks: int, symbols: int) -> tuple[np.ndarray, ...]:
        """D, (n,); the indices of q, (n, S); and x, (n, S)."""
        selected = rng.random(blocks) < self.share
        sent = rng.integers(4, size=(blocks, symbols))
        noise = rayleigh(rng, blocks, symbols)
        on, off = self.gain * QPSK[sent] + noise, np.sqrt(self.idle_noise) * noise
        return selected, sent, np.where(selected[:, None], on, off)


def on_off_link(scenario: Scenario, served: int, seed: int, draws: int) -> OnOffLink:
    """The link of one of K equal users, when zero forcing serves N = `served` of them."""
    if not papers_model(scenario):
        raise ValueError("it needs the paper's model: Rayleigh fading, at rest, and reciprocal")
    if not equal_users(scenario) or not 0 < served <= min(scenario.users - 1, scenario.antennas):
        raise ValueError(f"served = {served}: needs equal users, and 0 < N < K with N <= M")
    _, mean, variance = ZeroForcing(select=True).moments(scenario, seed, draws)
    sinr = rates.zero_forcing_sinr(scenario, np.ones(1), mean, variance)[served - 1, 0]
    snr = scenario.forward_snr[0]
    noise = snr * mean[served - 1, 0] ** 2 / sinr
    # An idle user hears the whole transmission, through a channel taken as average.
    return OnOffLink(served / scenario.users, float(np.sqrt(sinr)), float((1 + snr) / noise))


def information(
    link: OnOffLink, symbols: int, blocks: int, rng: Generator
) -> dict[str, FloatArray]:
    """Samples, (blocks,), whose means are mutual informations in bit/block.

    "told" is I(x; q | D) and "soft" is I(x; q). "hard" discards the blocks that a power
    threshold calls idle, and decodes the rest as well as "soft" does.
    """
    selected, sent, received = link.send(rng, blocks, symbols)
    off, each = link.log_joint(received)
    given_data = np.take_along_axis(each, sent[..., None], axis=-1).sum(axis=(1, 2))
    any_data = (logsumexp(each, axis=-1) - np.log(4)).sum(axis=1)
    prior = np.log(link.share)
    soft = np.logaddexp(off, prior + given_data) - np.logaddexp(off, prior + any_data)
    sign, level = power_threshold(link, symbols, blocks, rng)
    return {
        "told": selected * (given_data - any_data) / np.log(2),
        "soft": soft / np.log(2),
        "hard": (sign * row_power(received) >= sign * level) * soft / np.log(2),
    }


def mean_information(
    scenario: Scenario, served: int, seed: int, blocks: int
) -> dict[str, tuple[float, float]]:
    """Each kind of `information`, and the two losses between them, with standard errors."""
    link, symbols = on_off_link(scenario, served, seed, blocks), rates.data_symbols(scenario, 0)
    bits = information(link, symbols, blocks, np.random.default_rng(seed))
    bits |= {"told − soft": bits["told"] - bits["soft"], "soft − hard": bits["soft"] - bits["hard"]}
    return {kind: mean_and_stderr(samples) for kind, samples in bits.items()}


def power_threshold(
    link: OnOffLink, symbols: int, blocks: int, rng: Generator
) -> tuple[int, float]:
    """The side (+1: louder means selected) and level of ‖x‖² that err least, on fresh blocks."""
    selected, _, received = link.send(rng, blocks, symbols)
    sign = 1 if link.gain**2 + 1 > link.idle_noise else -1
    return sign, least_error_threshold(row_power(received), selected, sign)


def least_error_threshold(energy: FloatArray, selected: BoolArray, sign: int) -> float:
    """The level of `energy`, (n,), that best tells the `selected` blocks from the others."""
    order = np.argsort(sign * energy)
    extra_errors = np.cumsum(np.where(selected[order], 1, -1))
    return float(energy[order][extra_errors.argmin()])
