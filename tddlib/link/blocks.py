"""Precoded blocks, and their effective channel G = E^f H A of (28)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tddlib import maths
from tddlib.fading import Fading
from tddlib.maths.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    diagonal,
    served_users,
)
from tddlib.plumbing.streams import Source, Streams


@dataclass(eq=False)
class Batch:
    """n blocks, precoded. Each estimate meets R estimation errors, its replicas."""

    fading: Fading
    snr: FloatArray  # ρ^f, (K,)
    estimate: ComplexArray  # (n, K, M)
    precoder: ComplexArray  # (n, M, K)
    unconverged: int  # blocks on which an iterative precoder gave up
    streams: Streams
    replicas: int = 1
    # Whether turning a user's channel only turns its beam: in all blocks, or in each, (n,).
    any_phase: bool | BoolArray = False
    # What the scheme took, (n, K, M), and the precoder that it made, before any calibration error.
    source: tuple[ComplexArray, ComplexArray] | None = None

    @cached_property
    def selected(self) -> BoolArray:
        """The users who have a beam, shape (n, K)."""
        return served_users(self.precoder)

    def through(self, channels: ComplexArray) -> ComplexArray:
        """E^f H A, from channels (n, R, K, M) to (n, R, K, K)."""
        n, replicas, users, antennas = channels.shape
        rows = channels.reshape(n, -1, antennas)  # one product serves all of a block's replicas
        effective = maths.effective_channel(rows, self.precoder, np.tile(self.snr, replicas))
        return effective.reshape(n, replicas, users, -1)

    def gain(self, effective: ComplexArray) -> ComplexArray:
        """g_kk, shape (n, R, K)."""
        return diagonal(effective).copy()

    @cached_property
    def effective(self) -> ComplexArray:
        """G, with H = Ĥ + H̃. Shape (n, R, K, K)."""
        n, extra = len(self.estimate), self.replicas - 1
        errors = self.fading.errors(self.streams[Source.ERROR], n, 1)
        if extra:  # from a stream of their own, so that all schemes share the first
            more = self.fading.errors(self.streams[Source.REPLICA_ERROR], n, extra)
            errors = np.concatenate([errors, more], axis=1)
        errors += self.estimate[:, None]
        return self.through(errors)

    @cached_property
    def expected(self) -> ComplexArray:
        """The mean of G given the estimate, shape (n, 1, K, K)."""
        return self.through(self.estimate[:, None])

    @cached_property
    def leak(self) -> FloatArray:
        """The mean power that the error adds to each row of `expected`, shape (n, 1, K)."""
        return (self.snr * self.fading.leak(self.precoder))[:, None]

    def randomise_phases(self, effective: ComplexArray) -> ComplexArray:
        """Give the users fresh phases in each replica after the first, if the model allows.

        That makes an equally likely block, whose precoder is the same but for those phases.
        Only pilots can tell the two apart.
        """
        turned = self.replicas > 1 and np.any(self.any_phase)
        return effective * self._turns if turned else effective

    @cached_property
    def phase_randomised(self) -> ComplexArray:
        """`effective`, after `randomise_phases`."""
        return self.randomise_phases(self.effective)

    @cached_property
    def _turns(self) -> ComplexArray:
        n, users = self.selected.shape
        angles = self.streams[Source.REPLICA_PHASE].random((n, self.replicas - 1, users))
        angles *= np.reshape(self.any_phase, (-1, 1, 1))
        turns = np.exp(2j * np.pi * np.pad(angles, ((0, 0), (1, 0), (0, 0))))
        return turns[..., :, None] * turns[..., None, :].conj()
