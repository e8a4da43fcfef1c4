"""The error of a rate that rests on a finite set of stored channels."""

from dataclasses import dataclass

import numpy as np

from tddlib.extensions.measured.split import FEWEST_CHUNKS
from tddlib.maths.arrays import FloatArray, IntArray
from tddlib.plumbing.streams import batch_slices
from tddlib.receivers.samples import ErrorTerm, Scored
from tddlib.result import Draws


class ClusterVariance:
    """Blocks that use one chunk of the data share its sampling error, however many are drawn.

    This is a cluster-robust variance, with each block counted once for each chunk in it.
    """

    def __init__(self, chunks: int, pool: int, columns: int) -> None:
        """`pool` is the number of positions dealt from; 0 if each block is one stored draw."""
        self.pool, self.dealt, self.draws = pool, 1, 0
        self.rates = np.zeros((2, columns))  # sums of the rates, and of their squares
        self.uses = np.zeros((2, chunks))  # likewise, of a block's rows in each chunk
        self.joint = np.zeros((chunks, columns))

    def add(self, chunk: IntArray, rates: FloatArray) -> None:
        """`chunk` is (n, K), and `rates` is (n, columns). Only a pool has K separate rows."""
        rows = chunk if self.pool else chunk[:, :1]
        self.dealt = rows.shape[1]
        uses = (rows[..., None] == np.arange(len(self.joint))).sum(axis=1)
        self.draws += len(rates)
        self.rates += np.sum([rates, rates**2], axis=1)
        self.uses += np.sum([uses, uses**2], axis=1)
        self.joint += uses.T @ rates

    def variance(self) -> FloatArray:
        """What the data adds to the variance of each column's mean, shape (columns,)."""
        (rate, square), (use, use_square) = self.rates / self.draws, self.uses / self.draws
        pulls = self.joint / self.draws - np.outer(use, rate)
        sampling = (square - rate**2) * (use_square - use**2).sum() / self.draws
        # The blocks drawn cannot resolve less than this.
        found = np.maximum((pulls**2).sum(axis=0) - sampling, sampling * np.sqrt(2 / len(use)))
        # A position in a block keeps another out of it, which hides part of its pull.
        hidden = ((self.pool - 1) / (self.pool - self.dealt)) ** 2
        return found * hidden * len(use) / (len(use) - 3)  # the variance of Student's t


class DataError(ErrorTerm):
    """That error as a term of the error bar. The columns are the users, and their weighted sum."""

    def __init__(self, chunks: int, pool: int, weights: FloatArray) -> None:
        self.clusters, self.weights = ClusterVariance(chunks, pool, len(weights) + 1), weights

    def add(self, scored: Scored) -> None:
        columns = np.column_stack([scored.rate, scored.rate @ self.weights])
        self.clusters.add(scored.samples.group[:, 0], columns)

    def variance(self, draws: int, weights: FloatArray) -> tuple[FloatArray, float]:
        found = self.clusters.variance()
        return found[:-1], float(found[-1])


@dataclass(frozen=True, eq=False)
class StoredDraws(Draws):
    """Two results on the same blocks share the data's sampling error, so much of it cancels."""

    chunk: IntArray  # where each row came from, (draws, K)
    pool: int

    def shared_variance(self, first: FloatArray, second: FloatArray) -> tuple[float, float]:
        if len(first) != len(second):
            return 0.0, 0.0
        clusters = ClusterVariance(max(int(self.chunk.max()) + 1, FEWEST_CHUNKS), self.pool, 3)
        columns = np.column_stack([first, second, first - second])
        for some in batch_slices(len(self.chunk), self.chunk.shape[1]):
            clusters.add(self.chunk[some], columns[some])
        of_first, of_second, of_difference = clusters.variance()
        return of_first + of_second, of_difference
