"""A replay of how Table I's forward-pilot cells were probably computed."""

from typing import Any

import numpy as np
from numpy.random import Generator

from tddlib import maths, rates
from tddlib.maths.arrays import ComplexArray, FloatArray, mean_and_stderr, row_power
from tddlib.plumbing.streams import Stage, rayleigh
from tddlib.receivers.pilots import pilot_groups, pilot_symbols
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme, precoder_of
from tddlib.studies.paper.kernel import effective_channels, receiver_rates

EVERY, OWN = "every pilot", "own pilot"
AMPLE = 0  # in place of a sample size: our own estimator, scored on fresh draws


def small_sample_rates(
    pool: ComplexArray, pilots: int, hears: str, size: int, repeats: int, rng: Generator
) -> FloatArray:
    """K times one user's plug-in rate by Remark 10, gross, for each repeat: (repeats,).

    Each takes `size` draws from the `pool` of G, (n, R, K, K). They serve both as the kernel's
    samples and as the blocks that are scored.
    """
    draws, replicas, users, _ = pool.shape
    found = []
    for user in np.arange(repeats) % users:
        rows = pool[rng.choice(draws, size, replace=False), rng.integers(replicas, size=size), user]
        clean = rows @ pilot_symbols(users, pilots)
        received = clean + rayleigh(rng, *clean.shape)
        listened_to = [pilot_groups(users, pilots)[user]] if hears == OWN else slice(None)
        moments = maths.kernel_moments(
            received[:, listened_to], clean[:, listened_to], rows[:, user], row_power(rows)
        )
        found.append(users * maths.plug_in_rate(*moments).mean())
    return np.array(found)


def replay(
    scenario: Scenario, schemes: list[Scheme], sizes: list[int], repeats: int | list[int], seed: int
) -> list[dict[str, Any]]:
    """Net rates of untold users, for each scheme, sample size and choice of what they hear.

    `spread` is one standard deviation over the repeats; for `AMPLE`, the standard error.
    `repeats` may list a number for each size.
    """
    pools: dict[object, ComplexArray] = {}
    rows = []
    for scheme in schemes:
        precoder, pilots = precoder_of(scheme), scheme.forward_pilots
        if (kind := (precoder, scheme.users_served)) not in pools:
            draws = max(sizes) * (2 if precoder.replicas > 1 else 16)
            pools[kind] = effective_channels(scenario, scheme, seed, draws, Stage.FIT)
        pool, found = pools[kind], {}
        for size, count in zip(sizes, np.broadcast_to(repeats, len(sizes)), strict=True):
            for hears in (OWN, EVERY)[:pilots]:
                rng = np.random.default_rng([seed, size])
                gross = small_sample_rates(pool, pilots, hears, size, count, rng)
                found[hears, size] = gross.mean(), gross.std(ddof=1)
            found.setdefault((EVERY, size), found[OWN, size])  # one pilot is all there is
        if pilots > 1:
            samples, scored = np.array_split(pool, 2)
            rng = np.random.default_rng([seed, AMPLE])
            gross = receiver_rates(samples, scored, pilots, rng, own_only=True)[1]
            found[OWN, AMPLE] = mean_and_stderr(gross.mean(axis=1))
        share = rates.data_share(scenario, pilots)
        cell = {"scheme": scheme.name, "forward_snr_db": scenario.forward_snr_db}
        rows += [
            {
                **cell,
                "hears": hears,
                "samples": size,
                "rate": share * rate,
                "spread": share * spread,
            }
            for (hears, size), (rate, spread) in found.items()
        ]
    return rows
