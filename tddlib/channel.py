"""Random streams, Rayleigh channels and their MMSE estimates (Sections II and III-A)."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from numpy.random import Generator

from tddlib.arrays import ComplexArray, hermitian
from tddlib.scenario import Scenario, fixed_training

# Matrix entries handled at once. It sets memory use, and never a result.
BATCH_ENTRIES = 2**16


class Stage(IntEnum):
    """What a set of draws is for. No draw serves two stages."""

    REPORT = 0
    FIT = 1
    TRIAL = 2
    TRIAL_FIT = 3
    DESIGN = 4


class Source(IntEnum):
    """What is drawn. Separate streams give every scheme the same channels."""

    ESTIMATE = 0
    ERROR = 1
    REPLICA_ERROR = 2
    REPLICA_PHASE = 3
    PRECODER = 4
    PILOT_NOISE = 5


def stream(seed: int, stage: Stage, source: Source) -> Generator:
    """An independent generator. Read draw by draw, its values ignore the batch size."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stage, source)))


def batch_slices(draws: int, entries_per_draw: int) -> Iterator[slice]:
    """Split `draws` into batches that fit in the processor's cache."""
    size = max(1, BATCH_ENTRIES // entries_per_draw)
    for start in range(0, draws, size):
        yield slice(start, min(start + size, draws))


def rayleigh(rng: Generator, *shape: int) -> ComplexArray:
    """Independent CN(0, 1) entries: a Rayleigh channel, or receiver noise."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def draw_estimates(scenario: Scenario, rng: Generator, *shape: int) -> ComplexArray:
    """Ĥ drawn directly from its law (Section III-A), shape (*shape, K, M)."""
    entries = rayleigh(rng, *shape, scenario.users, scenario.antennas)
    return entries * np.sqrt(scenario.estimate_variance)[:, None]


def draw_errors(scenario: Scenario, rng: Generator, *shape: int) -> ComplexArray:
    """H̃ = H − Ĥ, which is independent of Ĥ (Section III-A), shape (*shape, K, M)."""
    entries = rayleigh(rng, *shape, scenario.users, scenario.antennas)
    return entries * np.sqrt(scenario.error_variance)[:, None]


def estimate_batches(
    scenario: Scenario, seed: int, stage: Stage, draws: int, replicas: int = 1
) -> Iterator[ComplexArray]:
    """A stage's estimates Ĥ, in batches of shape (n, K, M)."""
    rng = stream(seed, stage, Source.ESTIMATE)
    entries = replicas * scenario.users * max(scenario.antennas, scenario.users)
    for batch in batch_slices(draws, entries):
        yield draw_estimates(scenario, rng, batch.stop - batch.start)


def reverse_pilots(training: int, users: int) -> ComplexArray:
    """Ψ, orthonormal columns of the Fourier matrix, shape (τ^r, K)."""
    turns = np.outer(np.arange(training), np.arange(users)) / training
    return np.exp(2j * np.pi * turns) / np.sqrt(training)


def estimate_from_pilots(scenario: Scenario, channel: ComplexArray, rng: Generator) -> ComplexArray:
    """Send the reverse pilots through H, (..., K, M), and noise; return the estimate (3)."""
    training = fixed_training(scenario)
    pilots = reverse_pilots(training, scenario.users)
    amplitude = np.sqrt(scenario.reverse_snr * training)[:, None]
    received = (amplitude * channel).swapaxes(-1, -2) @ hermitian(pilots)
    received += rayleigh(rng, *received.shape)
    return amplitude / (1 + amplitude**2) * (received @ pilots).swapaxes(-1, -2)
