"""A scenario's channels: drawn directly, or estimated from pilots (Section III-A)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from tddlib.arrays import ComplexArray, hermitian
from tddlib.channels.fading import Drawn
from tddlib.scenario import Scenario, fading_of, fixed_training, foreseen
from tddlib.streams import Source, Stage, batch_slices, rayleigh, stream


def draw_estimates(scenario: Scenario, rng: Generator, *shape: int) -> ComplexArray:
    """Ĥ, shape (*shape, K, M)."""
    return fading_of(scenario).estimates(rng, *shape)


def draw_errors(scenario: Scenario, rng: Generator, *shape: int) -> ComplexArray:
    """H̃ = H − Ĥ as the base station models it, shape (*shape, K, M)."""
    return foreseen(scenario).errors(rng, *shape)


def drawn_batches(
    scenario: Scenario, seed: int, stage: Stage, draws: int, replicas: int = 1
) -> Iterator[Drawn]:
    """A stage's blocks, in batches."""
    rng = stream(seed, stage, Source.ESTIMATE, station_of(scenario))
    return draw_batches(scenario, rng, draws, replicas, stage == Stage.REPORT)


def draw_batches(
    scenario: Scenario, rng: Generator, draws: int, replicas: int, scored: bool
) -> Iterator[Drawn]:
    """The next blocks of a stream, in batches."""
    fading = fading_of(scenario)
    for batch in slices_for(scenario, draws, replicas):
        yield fading.draw(rng, batch.stop - batch.start, scored)


def slices_for(scenario: Scenario, draws: int, replicas: int) -> Iterator[slice]:
    """The batches of `draws` blocks. Precoders with replicas iterate, and gain from larger ones."""
    return batch_slices(draws, max(replicas // 4, 1) * fading_of(scenario).entries)


def station_of(scenario: Scenario) -> int:
    """Which station of a network this is; each has streams of its own."""
    return (fading_of(scenario).own.start or 0) // scenario.users


def estimate_batches(
    scenario: Scenario, seed: int, stage: Stage, draws: int, replicas: int = 1
) -> Iterator[ComplexArray]:
    """A stage's estimates Ĥ, in batches of shape (n, K, M)."""
    return (drawn.estimate for drawn in drawn_batches(scenario, seed, stage, draws, replicas))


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
    return fading_of(scenario).estimate((received @ pilots).swapaxes(-1, -2) / amplitude)
