"""Precoded blocks, and what each user gets and hears in them."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.arrays import BoolArray, ComplexArray, FloatArray, diagonal, row_power, served_users
from tddlib.channel import Source, Stage, draw_errors, estimate_batches, stream
from tddlib.pilots import Heard, receive_pilots, summarise
from tddlib.precoders.base import Precoder
from tddlib.scenario import Scenario, error_leak
from tddlib.schemes import Scheme, pilots_sent, precoder_of


class Batch:
    """Some blocks of one precoder. R is its number of replicas."""

    def __init__(
        self,
        scenario: Scenario,
        estimate: ComplexArray,
        precoded: tuple[ComplexArray, int],
        replicas: int,
        streams: dict[Source, Generator],
    ) -> None:
        self.scenario, self.estimate = scenario, estimate
        self.replicas, self.streams = replicas, streams
        self.precoder, self.unconverged = precoded
        self.selected = served_users(self.precoder)  # (n, K)

    @cached_property
    def expected(self) -> ComplexArray:
        """The mean of G given the estimate, shape (n, 1, K, K)."""
        return self._through(self.estimate[:, None])

    @cached_property
    def effective(self) -> ComplexArray:
        """G = E^f H A of (28), shape (n, R, K, K)."""
        n, extra = len(self.estimate), self.replicas - 1
        errors = draw_errors(self.scenario, self.streams[Source.ERROR], n, 1)
        first = self._through(self.estimate[:, None] + errors)
        if not extra:
            return first
        errors = draw_errors(self.scenario, self.streams[Source.REPLICA_ERROR], n, extra)
        # Turning a user's channel by a phase gives an equally likely block, whose
        # precoder is the same but for that phase.
        angles = self.streams[Source.REPLICA_PHASE].random((n, extra, self.scenario.users))
        turns = np.exp(2j * np.pi * angles)
        others = self._through(self.estimate[:, None] + errors)
        others *= turns[..., :, None] * turns[..., None, :].conj()
        return np.concatenate([first, others], axis=1)

    def _through(self, channels: ComplexArray) -> ComplexArray:
        n, replicas, users, antennas = channels.shape
        product = (channels.reshape(n, -1, antennas) @ self.precoder).reshape(
            n, replicas, users, -1
        )
        return product * np.sqrt(self.scenario.forward_snr)[:, None]


def batches(
    scenario: Scenario, precoder: Precoder, served: int | None, seed: int, stage: Stage, draws: int
) -> Iterator[Batch]:
    """A stage's blocks. Every precoder meets the same channels."""
    rule = precoder.rule(scenario, served, seed)
    streams = {source: stream(seed, stage, source) for source in Source}
    for estimate in estimate_batches(scenario, seed, stage, draws, precoder.replicas):
        precoded = rule(estimate, streams[Source.PRECODER])
        yield Batch(scenario, estimate, precoded, precoder.replicas, streams)


class Samples(NamedTuple):
    """What each user gets and hears, each of shape (n, R, K)."""

    gain: ComplexArray
    power: FloatArray
    own: ComplexArray
    others: FloatArray
    listening: BoolArray  # False where a user is told that it is not selected


def observe(batch: Batch, scheme: Scheme, rng: Generator) -> Samples:
    """The users' side of a batch. `rng` gives the noise on their pilots."""
    leak: FloatArray
    if scheme.forward_pilots or scheme.upper_bound:
        effective, leak = batch.effective, np.zeros(1)
    else:  # the rate is then linear in g and |g|², so the error is averaged exactly
        effective, leak = batch.expected, error_leak(batch.scenario)
    gain, power = diagonal(effective).copy(), row_power(effective) + leak
    if pilots_sent(scheme):
        heard = summarise(receive_pilots(effective, scheme.forward_pilots, rng))
    else:
        heard = Heard(np.zeros_like(gain), np.zeros_like(power))
    listening = batch.selected[:, None] | (not (scheme.told and precoder_of(scheme).selects))
    return Samples(gain, power, *heard, np.broadcast_to(listening, gain.shape))
