"""`evaluate`: from a scenario and a scheme to a net rate with its error bar."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tddlib import checks
from tddlib.engine import cost, search
from tddlib.engine.scoring import measure
from tddlib.precoders.custom import Custom
from tddlib.precoders.probe import probe
from tddlib.result import Result, by_draw
from tddlib.running import store
from tddlib.running.workers import completed, repeat
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme, check, precoder_of, resolve

MOST_SHARING = 4  # schemes in one pass; each holds the samples for its own fit


class Case(NamedTuple):
    """The arguments of one `evaluate`. Once checked, a scheme of None stands for "best"."""

    scenario: Scenario
    scheme: str | Scheme | None
    seed: int = 0
    draws: int | None = None
    rtol: float | None = None


def evaluate(
    scenario: Scenario,
    scheme: str | Scheme,
    *,
    seed: int = 0,
    draws: int | None = None,
    rtol: float | None = None,
    progress: bool = True,
    max_hours: float | None = None,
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
        progress: show a bar once the work has taken two seconds.
        max_hours: the most work to accept, by a rough estimate for one core; 24 by default.

    Raises:
        ValueError: the scheme is unknown or cannot run on this system, or an argument is
            out of range.
    """
    return evaluate_cases([Case(scenario, scheme, seed, draws, rtol)], 1, progress, max_hours)[0]


def evaluate_all(
    scenario: Scenario,
    schemes: Sequence[str | Scheme],
    *,
    seed: int = 0,
    draws: int | None = None,
    rtol: float | None = None,
) -> list[Result]:
    """`evaluate` for each scheme, computing a precoder once for all that share it."""
    return evaluate_cases([Case(scenario, scheme, seed, draws, rtol) for scheme in schemes])


def evaluate_cases(
    cases: Sequence[Case], workers: int = 1, progress: bool = True, max_hours: float | None = None
) -> list[Result]:
    """Check every case, take what the store holds, and compute the rest, longest first."""
    workers = checks.whole("workers", workers, 1, checks.MAX_WORKERS)
    schemes = [check_all(case.scenario, [case.scheme])[0] for case in cases]  # type: ignore[list-item]
    cases = [
        Case(c.scenario, s, *check_sampling(*c[2:])) for c, s in zip(cases, schemes, strict=True)
    ]
    costs = [
        cost.seconds(c.scenario, s, c.draws, c.rtol) for c, s in zip(cases, schemes, strict=True)
    ]
    cost.check_cost(costs, max_hours)
    repeat(_probe([case.scenario for case in cases], schemes))

    keys = [store.key(*case) for case in cases]
    entries = [store.load(key) for key in keys]
    sharing: dict[object, list[int]] = {}
    for i, (case, scheme) in enumerate(zip(cases, schemes, strict=True)):
        if entries[i] is None:
            own = scheme and (id(scheme.precoder) if callable(scheme.precoder) else scheme.precoder)
            sharing.setdefault((case._replace(scheme=None), own), []).append(i)
    groups = sorted(sharing.values(), key=lambda group: -max(costs[i] for i in group))
    tasks = [(cases[g[0]].scenario, [schemes[i] for i in g], *cases[g[0]][2:]) for g in groups]
    for place, results, said in completed(_compute, tasks, workers, progress):
        for i, result in zip(groups[place], results, strict=True):
            entries[i] = result, said
            store.save(keys[i], entries[i])
    repeat([warning for _, said in entries for warning in said])
    return [result for result, _ in entries]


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


def _probe(scenarios: Sequence[Scenario], schemes: Sequence[Scheme | None]) -> list[Warning]:
    """Try each of the user's functions once, on the system where it has the most users."""
    tried: dict[object, tuple[Scenario, Custom, bool]] = {}
    for scenario, scheme in sorted(zip(scenarios, schemes, strict=True), key=lambda p: p[0].users):
        if scheme and isinstance(precoder := precoder_of(scheme), Custom):
            kind = id(scheme.precoder), scheme.per_matrix, scenario.users == scenario.antennas
            phase_matters = not scheme.upper_bound or (kind in tried and tried[kind][2])
            system = replace(scenario, training=scenario.training or scenario.users)
            tried[kind] = system, precoder, phase_matters
    return [UserWarning(fault) for trial in tried.values() if (fault := probe(*trial))]


def _compute(
    scenario: Scenario,
    schemes: Sequence[Scheme | None],
    seed: int,
    draws: int | None,
    rtol: float | None,
) -> list[Result]:
    searcher = search.Search(scenario, seed)
    chosen = [scheme or searcher.best_scheme(draws) for scheme in schemes]
    plans = []
    for scheme in chosen:
        usual = precoder_of(scheme).default_draws(scenario)
        first = draws or usual if rtol is None else min(draws or usual, usual)
        plans.append((precoder_of(scheme), *searcher.choose(scheme, first), first))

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
                cap = draws or cost.RTOL_CAP * first
                result = _refine(system, chosen[i], served, result, rtol, cap)
            results[i] = result
    return [results[i] for i in range(len(chosen))]


def _refine(
    scenario: Scenario, scheme: Scheme, served: int | None, result: Result, rtol: float, cap: int
) -> Result:
    """Start again with more draws, so that the receiver's fit sharpens with the error bar."""
    while result.stderr > rtol * (size := abs(by_draw(result).mean())):
        if result.draws >= cap:
            warnings.warn(
                f"{result.scheme}: rtol = {rtol} was not reached at the cap of {cap} draws",
                stacklevel=1,
            )
            return replace(result, precision_met=False)
        growth = 1.2 * (result.stderr / (rtol * max(size, result.stderr))) ** 2
        draws = min(cap, math.ceil(max(growth, 1.5) * result.draws))
        result = measure(scenario, [scheme], served, result.seed, draws)[0]
    return result
