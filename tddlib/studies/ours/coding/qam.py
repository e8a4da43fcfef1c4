"""Gray QAM over the on-off channel of Section III-E: x = ĝ D q + noise.

The two real dimensions of a symbol are treated as separate symbols, with half of its bits each.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray

SURE = 15  # the largest prior LLR; past it, dividing a prior out again would lose precision


class Qam:
    """A square constellation of unit mean power."""

    def __init__(self, points: int) -> None:
        if points not in (4, 16, 64, 256, 1024):
            raise ValueError(f"QAM of {points} points: must be 4, 16, 64, 256 or 1024")
        count = round(points**0.5)
        index = np.arange(count)
        self.depth = count.bit_length() - 1  # bits in each real dimension
        self.levels = (2 * index + 1 - count) * np.sqrt(1.5 / (points - 1))
        self.gray = index ^ index >> 1
        self.labels = (self.gray >> np.arange(self.depth)[:, None] & 1).astype(bool)

    def modulate(self, bits: BoolArray) -> ComplexArray:
        """(depth, ..., 2S) bits to (..., S) symbols."""
        label = np.tensordot(1 << np.arange(self.depth), bits, 1)
        return self.levels[np.argsort(self.gray)][label].view(np.complex128)

    def bitwise_rate(self, sinr: float) -> float:
        """Bit/symbol through Gaussian noise at a linear SINR, with each bit decoded alone."""
        nodes, weights = np.polynomial.hermite.hermgauss(60)
        sent = self.levels * np.sqrt(sinr)
        logs = -((sent[:, None, None] + nodes[:, None] - sent) ** 2)  # (sent, noise, candidate)
        agrees = self.labels[:, :, None, None] == self.labels[:, None, None, :]
        uncertainty = logsumexp(logs, axis=-1) - logsumexp(np.where(agrees, logs, -np.inf), axis=-1)
        return float(
            2 * (1 - (uncertainty @ weights).mean(axis=1) / weights.sum() / np.log(2)).sum()
        )


class Listener(NamedTuple):
    """What a user knows in advance. Powers are in units of the receiver's noise."""

    qam: Qam
    share: float  # Pr(D = 1)
    gain: complex | ComplexArray  # ĝ and v, given D = 1: Theorem 1's, or each block's, (..., 1)
    noise: float | FloatArray
    idle: FloatArray  # equally likely powers of what it hears in a block when D = 0

    def llr(
        self,
        received: ComplexArray,
        prior: FloatArray | None = None,
        odds: FloatArray | None = None,
    ) -> FloatArray:
        """Extrinsic LLRs, (depth, ..., 2S), from blocks (..., S) and the bits' `prior` LLRs.

        `odds`, (...), is Pr(D = 0) / Pr(D = 1). If it is None, it is the posterior: that of
        Pr(D = 0 | x), against the sum over q of Pr(D = 1, q | x).
        """
        labels, scale = self.qam.labels, np.sqrt(self.noise)
        x = (received * np.exp(-1j * np.angle(self.gain)) / scale).view(np.float64)
        levels = self.qam.levels.reshape(-1, *[1] * x.ndim) * np.abs(self.gain) / scale
        logs = -((x.astype(np.float32) - levels.astype(np.float32)) ** 2)
        prior = np.zeros((len(labels), *[1] * x.ndim)) if prior is None else prior
        prior = prior.clip(-SURE, SURE).astype(np.float32)
        logs -= np.tensordot(labels.T.astype(np.float32), prior, 1)
        peak = logs.max(axis=0)
        weights = np.exp(np.maximum(logs - peak, -60))
        total = weights.sum(axis=0)
        if odds is None:
            each = np.log(total) + peak - np.log1p(np.exp(-prior)).sum(axis=0)
            on = np.log(self.share) + each.sum(axis=-1, dtype=float)
            idle = self.idle / self.noise
            off = -(x**2).sum(axis=-1)[..., None] / idle - received.shape[-1] * np.log(idle)
            off = logsumexp(off, axis=-1) + np.log(max(1 - self.share, 1e-300) / len(idle))
            odds = np.exp(np.clip(off - on, -60, 30))
        floor = total * np.minimum(odds, 1e13)[..., None].astype(np.float32)
        zero, one = (
            np.tensordot(side.astype(np.float32), weights, 1) for side in (~labels, labels)
        )
        # Each side's own prior is divided out.
        tilt = np.exp(prior)
        return np.log((zero * (1 + 1 / tilt) + floor) / (one * (1 + tilt) + floor))
