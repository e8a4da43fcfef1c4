"""A QAM receiver that learns its gain and noise from each block's own symbols, with no pilot."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from tddlib.maths.arrays import ComplexArray, FloatArray
from tddlib.studies.ours.coding.qam import Qam

BLOCKS_AT_ONCE = 2  # so that the work stays in the processor's cache
FLOOR = -40  # of a log-probability; the product of two still fits in single precision


class Learner(NamedTuple):
    """It models a block as x = g q + √v w, where (g, v) is one of L equally likely states."""

    qam: Qam
    gain: ComplexArray  # g, (L,)
    noise: FloatArray  # v, (L,): the noise and the interference

    def llr(self, received: ComplexArray) -> FloatArray:
        """Each bit's LLR given its whole block: (depth, ..., 2S) from blocks (..., S)."""
        blocks = received.reshape(-1, received.shape[-1])
        starts = range(0, len(blocks), BLOCKS_AT_ONCE)
        parts = [self._posterior(blocks[start : start + BLOCKS_AT_ONCE]) for start in starts]
        posterior, labels = np.concatenate(parts, axis=1), self.qam.labels
        zero, one = (np.tensordot(side, posterior, 1) for side in (~labels, labels))
        return np.log(zero / one).reshape(len(labels), *received.shape[:-1], -1)

    def _posterior(self, blocks: ComplexArray) -> FloatArray:
        """Pr(level | block) for each real dimension: (levels, n, 2S) from (n, S)."""
        scale = np.sqrt(self.noise)
        # Once a state's phase is undone, the two real dimensions of a symbol are independent.
        turned = blocks[:, None] * (np.exp(-1j * np.angle(self.gain)) / scale)[:, None]
        x = turned.astype(np.complex64, order="C").view(np.float32)  # (n, L, 2S)
        levels = np.outer(self.qam.levels, abs(self.gain) / scale).astype(np.float32)
        distance = np.square(x - levels[:, None, :, None])
        nearest = distance.min(axis=0)
        weights = np.exp(np.maximum(nearest - distance, FLOOR))
        total = weights.sum(axis=0)

        likelihood = (np.log(total) - nearest).sum(axis=-1, dtype=float)
        likelihood -= blocks.shape[-1] * np.log(self.noise)
        state = np.exp(np.maximum(log_softmax(likelihood, axis=-1), FLOOR)).astype(np.float32)
        return np.einsum("anls,nls->ans", weights, state[..., None] / total)
