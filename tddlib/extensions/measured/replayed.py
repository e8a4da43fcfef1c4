"""Blocks dealt from stored channels, and the statistics that the base station learns from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.extensions.correlated.gaussian import Gaussian, Prior
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray, hermitian
from tddlib.plumbing.streams import batch_slices, rayleigh


@dataclass(frozen=True, eq=False)
class Half:
    """The units, draws or positions, that are learnt from; or those that are scored."""

    values: ComplexArray  # all rows: (rows, K, M), or (rows, 1, M) for a pool of positions
    pool: bool
    start: IntArray  # each unit's first row, its number of rows, and its chunk
    count: IntArray
    chunk: IntArray

    @property
    def positions(self) -> int:
        """How many a block is dealt from; 0 if each block is one stored draw."""
        return len(self.start) if self.pool else 0

    def deal(self, rng: Generator, users: int) -> tuple[ComplexArray, IntArray]:
        """One block: H, (K, M), and each row's chunk, (K,)."""
        if not self.pool:
            unit = rng.integers(len(self.start))
            return self.values[self.start[unit]], np.full(users, self.chunk[unit])
        units = rng.choice(len(self.start), users, replace=False)
        rows = self.start[units] + (rng.random(users) * self.count[units]).astype(int)
        return self.values[rows, 0], self.chunk[units]

    def _moments(self) -> tuple[ComplexArray, ComplexArray]:
        """The mean, (K, M), and the sample covariances of the even and odd chunks, (2, K, M, M)."""
        rows = np.repeat(self.start - np.cumsum(self.count) + self.count, self.count)
        rows += np.arange(len(rows))
        odd, size = np.repeat(self.chunk % 2 == 1, self.count), self.values[0].size // 8 + 1
        parts = (self.values[rows[some]] for some in batch_slices(len(rows), size))
        mean = np.sum([part.sum(axis=0, dtype=complex) for part in parts], axis=0) / len(rows)
        samples = np.zeros((2, *mean.shape, mean.shape[1]), dtype=complex)
        for sample, half in zip(samples, (rows[~odd], rows[odd]), strict=True):
            for some in batch_slices(len(half), size):
                centred = (self.values[half[some]] - mean).swapaxes(0, 1)
                sample += hermitian(centred) @ centred / len(half)
        return mean, samples

    def plain_fit(self) -> Prior:
        """The sample mean and covariance."""
        mean, samples = self._moments()
        return Prior.of(mean, samples.mean(axis=0))

    def learn(self) -> Prior:
        """Eigenvectors from the even chunks and eigenvalues from the odd ones, and the reverse.

        A plain sample covariance would deny every direction that it had not yet met.
        """
        mean, samples = self._moments()
        halves = []
        for directions, powers in (samples, samples[::-1]):
            values, vectors = np.linalg.eigh(directions)
            spectrum = (vectors.conj() * (powers @ vectors)).sum(axis=1).real.clip(0)
            unmet = values < 1e-12 * values[:, -1:]  # these have no preferred basis
            shared = (spectrum * unmet).sum(axis=1) / np.maximum(unmet.sum(axis=1), 1)
            spectrum = np.where(unmet, shared[:, None], spectrum)
            halves.append(Prior(mean, spectrum, vectors).matrix(spectrum))
        return Prior.of(mean, (halves[0] + halves[1]) / 2)


class Dealt(NamedTuple):
    """Some blocks."""

    estimate: ComplexArray  # Ĥ, (n, K, M)
    observed: ComplexArray  # H in the pilots' noise, (n, K, M)
    channel: ComplexArray  # H, (n, K, M)
    chunk: IntArray  # the stretch of the data that each row came from, (n, K)


class Replayed(Gaussian):
    """Pilots go through stored channels. The estimator takes them for Gaussian; no rate does."""

    def __init__(self, prior: Prior, pilot_snr: FloatArray, learnt: Half, scored: Half) -> None:
        super().__init__(prior, pilot_snr)
        self.learnt, self.scored, self.circular = learnt, scored, False

    def deal(self, half: Half, rng: Generator, count: int) -> Dealt:
        """The next `count` blocks from one half of the data."""
        blocks = [
            (*half.deal(rng, self.shape[0]), rayleigh(rng, *self.shape)) for _ in range(count)
        ]
        channel, chunk, noise = map(np.array, zip(*blocks, strict=True))
        channel = channel.astype(np.complex128, copy=False)
        observed = channel + noise / np.sqrt(self.pilot_snr)[:, None]
        return Dealt(self.estimate(observed), observed, channel, chunk)

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        return self.observations(rng, *shape)[0]

    def observations(self, rng: Generator, *shape: int) -> tuple[ComplexArray, ComplexArray]:
        dealt, full = self.deal(self.learnt, rng, int(np.prod(shape))), (*shape, *self.shape)
        return dealt.estimate.reshape(full), dealt.observed.reshape(full)

    def channels(self, rng: Generator, count: int) -> ComplexArray:
        return np.array([self.scored.deal(rng, self.shape[0])[0] for _ in range(count)])
