"""The reverse pilots, and the base station's estimate of the channel (Sections II and III-A)."""

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import ComplexArray, FloatArray, hermitian


def reverse_pilots(training: int, users: int) -> ComplexArray:
    """What the users send, √τ^r Ψ† of Section III-A: one row each, shape (K, τ^r).

    The rows are orthogonal, and each symbol has unit power. They come from the Fourier matrix.

    >>> reverse_pilots(training=2, users=2).real
    array([[ 1.,  1.],
           [ 1., -1.]])
    """
    training, users = given.count("training", training), given.count("users", users)
    if training < users:
        raise ValueError(
            f"training = {training} is less than users = {users}: orthogonal pilots need "
            "training >= users (Remark 4)"
        )
    turns = np.outer(np.arange(users), np.arange(training)) / training
    return np.exp(-2j * np.pi * turns)


def reverse_link(
    channel: ArrayLike, sent: ArrayLike, reverse_snr: ArrayLike, noise: ArrayLike
) -> ComplexArray:
    """(2): what the antennas receive, Hᵀ E^r s + z, shape (..., M, S).

    `channel` is (..., K, M), and the users send S symbols, (..., K, S). `reverse_snr` is linear.
    In the paper's model the `noise`, (..., M, S), has independent CN(0, 1) entries.

    >>> reverse_link([[1, 3]], sent=[[1]], reverse_snr=4, noise=[[0], [0.5]]).real
    array([[2. ],
           [6.5]])
    """
    h = given.matrices("channel", channel, "KM")
    users, antennas = h.shape[-2:]
    s = given.matrices("sent", sent, "KS", K=users)
    z = given.matrices("noise", noise, "MS", M=antennas, S=s.shape[-1])
    snr = given.per_user("reverse_snr", reverse_snr, users)
    given.common_shape(channel=h.shape[:-2], sent=s.shape[:-2], noise=z.shape[:-2])

    return h.mT @ (np.sqrt(snr)[:, None] * s) + z


def mmse_estimate(received: ArrayLike, pilots: ArrayLike, reverse_snr: ArrayLike) -> ComplexArray:
    """(3): the minimum mean-square error estimate Ĥ, shape (..., K, M).

    `received` is Y, (..., M, τ^r), and `pilots` is what `reverse_pilots` gives, (K, τ^r).
    `reverse_snr` is linear.

    >>> mmse_estimate([[2], [6]], pilots=[[1]], reverse_snr=4).real
    array([[0.8, 2.4]])
    """
    sent = orthogonal_pilots(pilots)
    users, training = sent.shape
    y = given.matrices("received", received, "Mτ", τ=training)
    snr = given.per_user("reverse_snr", reverse_snr, users)

    scale = np.sqrt(snr * training) / (1 + snr * training)
    return scale[:, None] * despread(y, sent)


def despread(received: ComplexArray, pilots: ComplexArray) -> ComplexArray:
    """Ψᵀ Yᵀ, shape (..., K, M). Row k is √(ρ_k^r τ^r) h_k in unit noise, with no other user."""
    return (pilots.conj() / np.sqrt(pilots.shape[1])) @ received.mT


def error_variance(reverse_snr: ArrayLike, training: ArrayLike) -> FloatArray:
    """The variance of an entry of the error H − Ĥ of (3), which is 1 / (1 + ρ^r τ^r).

    An entry of Ĥ has the rest of the channel's unit variance. `reverse_snr` is linear, `training`
    is in symbols, and their shapes broadcast.

    >>> error_variance([0.25, 1], training=4)
    array([0.5, 0.2])
    """
    snr, length = given.amounts("reverse_snr", reverse_snr), given.amounts("training", training)
    given.broadcast(reverse_snr=snr, training=length)

    return 1 / (1 + snr * length)


def orthogonal_pilots(pilots: ArrayLike) -> ComplexArray:
    """The pilots, (K, τ^r); or ValueError, if (3) does not hold for them."""
    sent = given.matrices("pilots", pilots, "Kτ")
    identity = np.eye(sent.shape[-2])
    if sent.ndim > 2 or not np.allclose(
        sent @ hermitian(sent) / sent.shape[1], identity, atol=1e-5
    ):
        raise ValueError(
            f"pilots has shape {sent.shape}, but (3) needs one (K, τ) matrix whose rows are "
            "orthogonal, with unit power in each symbol: reverse_pilots gives one"
        )
    return sent
