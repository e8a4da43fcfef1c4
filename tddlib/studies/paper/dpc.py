"""The sum capacity of the broadcast channel with perfect CSI, which dirty paper coding attains."""

import numpy as np

from tddlib.draws import simulable
from tddlib.maths.arrays import ComplexArray, FloatArray, diagonal, hermitian, mean_and_stderr
from tddlib.maths.powers import water_fill
from tddlib.plumbing import checks
from tddlib.scenario import Scenario


def sum_capacity(channel: ComplexArray, gap: float = 1e-4) -> tuple[FloatArray, FloatArray]:
    """max log2 det(I + H†PH) over diagonal P ≥ 0 of unit trace: the dual uplink.

    `channel` is (n, K, M), with rows scaled by √ρ^f. Returns the rate reached and a bound
    on how far it is below the capacity, each (n,) in bit/symbol. It stops at `gap`.
    """
    n, users, _ = channel.shape
    gram = channel @ hermitian(channel)
    powers, step = np.full((n, users), 1 / users), np.full((n, 1), 0.8)
    rate, short = np.zeros(n), np.full(n, np.inf)
    active = np.arange(n)
    for _ in range(100_000):
        now = powers[active]
        system = np.eye(users) + gram[active] * now[:, None, :]
        slope = diagonal(np.linalg.solve(system, gram[active])).real
        reached = np.linalg.slogdet(system)[1] / np.log(2)
        # Water-filling all users at once converges for any step up to 1/K, and often for more.
        fell = active[reached < rate[active]]
        step[fell] = np.maximum(step[fell] / 2, 1 / users)
        rate[active] = reached
        # The objective is concave, so it lies below its tangent.
        short[active] = (slope.max(axis=1) - (slope * now).sum(axis=1)) / np.log(2)
        powers[active] += step[active] * (water_fill(1 / slope - now, np.ones(users)) - now)
        active = active[short[active] > gap]
        if not active.size:
            return rate, short
    raise ArithmeticError(f"gap = {gap} was not reached for {active.size} channels")


def mean_capacities(scenarios: list[Scenario], seed: int, draws: int, gap: float) -> FloatArray:
    """Each system's mean sum capacity, its standard error and the largest shortfall: (n, 3)."""
    gap = checks.number("gap", gap, 1e-12, 100)
    rng, found = np.random.default_rng(seed), []
    for scenario in scenarios:
        channels = simulable(scenario).channels(rng, draws)
        capacity, short = sum_capacity(np.sqrt(scenario.forward_snr)[:, None] * channels, gap)
        found.append([*mean_and_stderr(capacity), short.max()])
    return np.array(found)
