"""Sampled channels, as the SVH solver steps through them.

`rows` is always (n, K, L, M): L samples of each user's channel, scaled by √ρ_k^f, for n blocks.
With L = 1 the step is that of `maths.svh`. With more, `ManySamples` takes the same step (27) in
real arithmetic, with every loop running along the samples. A test holds it to `mod_svh_step`.
"""

from dataclasses import dataclass

import numpy as np

from tddlib.maths import svh
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray
from tddlib.maths.rates import capacity


class Gains(svh.Received):
    """What the sampled users receive. `signal` and `noise` are (n, K, L)."""

    def objective(self, weights: FloatArray) -> FloatArray:
        """R(Ĥ, A) of Section IV-A in bit/symbol, shape (n,)."""
        return capacity(self.signal / self.noise).mean(axis=-1) @ weights


@dataclass(frozen=True)
class OneSample:
    """SVH's channels, (n, K, M)."""

    h: ComplexArray

    def of(self, blocks: BoolArray) -> "OneSample":
        """Those blocks alone."""
        return OneSample(self.h[blocks])

    def gains(self, precoder: ComplexArray) -> Gains:
        """Under unit-power precoders, (n, M, K)."""
        return Gains(*(part[..., None] for part in svh.received(self.h, precoder)))

    def multipliers(self, now: Gains, weights: FloatArray) -> tuple[np.ndarray, FloatArray]:
        """Δ and D, each (n, K, 1)."""
        return svh.multipliers(now, weights[:, None])

    def given(self, delta: np.ndarray) -> np.ndarray:
        """A complex Δ, (n, K, L), as `system` takes it."""
        return delta

    def system(self, delta: np.ndarray, d: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """V, (n, M, M), and T, (n, M, K)."""
        return svh.linear_system(self.h, delta[..., 0], d[..., 0])


@dataclass(frozen=True)
class ManySamples:
    """Mod-SVH's channels as real numbers, (n, 2M, K, L). Gains and Δ are (n, 2, K, L) likewise."""

    parts: FloatArray

    def of(self, blocks: BoolArray) -> "ManySamples":
        return ManySamples(self.parts[blocks])

    def gains(self, precoder: ComplexArray) -> Gains:
        n, size, users, samples = self.parts.shape
        columns = np.concatenate([precoder, 1j * precoder], axis=1).swapaxes(1, 2)
        beams = np.concatenate([columns.real, columns.imag], axis=1)
        product = beams @ self.parts.reshape(n, size, -1)
        power = np.einsum("nji,nji->ni", product, product).reshape(n, users, samples)
        own = product.reshape(n, 2, users * users, samples)[:, :, :: users + 1].copy()
        signal = np.einsum("npkl,npkl->nkl", own, own)
        return Gains(own, signal, 1 + (power - signal))

    def multipliers(self, now: Gains, weights: FloatArray) -> tuple[np.ndarray, FloatArray]:
        beside_parts = svh.Received(now.own, now.signal[:, None], now.noise[:, None])
        delta, d = svh.multipliers(beside_parts, weights[:, None])
        return delta, d[:, 0]

    def given(self, delta: np.ndarray) -> np.ndarray:
        return np.stack([delta.real, delta.imag], axis=1)

    def system(self, delta: np.ndarray, d: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        n, size = len(self.parts), self.parts.shape[1] // 2
        flat = self.parts.reshape(n, 2 * size, -1)
        gram = (flat * d.reshape(n, 1, -1)) @ flat.swapaxes(1, 2)
        sums = (self.parts.swapaxes(1, 2) @ delta.transpose(0, 2, 3, 1)).transpose(0, 3, 2, 1)
        v = _joined(gram.reshape(n, 2, size, 2, size).swapaxes(2, 3))
        v.reshape(n, -1)[:, :: size + 1] += d.sum(axis=(1, 2))[:, None]
        return v, _joined(sums.reshape(n, 2, 2, size, -1).swapaxes(1, 2))


Sampled = OneSample | ManySamples


def sampled(rows: ComplexArray) -> Sampled:
    """`rows`, laid out for their step."""
    if rows.shape[2] == 1:
        return OneSample(np.ascontiguousarray(rows[:, :, 0]))
    by_antenna = np.moveaxis(rows, -1, 1)
    parts = np.empty((len(rows), 2 * by_antenna.shape[1], *by_antenna.shape[2:]))
    return ManySamples(np.concatenate([by_antenna.real, by_antenna.imag], axis=1, out=parts))


def _joined(blocks: FloatArray) -> ComplexArray:
    """Σ conj(a) b from the products of their parts, (n, 2, 2, ...)."""
    return blocks[:, 0, 0] + blocks[:, 1, 1] + 1j * (blocks[:, 0, 1] - blocks[:, 1, 0])
