"""Precoded blocks, and their effective channel G = E^f H A of (28)."""

from functools import cached_property

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, diagonal, scale_rows, served_users
from tddlib.fading import Fading
from tddlib.precoders.scaling import Rule
from tddlib.streams import Source, Streams


class Batch:
    """n estimates, precoded. Each meets R estimation errors, its replicas; `snr` is ρ^f, (K,)."""

    def __init__(
        self,
        fading: Fading,
        snr: FloatArray,
        estimate: ComplexArray,
        rule: Rule,
        streams: Streams,
        replicas: int = 1,
    ) -> None:
        self.fading, self.snr, self.estimate = fading, snr, estimate
        self.streams, self.replicas = streams, replicas
        self.precoder, self.unconverged = rule(estimate, streams[Source.PRECODER])
        self.selected = served_users(self.precoder)  # (n, K)

    def through(self, channels: ComplexArray) -> ComplexArray:
        """E^f H A, from channels (n, R, K, M) to (n, R, K, K)."""
        n, replicas, users, antennas = channels.shape
        product = channels.reshape(n, -1, antennas) @ self.precoder
        return scale_rows(product.reshape(n, replicas, users, -1), np.sqrt(self.snr))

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

    def turn(self, effective: ComplexArray) -> ComplexArray:
        """Give the users fresh phases in each replica after the first, if the model allows.

        That makes an equally likely block, whose precoder is the same but for those phases.
        Only pilots can tell the two apart.
        """
        return effective * self._turns if self.replicas > 1 and self.fading.circular else effective

    @cached_property
    def turned(self) -> ComplexArray:
        """`effective`, turned."""
        return self.turn(self.effective)

    @cached_property
    def _turns(self) -> ComplexArray:
        n, users = self.selected.shape
        angles = self.streams[Source.REPLICA_PHASE].random((n, self.replicas - 1, users))
        turns = np.exp(2j * np.pi * np.pad(angles, ((0, 0), (1, 0), (0, 0))))
        return turns[..., :, None] * turns[..., None, :].conj()
