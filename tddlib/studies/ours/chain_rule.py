"""What each data symbol of a block carries, once those before it are decoded.

That is I(q_t; x_1 … x_S | q_1 … q_{t−1}). By the chain rule, these add up to the block's I(q; x).
"""

import numpy as np

from tddlib import maths
from tddlib.extensions.joint.mixture import Decoded, Mixture, States, Unknown, log_density
from tddlib.maths.arrays import (
    ComplexArray,
    FloatArray,
    diagonal,
    mean_and_stderr,
    row_power,
    squared,
)
from tddlib.maths.rates import capacity
from tddlib.plumbing.streams import rayleigh
from tddlib.scenario import Scenario, user_classes
from tddlib.schemes import Scheme
from tddlib.studies.paper.symbol_level import Link


def symbol_losses(
    mixture: Mixture, true: States, sent: ComplexArray, received: ComplexArray
) -> FloatArray:
    """The bits that each symbol loses against a user who knows its state. Blocks are (n, S).

    A symbol scores log Q(x | q_1 … q_t) / Q(x | q_1 … q_{t−1}), under the mixture Q or the truth.
    """
    symbols, behind = sent.shape[1], []
    for done in range(symbols + 1):
        q, x = sent[:, :done], received[:, :done]
        decoded = Decoded(done, row_power(x), (x * q.conj()).sum(axis=1), row_power(q))
        unknown = Unknown(symbols - done, row_power(received[:, done:]))
        behind.append(log_density(true, decoded, unknown) - mixture.log_density(decoded, unknown))
    return np.diff(behind, axis=0).T / np.log(2)


def zf_symbol_rates(scenario: Scenario, blocks: int, seed: int) -> list[dict[str, float]]:
    """For ZF on equal users, a row for each data symbol. Rates are gross sums over the users.

    `known` is Theorem 5's rate on the same blocks, and `loss` is what the symbol carries less.
    The users share the states of as many other blocks.
    """
    if user_classes(scenario).any():
        raise ValueError("the users share their states here, so they must be equal")
    link, rng = Link(scenario, Scheme.named("ZF"), seed), np.random.default_rng(seed)

    def send() -> tuple[States, ComplexArray, ComplexArray]:
        data = rayleigh(rng, blocks, scenario.users, link.symbols)
        got = link.send(*link.precode(blocks, rng), data, rng)
        gain, power = diagonal(got.effective).ravel(), row_power(got.effective).ravel()
        states = States(gain, maths.effective_noise(gain, power), np.zeros_like(gain))
        return states, data.reshape(len(gain), -1), got.received.reshape(len(gain), -1)

    mixture = Mixture.of(send()[0])
    true, sent, received = send()
    losses = symbol_losses(mixture, true, sent, received).reshape(blocks, scenario.users, -1)
    known = capacity(squared(true.gain) / true.noise).sum() / blocks
    by_symbol = map(mean_and_stderr, losses.sum(axis=1).T)
    return [
        {"symbol": place, "known": float(known), "loss": float(loss), "loss_stderr": float(stderr)}
        for place, (loss, stderr) in enumerate(by_symbol, 1)
    ]
