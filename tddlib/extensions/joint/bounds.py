"""The two bounds on a block's mutual information, from one simulated block each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.extensions.joint.mixture import (
    Decoded,
    Evidence,
    Mixture,
    Pilot,
    States,
    Unknown,
    log_density,
)
from tddlib.maths.arrays import ComplexArray, FloatArray, squared
from tddlib.plumbing.streams import rayleigh


class Blocks(NamedTuple):
    """Simulated blocks of Gaussian symbols. The arrays have the shape of their states."""

    symbols: int
    received: FloatArray  # Σ |x|²
    match: ComplexArray  # Σ x q*
    sent: FloatArray  # Σ |q|²
    pilot: ComplexArray  # as it would be received

    def of_user(self, user: int) -> "Blocks":
        """From (n, U) to (n,)."""
        sums = self.received[:, user], self.match[:, user], self.sent[:, user]
        return Blocks(self.symbols, *sums, self.pilot[:, user])


def send(states: States, symbols: int, rngs: Sequence[Generator]) -> Blocks:
    """Draw the sums over `symbols` symbols from their exact law. It takes three generators.

    The noise splits into its part along q and the rest, which has one dimension fewer.
    """
    shape = states.gain.shape
    sent, rest = rngs[0].gamma(symbols, size=shape), rngs[1].gamma(symbols - 1, size=shape)
    along, pilot_noise = np.moveaxis(rayleigh(rngs[2], *shape, 2), -1, 0)
    match = states.gain * sent + np.sqrt(states.noise * sent) * along
    received = squared(match) / sent + states.noise * rest
    return Blocks(symbols, received, match, sent, states.pilot + pilot_noise)


def losses(
    mixture: Mixture, true: States, blocks: Blocks, piloted: bool
) -> tuple[FloatArray, FloatArray]:
    """What one user loses for not knowing its state, in bits a block: at most, and at least.

    Each is (n,), and bounds the loss in the mean. A user who knew its state would get
    ln p(x | q) / p(x), whose mean is Theorem 5's. Taking the loss against that, on the same
    symbols, leaves little variance.

    The bound from below on the information is ln Q(x | q) / Q(x). That from above gives Q(x | q)
    the block's true state too, as one of L + 1.
    """
    pilot: list[Evidence] = [Pilot(blocks.pilot)] if piloted else []
    decoded: list[Evidence] = [
        Decoded(blocks.symbols, blocks.received, blocks.match, blocks.sent),
        *pilot,
    ]
    unknown: list[Evidence] = [Unknown(blocks.symbols, blocks.received), *pilot]
    true_given_data = log_density(true, *decoded)
    known = true_given_data - log_density(true, *unknown)

    given_data, alone = mixture.log_density(*decoded), mixture.log_density(*unknown)
    below = given_data - alone
    with_true = np.logaddexp(given_data + np.log(mixture.drawn), true_given_data)
    above = with_true - np.log(mixture.drawn + 1) - (alone - mixture.log_total)
    return (known - below) / np.log(2), (known - above) / np.log(2)
