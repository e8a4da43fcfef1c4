"""Random streams, and the batches in which they are read."""

import json
import math
from collections.abc import Iterator, Mapping
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.random import PCG64, Generator

from tddlib.maths.arrays import ComplexArray
from tddlib.plumbing.memo import remembered

# Matrix entries handled at once. It sets memory use, and never a result.
BATCH_ENTRIES = 2**16

# glibc keeps freed memory only up to twice the largest block freed so far. Without this
# one, every batch would hand its arrays back to the system and fault them in again.
np.empty(30 * 2**20, dtype=np.uint8)


class Stage(IntEnum):
    """What a set of draws is for. No draw serves two stages."""

    REPORT = 0
    FIT = 1
    TRIAL = 2
    TRIAL_FIT = 3
    DESIGN = 4
    HANDED_OVER = 5  # by `draw_channels`, for the user's own designs

    @property
    def doing(self) -> str:
        """For a progress bar."""
        return {Stage.FIT: "fitting receivers", Stage.REPORT: "scoring"}.get(self, "choosing")


class Source(IntEnum):
    """What is drawn. Separate streams give every scheme the same channels."""

    ESTIMATE = 0
    ERROR = 1
    REPLICA_ERROR = 2
    REPLICA_PHASE = 3
    PRECODER = 4
    PILOT_NOISE = 5
    FRESH_CHANNEL = 6  # of a moving user
    SYMBOL = 7  # at which a moving user is scored
    CALIBRATION = 8
    DATA = 9  # symbols and their noise, for a decoder that learns from them


class Stream(Generator):
    """One source's generator."""

    @cached_property
    def side(self) -> Generator:
        """For a second kind of number in each draw. Sharing one would tie them to the batches."""
        return self.spawn(1)[0]


class Revisited(Stream):
    """A stream that a search reads again from its start, for every candidate."""


def stream(seed: int, stage: Stage, source: int, branch: int = 0) -> Generator:
    """An independent generator. Read draw by draw, its values ignore the batch size."""
    key = (stage, source, branch) if branch else (stage, source)
    kind = Revisited if stage in (Stage.TRIAL, Stage.TRIAL_FIT) else Stream
    return kind(PCG64(np.random.SeedSequence(seed, spawn_key=key)))


class Streams(dict[int, Generator]):
    """A stage's generators by source, each made when it is first read."""

    def __init__(self, seed: int, stage: Stage, branch: int = 0) -> None:
        self.seed, self.stage, self.branch = seed, stage, branch
        self.precoded = 0  # blocks so far, where their beams are kept

    def __missing__(self, source: int) -> Generator:
        return self.setdefault(source, stream(self.seed, self.stage, source, self.branch))


def batch_slices(draws: int, entries_per_draw: int) -> Iterator[slice]:
    """Split `draws` into batches that fit in the processor's cache."""
    size = max(1, BATCH_ENTRIES // entries_per_draw)
    for start in range(0, draws, size):
        yield slice(start, min(start + size, draws))


def rayleigh(rng: Generator, *shape: int) -> ComplexArray:
    """Independent CN(0, 1) entries: a Rayleigh channel, or receiver noise."""
    if type(rng) is Revisited and BATCH_ENTRIES // 16 <= math.prod(shape) <= BATCH_ENTRIES:
        values, rng.bit_generator.state = _redrawn(json.dumps(rng.bit_generator.state), shape)
        return values.copy()
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def triangular(rng: Generator, *shape: int) -> ComplexArray:
    """L of ZZ† = LL†, for Z = `rayleigh(rng, ..., K, M)`, by Bartlett's decomposition.

    Its shape is (..., K, min(K, M)). Row k has CN(0, 1) entries up to the diagonal, where it has
    the root of a Gamma(M − k) number.
    """
    *blocks, users, antennas = shape
    size = min(users, antennas)
    factor = np.zeros((*blocks, users * size), dtype=np.complex128)
    below = np.flatnonzero(np.tri(users, size, -1))
    factor[..., below] = rayleigh(rng, *blocks, len(below))
    side = rng.side if isinstance(rng, Stream) else rng
    lengths = side.standard_gamma(antennas - np.arange(size), (*blocks, size))
    factor[..., : size * size : size + 1] = np.sqrt(lengths)
    return factor.reshape(*blocks, users, size)


@remembered(64)
def _redrawn(state: str, shape: tuple[int, ...]) -> tuple[ComplexArray, Mapping[str, object]]:
    """What a generator in this state draws, and its state after. Drawing is half of a search."""
    rng = Generator(PCG64(0))
    rng.bit_generator.state = json.loads(state)
    return rayleigh(rng, *shape), rng.bit_generator.state
