"""A scenario's channels: drawn directly, or estimated from pilots (Section III-A)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from tddlib.arrays import ComplexArray, hermitian
from tddlib.fading import Simulable
from tddlib.scenario import Scenario, data_fading, fading_of, fixed_training
from tddlib.streams import Source, Stage, batch_slices, rayleigh, stream


def draw_estimates(scenario: Scenario, rng: Generator, *shape: int) -> ComplexArray:
    """Ĥ, shape (*shape, K, M)."""
    return fading_of(scenario).estimates(rng, *shape)


def draw_errors(scenario: Scenario, rng: Generator, *shape: int) -> ComplexArray:
    """H̃ = H − Ĥ as the base station models it, shape (*shape, K, M)."""
    return data_fading(scenario).errors(rng, *shape)


def batch_sizes(scenario: Scenario, draws: int, replicas: int = 1) -> list[int]:
    """The batches of `draws` blocks. Precoders with replicas iterate, and gain from larger ones."""
    entries = scenario.users * max(scenario.users, scenario.antennas) * max(replicas // 4, 1)
    return [some.stop - some.start for some in batch_slices(draws, entries)]


def estimate_batches(
    scenario: Scenario, seed: int, stage: Stage, draws: int
) -> Iterator[ComplexArray]:
    """A stage's estimates Ĥ, in batches of shape (n, K, M)."""
    fading, rng = fading_of(scenario), stream(seed, stage, Source.ESTIMATE)
    for size in batch_sizes(scenario, draws):
        yield fading.estimates(rng, size)


def simulable(scenario: Scenario) -> Simulable:
    """The scenario's model, for work that sends pilots through true channels."""
    fading = fading_of(scenario)
    if not isinstance(fading, Simulable):
        raise ValueError(f"{type(fading).__name__} is not Simulable: it has no pilots to send")
    return fading


def reverse_pilots(training: int, users: int) -> ComplexArray:
    """Ψ, orthonormal columns of the Fourier matrix, shape (τ^r, K)."""
    turns = np.outer(np.arange(training), np.arange(users)) / training
    return np.exp(2j * np.pi * turns) / np.sqrt(training)


def reverse_link(
    scenario: Scenario, channel: ComplexArray, sent: ComplexArray, rng: Generator
) -> ComplexArray:
    """(2): x^r = Hᵀ E^r s^r + z^r. H is (..., K, M); S symbols, (K, S), give (..., M, S)."""
    clean = channel.mT @ (np.sqrt(scenario.reverse_snr)[:, None] * sent)
    return clean + rayleigh(rng, *clean.shape)


def estimate_from_pilots(scenario: Scenario, channel: ComplexArray, rng: Generator) -> ComplexArray:
    """(3): send the reverse pilots through H, (..., K, M), and estimate it from what arrives."""
    training = fixed_training(scenario)
    psi = reverse_pilots(training, scenario.users)
    y = reverse_link(scenario, channel, np.sqrt(training) * hermitian(psi), rng)
    observed = psi.T @ y.mT / np.sqrt(scenario.reverse_snr * training)[:, None]  # H, in noise
    return simulable(scenario).estimate(observed)
