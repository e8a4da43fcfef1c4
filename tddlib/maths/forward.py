"""The forward link: what a precoder leaves the users, and the pilots they get (II and IV-B)."""

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray, diagonal, row_power, scale_rows


def forward_link(
    channel: ComplexArray, sent: ComplexArray, forward_snr: FloatArray, noise: ComplexArray
) -> ComplexArray:
    """(1): x^f = √ρ^f H s^f + z^f. H is (..., K, M); S symbols, (..., M, S), give (..., K, S)."""
    return effective_channel(channel, sent, forward_snr) + noise


def effective_channel(
    channel: ArrayLike, precoder: ArrayLike, forward_snr: ArrayLike
) -> ComplexArray:
    """G = E^f H A of (1) and (28), shape (..., K, N). The users receive G q plus noise.

    Entry (k, i) is the gain from beam i to user k. `channel` is (..., K, M), `precoder` is
    (..., M, N), usually with N = K, and `forward_snr` is linear.

    >>> effective_channel([[1, 0], [1, 1]], precoder=[[0.6, 0], [0, 0.8]], forward_snr=100).real
    array([[6., 0.],
           [6., 8.]])
    """
    h = given.matrices("channel", channel, "KM")
    a = given.matrices("precoder", precoder, "MN", M=h.shape[-1])
    snr = given.per_user("forward_snr", forward_snr, h.shape[-2])
    given.common_shape(channel=h.shape[:-2], precoder=a.shape[:-2])

    return scale_rows(np.ascontiguousarray(h @ a), np.sqrt(snr))


def gain_and_power(effective: ArrayLike) -> tuple[ComplexArray, FloatArray]:
    """Each user's own gain g_kk of (30), and all the power that it receives, Σ_i |g_ki|².

    `effective` is G, (..., K, K), and both results are (..., K). The noise's power is the unit.

    >>> gain, power = gain_and_power([[6, 0], [6, 8]])
    >>> gain.real, power
    (array([6., 8.]), array([ 36., 100.]))
    """
    g = given.matrices("effective", effective, "KN")
    if g.shape[-1] != g.shape[-2]:
        raise ValueError(f"effective has shape {g.shape}: expected (..., K, K), a beam a user")

    return diagonal(g).copy(), row_power(g)


def forward_pilots(count: int, users: int) -> FloatArray:
    """The τ^f = `count` vectors q_p of Section IV-B, as columns: shape (K, τ^f).

    User k sends √τ^f on pilot k mod τ^f, so the pilots have the data's mean power. They pass
    through the precoder: the users receive `G @ forward_pilots(count, users)` plus noise.

    >>> forward_pilots(count=2, users=3) ** 2
    array([[2., 0.],
           [0., 2.],
           [2., 0.]])
    """
    count, users = given.count("count", count, least=0), given.count("users", users)

    return np.sqrt(count) * (pilot_groups(users, count)[:, None] == np.arange(count))


def pilot_groups(users: int, count: int) -> IntArray:
    """The pilot that each user shares, k mod τ^f, shape (K,)."""
    return np.arange(users) % max(count, 1)
