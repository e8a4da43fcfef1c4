"""`evaluate`: from a scenario and a scheme to a net rate with its error bar."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from tddlib import checks, search
from tddlib.result import Result
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme, check, precoder_of, resolve
from tddlib.simulation import measure

MOST_SHARING = 4  # schemes in one pass; each holds the samples for its own fit
RTOL_CAP = 50  # with rtol and no `draws`, the cap is this many times the default


def evaluate(
    scenario: Scenario,
    scheme: str | Scheme,
    *,
    seed: int = 0,
    draws: int | None = None,
    rtol: float | None = None,
) -> Result:
    """The net weighted sum rate, (21), of a scheme on a scenario, in bit/symbol.

    Args:
        scenario: the system. With no `training`, the best length is chosen.
        scheme: a name such as "ZF-Sch-FP(1)", "Scheme-2" or "best", or a `Scheme`.
        seed: the same seed gives the same result, and all schemes the same channels.
        draws: channel draws to score. The default suits the scheme and the array's size.
        rtol: draw until stderr <= rtol × net_rate. `draws` is then the cap, by default 50
            times the usual number. If the cap comes first there is a warning, and
            `precision_met` is False.

    Raises:
        ValueError: the scheme is unknown or cannot run on this system, or an argument is
            out of range.
    """
    return evaluate_all(scenario, [scheme], seed=seed, draws=draws, rtol=rtol)[0]


def evaluate_all(
    scenario: Scenario,
    schemes: Sequence[str | Scheme],
    *,
    seed: int = 0,
    draws: int | None = None,
    rtol: float | None = None,
) -> list[Result]:
    """`evaluate` for each scheme, computing a precoder once for all that share it."""
    seed, draws, rtol = check_sampling(seed, draws, rtol)
    chosen = [
        s or search.choose_scheme(scenario, seed, draws) for s in check_all(scenario, schemes)
    ]

    plans = []
    for scheme in chosen:
        usual = search.default_draws(scenario, scheme)
        first = draws or usual if rtol is None else min(draws or usual, usual)
        plans.append((precoder_of(scheme), *search.choose(scenario, scheme, seed, first), first))

    results: dict[int, Result] = {}
    for index, plan in enumerate(plans):
        if index in results:
            continue
        _, training, served, first = plan
        system = replace(scenario, training=training)
        shared = [i for i, other in enumerate(plans) if other == plan and i not in results]
        del shared[MOST_SHARING:]
        measured = measure(system, [chosen[i] for i in shared], served, seed, first)
        for i, result in zip(shared, measured, strict=True):
            if rtol is not None:
                result = _refine(system, chosen[i], served, result, rtol, draws or RTOL_CAP * first)
            results[i] = result
    return [results[i] for i in range(len(chosen))]


def check_all(scenario: Scenario, schemes: Sequence[str | Scheme]) -> list[Scheme | None]:
    """Resolve the schemes and check that each can run, with no simulation."""
    if not isinstance(scenario, Scenario):
        raise ValueError(f"scenario = {scenario!r}: must be a Scenario")
    resolved = [resolve(scheme) for scheme in schemes]
    for scheme in filter(None, resolved):
        check(scenario, scheme)
    return resolved


def check_sampling(
    seed: object, draws: object, rtol: object
) -> tuple[int, int | None, float | None]:
    """Validate the Monte Carlo settings."""
    return (
        checks.whole("seed", seed, 0, checks.MAX_SEED),
        None if draws is None else checks.whole("draws", draws, checks.MIN_DRAWS, checks.MAX_DRAWS),
        None if rtol is None else checks.number("rtol", rtol, 1e-6, 1),
    )


def _refine(
    scenario: Scenario, scheme: Scheme, served: int | None, result: Result, rtol: float, cap: int
) -> Result:
    """Start again with more draws, so that the receiver's fit sharpens with the error bar."""
    while result.stderr > rtol * (size := abs(result._by_draw.mean())):
        if result.draws >= cap:
            warnings.warn(
                f"{result.scheme}: rtol = {rtol} was not reached at the cap of {cap} draws",
                stacklevel=4,
            )
            return replace(result, precision_met=False)
        growth = 1.2 * (result.stderr / (rtol * max(size, result.stderr))) ** 2
        draws = min(cap, math.ceil(max(growth, 1.5) * result.draws))
        result = measure(scenario, [scheme], served, result.seed, draws)[0]
    return result
