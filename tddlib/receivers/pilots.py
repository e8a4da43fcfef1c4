"""Forward pilots (Section IV-B), and what a user keeps of them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray, row_power, squared
from tddlib.maths.forward import forward_pilots, pilot_groups
from tddlib.plumbing.streams import rayleigh


class ReceivedPilots(NamedTuple):
    """A user's own pilot as received, and the summed power of the other groups' pilots.

    Those hold interference alone, so their phases say nothing of the user's gain.
    """

    own: ComplexArray
    others: FloatArray


def pilot_symbols(users: int, count: int) -> FloatArray:
    """`maths.forward_pilots` without those beyond the K-th, which are silent: (K, min(τ^f, K))."""
    return forward_pilots(count, users)[:, :users]


def clean_pilots(effective: ComplexArray, count: int) -> ComplexArray:
    """The pilots at each user, before noise: G, (..., K, K), to (..., K, min(τ^f, K))."""
    if not count:
        return effective[..., :0].copy()
    users = effective.shape[-1]
    if count >= users:  # each has its own
        return np.sqrt(count) * effective
    clean = effective.reshape(-1, users) @ pilot_symbols(users, count)
    return clean.reshape(*effective.shape[:-1], -1)


def receive_pilots(effective: ComplexArray, count: int, rng: Generator) -> ComplexArray:
    """x^p for every user: G, (..., K, K), to (..., K, min(τ^f, K)), with noise."""
    clean = clean_pilots(effective, count)
    return clean + rayleigh(rng, *clean.shape)


def summarise(received: ComplexArray, groups: IntArray | None = None) -> ReceivedPilots:
    """Reduce each user's pilots, (..., K, τ^f), to two arrays (..., K). See `pilot_groups`."""
    users, count = received.shape[-2:]
    own = received[..., np.arange(users), pilot_groups(users, count) if groups is None else groups]
    return ReceivedPilots(own, np.maximum(row_power(received) - squared(own), 0))
