"""A scenario's channels: drawn directly, or estimated from pilots (Section III-A)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib import maths
from tddlib.fading import Simulable
from tddlib.fading_check import takes_pilots
from tddlib.maths.arrays import ComplexArray
from tddlib.maths.estimation import despread
from tddlib.plumbing.streams import Source, Stage, Streams, batch_slices, rayleigh, stream
from tddlib.scenario import (
    Scenario,
    data_fading,
    dimensions,
    fading_of,
    fixed_training,
    papers_fading,
)


class Channels(NamedTuple):
    """Some blocks, during their reverse pilots. Each array is (count, K, M)."""

    channel: ComplexArray  # H
    estimate: ComplexArray  # Ĥ, the MMSE estimate, which a precoder is given
    observed: ComplexArray  # H in the pilots' noise, which an estimator is given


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


def next_channels(scenario: Scenario, streams: Streams, count: int) -> Channels:
    """The streams' next blocks: through the pilots if the model allows, or else from its law."""
    fading = fading_of(scenario)
    if isinstance(fading, Simulable) and takes_pilots(scenario.channel, fading):
        channel = fading.channels(streams[Source.ESTIMATE], count)
        return _through_pilots(scenario, channel, streams[Source.PILOT_NOISE])
    estimate, observed = fading.observations(streams[Source.ESTIMATE], count)
    return Channels(estimate + fading.errors(streams[Source.ERROR], count), estimate, observed)


def observe(scenario: Scenario, channel: ComplexArray, rng: Generator) -> ComplexArray:
    """Send the reverse pilots through H, (..., K, M), and return H in their noise."""
    return _observed(scenario, *_send_pilots(scenario, channel, rng))


def estimate_from_pilots(scenario: Scenario, channel: ComplexArray, rng: Generator) -> ComplexArray:
    """(2) and (3): send the reverse pilots through H, (..., K, M), and estimate it."""
    return _through_pilots(scenario, channel, rng).estimate


def _through_pilots(scenario: Scenario, channel: ComplexArray, rng: Generator) -> Channels:
    fading = simulable(scenario)
    received, pilots = _send_pilots(scenario, channel, rng)
    observed = _observed(scenario, received, pilots)
    if papers_fading(scenario):
        estimate = maths.mmse_estimate(received, pilots, scenario.reverse_snr)
    else:
        estimate = fading.estimate(observed)
    return Channels(channel, estimate, observed)


def _observed(scenario: Scenario, received: ComplexArray, pilots: ComplexArray) -> ComplexArray:
    return despread(received, pilots) / np.sqrt(scenario.reverse_snr * pilots.shape[1])[:, None]


def _send_pilots(
    scenario: Scenario, channel: ComplexArray, rng: Generator
) -> tuple[ComplexArray, ComplexArray]:
    """Y, (..., M, τ^r), and the pilots, (K, τ^r)."""
    pilots = maths.reverse_pilots(fixed_training(scenario), scenario.users)
    noise = rayleigh(rng, *channel.shape[:-2], scenario.antennas, pilots.shape[1])
    return maths.reverse_link(channel, pilots, scenario.reverse_snr, noise), pilots
