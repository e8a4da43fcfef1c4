"""One step of the SVH iteration, (23) to (25), and of its sampled form, (27) (Section IV-A).

The paper has one SNR and no weights. Here each user's row of H is scaled by √ρ_k^f, which makes
σ² = 1, and Δ_k and D_k are scaled by w_k. The sums run over the K users, and T has H†.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import (
    ComplexArray,
    FloatArray,
    diagonal,
    hermitian,
    row_power,
    squared,
    unit_power,
)


def svh_step(
    channel: ArrayLike, precoder: ArrayLike, forward_snr: ArrayLike, weights: ArrayLike = 1.0
) -> ComplexArray:
    """(23) to (25): the next precoder of the SVH iteration, at unit power, shape (..., M, K).

    `channel` is (..., K, M), the present `precoder` is (..., M, K), and `forward_snr` is linear.

    >>> svh_step([[3, 4]], precoder=[[1], [0]], forward_snr=10).real  # one user: maximum ratio
    array([[0.6],
           [0.8]])
    """
    channels = given.matrices("channel", channel, "KM")[..., None, :, :]
    return mod_svh_step(channels, precoder, forward_snr, weights)


def mod_svh_step(
    channels: ArrayLike, precoder: ArrayLike, forward_snr: ArrayLike, weights: ArrayLike = 1.0
) -> ComplexArray:
    """(27): the next precoder of Mod-SVH, at unit power, shape (..., M, K).

    `channels` holds the L samples Ĥ + H̃^(i), (..., L, K, M). The rest are as for `svh_step`.

    >>> mod_svh_step([[[1, 1]], [[1, -1]]], precoder=[[1], [0]], forward_snr=10).real
    array([[1.],
           [0.]])
    """
    h, w = scaled_samples(channels, forward_snr, weights)
    a = given.matrices("precoder", precoder, "MK", K=h.shape[-2], M=h.shape[-1])
    given.common_shape(channels=h.shape[:-3], precoder=a.shape[:-2])

    delta, d = multipliers(received(h, unit_power(a)[..., None, :, :]), w)
    v, t = linear_system(h, delta, d)
    return solve(v.sum(axis=-3), t.sum(axis=-3))


class Received(NamedTuple):
    """What the users receive under a precoder of unit power. Each array is (..., K)."""

    own: np.ndarray  # (HA)_kk
    signal: FloatArray  # b_k
    noise: FloatArray  # c_k: the noise and the interference


def received(h: ComplexArray, a: ComplexArray) -> Received:
    """(HA)_kk, b and c, from H, (..., K, M), and A, (..., M, K)."""
    gains = h @ a
    own = diagonal(gains)
    b = squared(own)
    return Received(own, b, 1 + (row_power(gains) - b))


def multipliers(now: Received, weights: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """The diagonals of Δ, (23), and of D, (24), each (..., K)."""
    own, b, c = now
    return weights / c * own, weights / c * b / (b + c)


def linear_system(
    h: ComplexArray, delta: ComplexArray, d: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """V = Tr(D) I + H†DH, (..., M, M), and T = H†Δ, (..., M, K). Then (25) is A = V⁻¹T."""
    beams = hermitian(h)
    v = beams * d[..., None, :] @ h
    np.einsum("...ii->...i", v)[...] += d.sum(axis=-1, keepdims=True)
    return v, beams * delta[..., None, :]


def solve(v: ComplexArray, t: ComplexArray) -> ComplexArray:
    """A = V⁻¹T of (25) and (27), at unit power."""
    try:
        return unit_power(np.linalg.solve(v, t))
    except np.linalg.LinAlgError:
        raise ValueError("no beam reaches its user, so the iteration cannot move") from None


def scaled_samples(
    channels: ArrayLike, forward_snr: ArrayLike, weights: ArrayLike
) -> tuple[ComplexArray, FloatArray]:
    """The samples with row k scaled by √ρ_k^f, (..., L, K, M); and the weights, (K,), up to 1."""
    h = given.matrices("channels", channels, "LKM")
    snr = given.per_user("forward_snr", forward_snr, h.shape[-2])
    w = given.some_weight(weights, h.shape[-2])
    return np.sqrt(snr)[:, None] * h, w / w.max()
