"""Theorem 4 on stored draws of G: by Remark 10's all-pairs kernel, and by our receiver."""

import numpy as np
from numpy.random import Generator

from tddlib.draws import batch_sizes
from tddlib.maths import rates
from tddlib.maths.arrays import (
    ComplexArray,
    FloatArray,
    diagonal,
    mean_and_stderr,
    row_power,
)
from tddlib.maths.kernel import kernel_moments
from tddlib.plumbing.memo import one_call
from tddlib.plumbing.streams import Stage, Streams
from tddlib.receivers.pilots import ReceivedPilots, pilot_symbols, receive_pilots, summarise
from tddlib.receivers.tree import fit_receiver
from tddlib.registry import downlink_for
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme, plan_for
from tddlib.studies.paper.symbol_level import refuse_ageing


def effective_channels(
    scenario: Scenario, scheme: Scheme, seed: int, draws: int, stage: Stage = Stage.REPORT
) -> ComplexArray:
    """Draws of G, shape (draws, replicas, K, K), with N taken from `scheme.users_served`."""
    refuse_ageing(scenario)
    with one_call():
        link, plan = downlink_for(scenario), plan_for(scheme, scheme.users_served, seed, draws)
        streams, sizes = Streams(seed, stage), batch_sizes(scenario, draws, link.replicas(plan))
        return np.concatenate([link.batch(plan, streams, size).phase_randomised for size in sizes])


def kernel_rates(
    samples: ComplexArray, scored: ComplexArray, pilots: int, rng: Generator
) -> tuple[FloatArray, FloatArray]:
    """The plug-in and held-out gross sum rates, each (m,), of users who are not told.

    The kernel is built on `samples` of G, (n, K, K), and meets the blocks `scored`,
    (m, K, K).
    """
    clean = samples @ pilot_symbols(samples.shape[-1], pilots)
    received = receive_pilots(scored, pilots, rng)
    gain, power = diagonal(samples), row_power(samples)
    users = [
        kernel_moments(received[:, k], clean[:, k], gain[:, k], power[:, k])
        for k in range(samples.shape[-1])
    ]
    assumed = np.stack([g for g, _ in users], axis=1), np.stack([v for _, v in users], axis=1)
    return _sum_rates(scored, assumed)


def repeated_kernel_rate(
    scenario: Scenario, scheme: Scheme, seed: int, size: int, repeats: int = 10
) -> tuple[float, float]:
    """Remark 10's gross rate and its standard error. Each repeat has new samples too."""
    draws = effective_channels(scenario, scheme, seed, 2 * repeats * size)[:, 0]
    rng, pairs = np.random.default_rng(seed), draws.reshape(repeats, 2, size, *draws.shape[1:])
    found = [kernel_rates(a, b, scheme.forward_pilots, rng)[0].mean() for a, b in pairs]
    return mean_and_stderr(np.array(found))


def receiver_rates(
    samples: ComplexArray,
    scored: ComplexArray,
    pilots: int,
    rng: Generator,
    boost: float = 1.0,
    own_only: bool = False,
) -> tuple[FloatArray, FloatArray]:
    """As `kernel_rates`, by one fitted receiver that all users share.

    G may have a replica axis, (n, R, K, K). `boost` multiplies the power of the pilots. With
    `own_only`, a user ignores the other groups' pilots.
    """

    def hear(effective: ComplexArray) -> ReceivedPilots:
        own, others = summarise(receive_pilots(np.sqrt(boost) * effective, pilots, rng))
        return ReceivedPilots(own.ravel(), others.ravel() * (not own_only))

    gain, power = diagonal(samples).ravel(), row_power(samples).ravel()
    half = np.repeat(np.arange(len(samples)) % 2, gain.size // len(samples))
    assumed, noise = fit_receiver(hear(samples), gain, power, half, pilots).assume(hear(scored))
    shape = scored.shape[:-1]
    return _sum_rates(scored, (assumed.reshape(shape), noise.reshape(shape)))


def _sum_rates(
    scored: ComplexArray, assumed: tuple[ComplexArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    held_out = rates.held_out_rate(diagonal(scored), row_power(scored), *assumed)
    return rates.plug_in_rate(*assumed).sum(axis=-1), held_out.sum(axis=-1)
