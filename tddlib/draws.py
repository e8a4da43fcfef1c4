"""A scenario's channels: drawn directly, or estimated from pilots (Section III-A)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from tddlib import maths
from tddlib.fading import Simulable
from tddlib.maths.arrays import ComplexArray
from tddlib.maths.estimation import despread
from tddlib.plumbing.streams import Source, Stage, batch_slices, rayleigh, stream
from tddlib.scenario import Scenario, data_fading, dimensions, fading_of, fixed_training


def draw_estimates(scenario: Scenario, rng: Generator, *shape: int) -> ComplexArray:
    """Ĥ, shape (*shape, K, M)."""
    return fading_of(scenario).estimates(rng, *shape)


def draw_errors(scenario: Scenario, rng: Generator, *shape: int) -> ComplexArray:
    """H̃ = H − Ĥ as the base station models it, shape (*shape, K, M)."""
    return data_fading(scenario).errors(rng, *shape)


def batch_sizes(scenario: Scenario, draws: int, replicas: int = 1) -> list[int]:
    """The batches of `draws` blocks. Precoders with replicas iterate, and gain from larger ones."""
    entries = scenario.users * max(scenario.users, dimensions(scenario)) * max(replicas // 4, 1)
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


def observe(scenario: Scenario, channel: ComplexArray, rng: Generator) -> ComplexArray:
    """Send the reverse pilots through H, (..., K, M), and return H in their noise."""
    received, pilots = _send_pilots(scenario, channel, rng)
    return despread(received, pilots) / np.sqrt(scenario.reverse_snr * pilots.shape[1])[:, None]


def estimate_from_pilots(scenario: Scenario, channel: ComplexArray, rng: Generator) -> ComplexArray:
    """(2) and (3): send the reverse pilots through H, (..., K, M), and estimate it."""
    if scenario.channel is None:
        return maths.mmse_estimate(*_send_pilots(scenario, channel, rng), scenario.reverse_snr)
    return simulable(scenario).estimate(observe(scenario, channel, rng))


def _send_pilots(
    scenario: Scenario, channel: ComplexArray, rng: Generator
) -> tuple[ComplexArray, ComplexArray]:
    """Y, (..., M, τ^r), and the pilots, (K, τ^r)."""
    pilots = maths.reverse_pilots(fixed_training(scenario), scenario.users)
    noise = rayleigh(rng, *channel.shape[:-2], scenario.antennas, pilots.shape[1])
    return maths.reverse_link(channel, pilots, scenario.reverse_snr, noise), pilots
