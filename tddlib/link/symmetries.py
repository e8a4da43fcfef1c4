"""Two shortcuts for a user's function, each taken only on blocks where it is seen to be right.

A block is changed into one that is just as likely, and precoded again. If the beams only follow
that change, the shortcut holds there. A check ends for good at the first block that fails it:
picking out the later blocks that pass would bias the rate.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tddlib.link.blocks import Batch
from tddlib.maths.arrays import BoolArray, ComplexArray, IntArray, diagonal, row_power, squared
from tddlib.plumbing.streams import Source, Stage, Streams

# The gaps of n blocks may add up to this times √n. So their mean shrinks as the error bar does,
# and rounding passes, as does a solver that now and then stops a step early.
SLACK = 0.1
UNTURNED = (
    "turning the phase of a user's channel does more than turn its beam, so the replicas keep "
    "their phases from the first block that shows this. The rate is still valid, but replicas may "
    "then do little for its error bar. Usual causes are a fixed phase, a neural network, random "
    "numbers, and a solver with a loose tolerance"
)

Precode = Callable[[ComplexArray, Streams], tuple[ComplexArray, int]]


class Symmetry(ABC):
    """A check of one stage's blocks, which must come in their order."""

    branch: int  # of its own streams

    def __init__(self, precode: Precode, seed: int, stage: Stage) -> None:
        self.precode, self.streams = precode, Streams(seed, stage, self.branch)
        self.blocks, self.gaps, self.broken = 0, 0.0, False

    @abstractmethod
    def changes(self, rng: Generator, blocks: int, users: int) -> ComplexArray:
        """A random unitary matrix Q for each block, (n, K, K). QĤ should get the beams AQ†."""

    def holds(self, batch: Batch) -> BoolArray:
        """For each block, (n,), whether it has held up to and including that one."""
        blocks, users = batch.selected.shape
        if self.broken:
            return np.zeros(blocks, dtype=bool)
        assert batch.source
        taken, beams = batch.source
        change = self.changes(self.streams[Source.REPLICA_PHASE], blocks, users)
        miss = self.precode(change @ taken, self.streams)[0] @ change - beams

        # A miss counts by its own size, and by what a user hears of it over its disturbance.
        rows = np.sqrt(batch.snr)[:, None] * batch.estimate
        effective = rows @ beams
        interference = np.maximum(row_power(effective) - squared(diagonal(effective)), 0)
        heard = row_power(rows @ miss) / (1 + interference + batch.leak[:, 0])
        power = heard.max(axis=1) + row_power(miss).sum(axis=1)

        gaps = self.gaps + np.cumsum(np.sqrt(power) + power)
        counts = self.blocks + np.arange(1, blocks + 1)
        held = np.logical_and.accumulate(gaps <= SLACK * np.sqrt(counts))
        self.blocks, self.gaps, self.broken = counts[-1], gaps[-1], not held[-1]
        return held


class Turning(Symmetry):
    """Turning a user's channel only turns its beam, so replicas may turn the users' phases."""

    branch = 1

    def changes(self, rng: Generator, blocks: int, users: int) -> ComplexArray:
        return np.exp(2j * np.pi * rng.random((blocks, users, 1))) * np.eye(users)


class Swapping(Symmetry):
    """Swapping equal users only swaps their beams, so they may share a receiver."""

    branch = 2

    def __init__(self, precode: Precode, seed: int, stage: Stage, classes: IntArray) -> None:
        super().__init__(precode, seed, stage)
        self.classes = classes  # (K,), equal for equal users

    def changes(self, rng: Generator, blocks: int, users: int) -> ComplexArray:
        shuffled = np.argsort(self.classes + rng.random((blocks, users)) / 2)
        places = np.argsort(np.argsort(self.classes))
        return np.eye(users, dtype=np.complex128)[shuffled[:, places]]
