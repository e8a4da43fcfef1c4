"""Precoded blocks of one station, and what reaches each user from them."""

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
from tddlib.engine.timeline import Timeline, pairs
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import Rule
from tddlib.receivers.pilots import clean_pilots
from tddlib.scenario import Scenario, fading_of, listeners
from tddlib.schemes import Scheme, pilots_sent
from tddlib.streams import Source


class Batch:
    """Some blocks of one precoder. R is its number of replicas, and U users hear its K beams."""

    def __init__(
        self,
        scenario: Scenario,
        drawn: Drawn,
        rule: Rule,
        replicas: int,
        streams: dict[Source, Generator],
    ) -> None:
        self.fading, self.snr = fading_of(scenario), listeners(scenario).snr
        self.estimate, self.channel, self.chunk = drawn
        self.replicas, self.streams = replicas, streams
        self.precoder, self.unconverged = rule(self.estimate, streams[Source.PRECODER])
        self.selected = served_users(self.precoder)  # (n, K)

    @cached_property
    def expected(self) -> ComplexArray:
        """The mean of G given the estimate, shape (n, 1, U, K)."""
        return self._through(self.estimate[:, None])

    @cached_property
    def effective(self) -> ComplexArray:
        """G = E^f H A of (28), shape (n, R, U, K)."""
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
        return self.turn(self.effective)

    def turn(self, effective: ComplexArray) -> ComplexArray:
        """Give a part of G, (n, R, U, K), those phases."""
        return (
            effective if self.replicas == 1 or not self.fading.circular else effective * self._turns
        )

    @cached_property
    def _turns(self) -> ComplexArray:
        n, users = self.selected.shape
        angles = self.streams[Source.REPLICA_PHASE].random((n, self.replicas - 1, users))
        turns = np.exp(2j * np.pi * np.pad(angles, ((0, 0), (1, 0), (0, 0))))
        return turns[..., :, None] * turns[..., None, :].conj()

    @cached_property
    def fresh(self) -> ComplexArray:
        """G for a new channel, less its mean, shape (n, R, U, K)."""
        rng = self.streams[Source.AGEING]
        return self._through(self.fading.forgotten.errors(rng, len(self.estimate), self.replicas))

    @cached_property
    def sight(self) -> ComplexArray:
        """G for the channel's mean, shape (n, 1, U, K)."""
        assert self.fading.mean is not None
        return (np.sqrt(self.snr)[:, None] * self.fading.mean @ self.precoder)[:, None]

    def leak(self, forgotten: bool = False) -> FloatArray:
        """The mean power that comes through the error, or through a new channel: (n, 1, U)."""
        fading = self.fading.forgotten if forgotten else self.fading
        return (self.snr * fading.leak(self.precoder))[:, None]

    def _through(self, channels: ComplexArray) -> ComplexArray:
        n, replicas, users, antennas = channels.shape
        product = channels.reshape(n, -1, antennas) @ self.precoder
        return scale_rows(product.reshape(n, replicas, users, -1), np.sqrt(self.snr))


def replicas_of(scenario: Scenario, precoder: Precoder) -> int:
    """R. A stored channel has only its own error."""
    return precoder.replicas if fading_of(scenario).gaussian else 1


class Reception(NamedTuple):
    """What a station sends. If channels age, `gain` and `power` end in an axis of parts."""

    selected: BoolArray  # (n, K)
    gain: ComplexArray  # of its own users, (n, R, K)
    power: FloatArray  # at all users, (n, R, U)
    pilots: ComplexArray  # before noise, (n, R, U, τ^f); empty if there are none


def receive(batch: Batch, scheme: Scheme, timeline: Timeline | None) -> Reception:
    """The users' side of a batch."""
    count, own = pilots_sent(scheme), batch.fading.own
    # With no pilots the rate is linear in g and |g|², so the error is averaged exactly.
    averaged = not count and not scheme.upper_bound and batch.fading.gaussian
    effective = batch.turned if count else batch.expected if averaged else batch.effective
    leak = batch.leak() if averaged else 0
    if timeline is None:
        gain, power = diagonal(effective[..., own, :]).copy(), row_power(effective) + leak
    else:
        parts = [effective - batch.sight if timeline.sight else effective]
        parts += [] if averaged else [batch.turn(batch.fresh) if count else batch.fresh]
        parts += [np.broadcast_to(batch.sight, effective.shape).copy()] if timeline.sight else []
        real = [part.view(np.float64) for part in parts]
        powers = [np.einsum("...i,...i->...", real[i], real[j]) for i, j in pairs(len(parts))]
        powers[0] += leak
        if not scheme.upper_bound:
            powers.append(np.broadcast_to(batch.leak(forgotten=True), powers[0].shape))
        gain = np.stack([diagonal(part[..., own, :]) for part in parts], axis=-1)
        power = np.stack(powers, axis=-1)
        if count:
            effective = np.einsum("inruk,ui->nruk", parts, timeline.at_pilots[0])
    pilots = clean_pilots(effective, count) if count else effective[..., :0].copy()
    return Reception(batch.selected, gain, power, pilots)
