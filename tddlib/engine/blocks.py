"""Precoded blocks, and what each user gets and hears in them."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    diagonal,
    row_power,
    scale_rows,
    served_users,
)
from tddlib.channels.fading import Drawn
from tddlib.draws import drawn_batches
from tddlib.engine import progress
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import Rule
from tddlib.receivers.pilots import Heard, receive_pilots, summarise
from tddlib.scenario import Scenario, fading_of
from tddlib.schemes import Scheme, pilots_sent, precoder_of
from tddlib.streams import Source, Stage, stream

DOING = {Stage.FIT: "fitting receivers", Stage.REPORT: "scoring"}


class Batch:
    """Some blocks of one precoder. R is its number of replicas."""

    def __init__(
        self,
        scenario: Scenario,
        drawn: Drawn,
        rule: Rule,
        replicas: int,
        streams: dict[Source, Generator],
    ) -> None:
        self.fading, self.snr = fading_of(scenario), scenario.forward_snr
        self.estimate, self.channel, self.chunk = drawn
        self.replicas, self.streams = replicas, streams
        self.precoder, self.unconverged = rule(self.estimate, streams[Source.PRECODER])
        self.selected = served_users(self.precoder)  # (n, K)

    @cached_property
    def expected(self) -> ComplexArray:
        """The mean of G given the estimate, shape (n, 1, K, K)."""
        return self._through(self.estimate[:, None])

    @cached_property
    def effective(self) -> ComplexArray:
        """G = E^f H A of (28), shape (n, R, K, K)."""
        if self.channel is not None:
            return self._through(self.channel[:, None])
        n, extra = len(self.estimate), self.replicas - 1
        errors = self.fading.errors(self.streams[Source.ERROR], n, 1)
        if extra:
            more = self.fading.errors(self.streams[Source.REPLICA_ERROR], n, extra)
            errors = np.concatenate([errors, more], axis=1)
        errors += self.estimate[:, None]
        return self._through(errors)

    @cached_property
    def turned(self) -> ComplexArray:
        """`effective`, with fresh phases in each replica after the first, if the model allows.

        Turning a user's channel by a phase then gives an equally likely block, whose
        precoder is the same but for that phase. Only pilots can tell the two apart.
        """
        n, replicas, users, _ = self.effective.shape
        if replicas == 1 or not self.fading.circular:
            return self.effective
        angles = self.streams[Source.REPLICA_PHASE].random((n, replicas - 1, users))
        turns = np.exp(2j * np.pi * np.pad(angles, ((0, 0), (1, 0), (0, 0))))
        return self.effective * (turns[..., :, None] * turns[..., None, :].conj())

    def _through(self, channels: ComplexArray) -> ComplexArray:
        n, replicas, users, antennas = channels.shape
        product = channels.reshape(n, -1, antennas) @ self.precoder
        return scale_rows(product.reshape(n, replicas, users, users), np.sqrt(self.snr))


def replicas_of(scenario: Scenario, precoder: Precoder) -> int:
    """R. A stored channel has only its own error."""
    return precoder.replicas if fading_of(scenario).gaussian else 1


def batches(
    scenario: Scenario, precoder: Precoder, rule: Rule, seed: int, stage: Stage, draws: int
) -> Iterator[Batch]:
    """A stage's blocks. Every precoder meets the same channels."""
    streams = {source: stream(seed, stage, source) for source in Source}
    replicas = replicas_of(scenario, precoder)
    progress.begin(f"{DOING.get(stage, 'choosing')}, training {scenario.training}", draws)
    for drawn in drawn_batches(scenario, seed, stage, draws, replicas):
        yield Batch(scenario, drawn, rule, replicas, streams)
        progress.advance(len(drawn.estimate))


class Samples(NamedTuple):
    """What each user gets and hears, each of shape (n, R, K)."""

    gain: ComplexArray
    power: FloatArray
    listening: BoolArray  # False where a user is told that it is not selected
    heard: Heard | None  # None with no pilots


def observe(batch: Batch, scheme: Scheme, rng: Generator) -> Samples:
    """The users' side of a batch. `rng` gives the noise on their pilots."""
    if pilots_sent(scheme):
        effective = batch.turned
        heard = summarise(receive_pilots(effective, scheme.forward_pilots, rng))
        power = row_power(effective)
    elif scheme.upper_bound or not batch.fading.gaussian:
        effective, heard = batch.effective, None
        power = row_power(effective)
    else:  # the rate is then linear in g and |g|², so the error is averaged exactly
        effective, heard = batch.expected, None
        power = row_power(effective) + (batch.snr * batch.fading.leak(batch.precoder))[:, None]
    gain = diagonal(effective).copy()
    listening = batch.selected[:, None] | (not (scheme.told and precoder_of(scheme).selects))
    return Samples(gain, power, np.broadcast_to(listening, gain.shape), heard)
