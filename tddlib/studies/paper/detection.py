"""What it is worth to be told of one's selection (Section III-E, Theorem 3).

The model is the paper's x = const · q D + noise, with QPSK symbols q, and with Gaussian
noise. A selected user (D = 1) meets Theorem 1's effective noise. An idle one hears the others'
beams through its own fading channel, so its noise has a new power in each block.

That model keeps a selected user's gain fixed. The full link, x = G q + z, lets it swing too.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from tddlib import maths, rates
from tddlib.draws import batch_sizes, estimate_from_pilots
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
LEVEL_STEP_DB = 0.2  # an idle user's noise power is rounded to this, so that p(x) is a short sum
RUNS = 10

Send = Callable[[Generator, int, int], tuple[np.ndarray, ...]]  # as `OnOffLink.send`


class OnOffLink(NamedTuple):
    """One user's link, scaled so that the noise has unit power when it is selected."""

    share: float  # Pr(D = 1)
    gain: float
    idle_noise: ArrayLike  # when D = 0: the powers that a block's noise can have, (L,), or just one
    idle_chance: ArrayLike = 1.0  # the probability of each
    unit: float = 1.0  # a selected user's effective noise, over the receiver's own noise

    def log_joint(self, received: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """For blocks (n, S): ln p(x, D = 0), (n,), and ln p(x_t | q, D = 1), (n, S, 4).

        A factor of π for each symbol is dropped from both.
        """
        levels = np.atleast_1d(self.idle_noise)
        at_level = -row_power(received)[:, None] / levels - received.shape[1] * np.log(levels)
        idle = logsumexp(at_level + np.log(self.idle_chance), axis=1)
        return np.log1p(-self.share) + idle, -squared(received[..., None] - self.gain * QPSK)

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
        level = rng.choice(np.atleast_1d(self.idle_noise), blocks, p=np.ravel(self.idle_chance))
        on, off = self.gain * QPSK[sent] + noise, np.sqrt(level)[:, None] * noise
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
    heard_db = 10 * np.log10(idle_powers(scenario, served, seed, draws))
    steps, counts = np.unique(np.round(heard_db / LEVEL_STEP_DB), return_counts=True)
    levels = 10 ** (steps * LEVEL_STEP_DB / 10) / noise
    share, chances = served / scenario.users, counts / counts.sum()
    return OnOffLink(share, float(np.sqrt(sinr)), levels, chances, float(noise))


def zero_forcing_blocks(
    scenario: Scenario, served: int, rng: Generator, blocks: int
) -> Iterator[tuple[BoolArray, ComplexArray]]:
    """In batches: D of every user, (n, K), and the effective channel G, (n, K, K)."""
    for size in batch_sizes(scenario, blocks):
        channel = rayleigh(rng, size, scenario.users, scenario.antennas)
        estimate = estimate_from_pilots(scenario, channel, rng)
        precoder = maths.zf_precoder(estimate, selected=maths.rank_users(estimate)[:, :served])
        selected = row_power(precoder.mT) > 0
        yield selected, maths.effective_channel(channel, precoder, scenario.forward_snr)


def idle_powers(scenario: Scenario, served: int, seed: int, draws: int) -> FloatArray:
    """1 + Σ_i |g_ki|², (draws · (K − N),): the power that reaches a user who is left out."""
    rng = np.random.default_rng([seed, 1])  # not the stream that `information` is given
    batches = zero_forcing_blocks(scenario, served, rng, draws)
    return np.concatenate([1 + row_power(effective)[~selected] for selected, effective in batches])


def send_on_full_link(
    scenario: Scenario, served: int, unit: float, rng: Generator, blocks: int, symbols: int
) -> tuple[np.ndarray, ...]:
    """As `OnOffLink.send`, for user 0 of x = G q + z. The power `unit` is scaled to one."""
    parts = []
    for selected, effective in zero_forcing_blocks(scenario, served, rng, blocks):
        sent = rng.integers(4, size=(*selected.shape, symbols))
        received = (effective[:, :1] @ QPSK[sent])[:, 0] + rayleigh(rng, len(sent), symbols)
        parts.append((selected[:, 0], sent[:, 0].copy(), received / np.sqrt(unit)))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def information(
    link: OnOffLink, symbols: int, blocks: int, rng: Generator, send: Send | None = None
) -> dict[str, FloatArray]:
    """Samples, (blocks,), whose means are mutual informations in bit/block.

    "told" is I(x; q | D) and "soft" is I(x; q). "hard" discards the blocks that a power
    threshold calls idle, and decodes the rest as well as "soft" does. If another
    `send` makes the blocks, the means are achievable rates of receivers that trust `link`.
    """
    selected, sent, received = (send or link.send)(rng, blocks, symbols)
    off, each = link.log_joint(received)
    given_data = np.take_along_axis(each, sent[..., None], axis=-1).sum(axis=(1, 2))
    any_data = (logsumexp(each, axis=-1) - np.log(4)).sum(axis=1)
    prior = np.log(link.share)
    soft = np.logaddexp(off, prior + given_data) - np.logaddexp(off, prior + any_data)
    sign, level = power_threshold(link, symbols, blocks, rng, send)
    return {
        "told": selected * (given_data - any_data) / np.log(2),
        "soft": soft / np.log(2),
        "hard": (sign * row_power(received) >= sign * level) * soft / np.log(2),
    }


def mean_information(
    scenario: Scenario, served: int, seed: int, blocks: int
) -> dict[str, tuple[float, float]]:
    """Each kind of `information`, and the losses between them, with standard errors.

    The blocks are split among independent runs. Each fits its own threshold, because the luck of
    that fit moves the hard receiver's loss more than the luck of the scored blocks does.
    """
    link, symbols = on_off_link(scenario, served, seed, blocks), rates.data_symbols(scenario, 0)
    rng, size = np.random.default_rng(seed), math.ceil(blocks / RUNS)

    def run_means(send: Send) -> dict[str, FloatArray]:
        runs = [information(link, symbols, size, rng, send) for _ in range(RUNS)]
        return {kind: np.array([run[kind].mean() for run in runs]) for kind in runs[0]}

    bits = run_means(link.send)
    full = run_means(partial(send_on_full_link, scenario, served, link.unit))
    bits |= {
        "told − soft": bits["told"] - bits["soft"],
        "soft − hard": bits["soft"] - bits["hard"],
        "soft − hard, full link": full["soft"] - full["hard"],
    }
    return {kind: mean_and_stderr(means) for kind, means in bits.items()}


def power_threshold(
    link: OnOffLink, symbols: int, blocks: int, rng: Generator, send: Send | None = None
) -> tuple[int, float]:
    """The side (+1: louder means selected) and level of ‖x‖² that err least, on fresh blocks."""
    selected, _, received = (send or link.send)(rng, blocks, symbols)
    sign = 1 if link.gain**2 + 1 > np.dot(link.idle_noise, link.idle_chance) else -1
    return sign, least_error_threshold(row_power(received), selected, sign)


def least_error_threshold(energy: FloatArray, selected: BoolArray, sign: int) -> float:
    """The level of `energy`, (n,), that best tells the `selected` blocks from the others."""
    order = np.argsort(sign * energy)
    extra_errors = np.cumsum(np.where(selected[order], 1, -1))
    return float(energy[order][extra_errors.argmin()])
