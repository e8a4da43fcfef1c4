"""One step of the SVH iteration, (23) to (25), and of its sampled form, (27) (Section IV-A).

The paper has one SNR and no weights. Here each user's row of H is scaled by √ρ_k^f, which makes
σ² = 1, and Δ_k and D_k are scaled by w_k. The sums run over the K users, and T has H†.

`rows` is (..., K, L, M): L samples of each user's scaled row. SVH is the case L = 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import ComplexArray, FloatArray, hermitian, row_power, squared, unit_power
from tddlib.maths.rates import capacity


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

    >>> abs(mod_svh_step([[[1, 1]], [[1, -1]]], precoder=[[1], [0]], forward_snr=10)).round(9)
    array([[1.],
           [0.]])
    """
    rows, w = scaled_samples(channels, forward_snr, weights)
    a = given.matrices("precoder", precoder, "MK", K=rows.shape[-3], M=rows.shape[-1])
    given.common_shape(channels=rows.shape[:-3], precoder=a.shape[:-2])

    return step(rows, unit_power(a), w)


def step(rows: ComplexArray, a: ComplexArray, weights: FloatArray) -> ComplexArray:
    """(23) to (27): the precoder that follows A. Both are (..., M, K), at unit power."""
    delta, d = multipliers(received(rows, a), weights)
    return solve(*linear_system(rows, delta, d))


class Received(NamedTuple):
    """What the users receive under a precoder of unit power. Each array is (..., K, L)."""

    own: np.ndarray  # (HA)_kk
    signal: FloatArray  # b_k
    noise: FloatArray  # c_k: the noise and the interference

    def objective(self, weights: FloatArray) -> FloatArray:
        """R(Ĥ, A) of Section IV-A, the mean sum rate over the samples, in bit/symbol: (...)."""
        return capacity(self.signal / self.noise).mean(axis=-1) @ weights


def received(rows: ComplexArray, a: ComplexArray) -> Received:
    """(HA)_kk, b and c in each sample, for the precoder A, (..., M, K)."""
    gains = stacked(rows) @ a
    gains = gains.reshape(*gains.shape[:-2], *rows.shape[-3:-1], a.shape[-1])
    own = np.einsum("...klk->...kl", gains).copy()
    b = squared(own)
    return Received(own, b, 1 + (row_power(gains) - b))


def multipliers(now: Received, weights: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """The diagonals of Δ, (23), and of D, (24), in each sample: (..., K, L)."""
    own, b, c = now
    w = weights[:, None]
    return w / c * own, w / c * b / (b + c)


def linear_system(
    rows: ComplexArray, delta: np.ndarray, d: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """V = Σ Tr(D) I + H†DH, (..., M, M), and T = Σ H†Δ, (..., M, K). The sums are over samples."""
    dh = (d[..., None] * np.ascontiguousarray(rows).view(float)).view(complex)  # DH, with D real
    v = stacked(np.conjugate(dh, out=dh)).mT @ stacked(rows)
    np.einsum("...ii->...i", v)[...] += d.sum(axis=(-2, -1))[..., None]
    return v, hermitian((delta.conj()[..., None, :] @ rows)[..., 0, :])  # T is (Δ†H)†


def solve(v: ComplexArray, t: ComplexArray) -> ComplexArray:
    """A = V⁻¹T of (25) and (27), at unit power."""
    try:
        return unit_power(np.linalg.solve(v, t))
    except np.linalg.LinAlgError:
        raise ValueError("no beam reaches its user, so the iteration cannot move") from None


def scaled_samples(
    channels: ArrayLike, forward_snr: ArrayLike, weights: ArrayLike
) -> tuple[ComplexArray, FloatArray]:
    """`rows`, from samples (..., L, K, M); and the weights, (K,), scaled up to 1."""
    h = given.matrices("channels", channels, "LKM")
    snr = given.per_user("forward_snr", forward_snr, h.shape[-2])
    w = given.some_weight(weights, h.shape[-2])
    return as_rows(h, snr), w / w.max()


def as_rows(channels: ComplexArray, forward_snr: FloatArray) -> ComplexArray:
    """`rows`, from samples (..., L, K, M) and the linear SNRs, (K,)."""
    return np.multiply(channels.swapaxes(-3, -2), np.sqrt(forward_snr)[:, None, None], order="C")


def stacked(rows: ComplexArray) -> ComplexArray:
    """All the samples as one matrix, (..., KL, M), so that one product serves them all."""
    *blocks, users, samples, antennas = rows.shape
    return rows.reshape(*blocks, users * samples, antennas)
