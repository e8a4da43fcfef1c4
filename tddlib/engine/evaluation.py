"""`evaluate`: from a scenario and a scheme to a net rate with its error bar."""

import math
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from tddlib import checks
from tddlib.engine import cost, search
from tddlib.engine.fitting import MAX_FIT_SAMPLES
from tddlib.engine.scoring import measure
from tddlib.engine.workers import Outcome, Trial, completed, in_order
from tddlib.network import Network, simplest, stations
from tddlib.precoders.custom import Custom
from tddlib.precoders.probe import probe, trial_estimates
from tddlib.result import Result, by_draw
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme, check, precoder_of, resolve

MOST_SHARING = 4  # schemes in one pass, if each holds the most samples for its fit


class Case(NamedTuple):
    """The arguments of one `evaluate`. Once checked, `scheme` is a `Scheme`, or None for "best"."""

    scenario: Any
    scheme: Any
    seed: int = 0
    draws: int | None = None
    rtol: float | None = None


def evaluate(
    scenario: Scenario | Network,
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


def evaluate_cases(
    cases: Sequence[Case], workers: int = 1, progress: bool = True, max_hours: float | None = None
) -> list[Result]:
    """`evaluate` for each case. All are checked before any is run."""
    return in_order(outcomes(check_cases(cases, max_hours), workers, progress))


def check_cases(cases: Sequence[Case], max_hours: float | None = None) -> list[Case]:
    """The cases with their schemes resolved, or ValueError for one that cannot be run."""
    checked = [
        Case(
            simplest(case.scenario),
            check_all(case.scenario, [case.scheme])[0],
            *check_sampling(*case[2:]),
        )
        for case in cases
    ]
    cost.check_cost([_seconds(case) for case in checked], max_hours)
    return checked


def outcomes(cases: Sequence[Case], workers: int, progress: bool = True) -> Iterator[Outcome]:
    """Compute checked cases, longest first. Those that share a precoder share a pass."""
    workers = checks.whole("workers", workers, 1, checks.MAX_WORKERS)
    trials = _try_functions(cases)
    sharing: dict[object, list[int]] = {}
    for place, case in enumerate(cases):
        sharing.setdefault((case._replace(scheme=None), _precoder(case)), []).append(place)
    groups = sorted(sharing.values(), key=lambda group: -max(_seconds(cases[i]) for i in group))
    works = [partial(_compute, cases[g[0]], [cases[i].scheme for i in g]) for g in groups]
    needs = {n: [trials[i] for i in group if i in trials] for n, group in enumerate(groups)}
    for n, results, said in completed(works, workers, progress, needs):
        for place, result in zip(groups[n], results, strict=True):
            yield place, result, said


def check_all(scenario: Any, schemes: Sequence[Any]) -> list[Scheme | None]:
    """Resolve the schemes and check that each can run, with no simulation."""
    if not isinstance(scenario, Scenario | Network):
        raise ValueError(f"scenario = {scenario!r}: must be a Scenario or a Network")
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


def _seconds(case: Case) -> float:
    return cost.seconds(case.scenario, case.scheme, case.draws, case.rtol)


def _precoder(case: Case) -> object:
    """What is equal for cases that share a pass: a precoder, or on a network the channels."""
    own = case.scheme and case.scheme.precoder
    return id(own) if callable(own) else case.scenario.cells == 1 and own


def _try_functions(cases: Sequence[Case]) -> dict[int, Trial]:
    """Probe each of the user's functions on the system where it has the most users.

    Returns what a worker must repeat, by the place of each case that has such a function.
    """
    kinds: dict[object, list[int]] = {}
    for place, (scenario, scheme, *_) in enumerate(cases):
        if scheme and callable(scheme.precoder):
            kind = id(scheme.precoder), scheme.per_matrix, scenario.users == scenario.antennas
            kinds.setdefault(kind, []).append(place)
    trials: dict[int, Trial] = {}
    for places in kinds.values():
        scenario, scheme, *_ = max((cases[i] for i in places), key=lambda c: c.scenario.users)
        system = stations(replace(scenario, training=scenario.training_lengths(0)[0]))[0]
        precoder = precoder_of(scheme)
        assert isinstance(precoder, Custom)
        if fault := probe(system, precoder, any(not cases[i].scheme.upper_bound for i in places)):
            warnings.warn(fault, stacklevel=6)
        work, start = partial(precoder.apply, trial_estimates(system), system), time.monotonic()
        trial = Trial(precoder.name, work, work(), time.monotonic() - start)
        trials |= dict.fromkeys(places, trial)
    return trials


def _compute(case: Case, schemes: Sequence[Scheme | None]) -> list[Result]:
    scenario, _, seed, draws, rtol = case
    searcher = search.Search(scenario, seed)
    chosen = [scheme or searcher.best_scheme(draws) for scheme in schemes]
    plans, counts = [], []
    for scheme in chosen:
        usual = precoder_of(scheme).default_draws(scenario)
        first = draws or usual if rtol is None else min(draws or usual, usual)
        training, served = searcher.choose(scheme, first)
        plans.append((training, first, scenario.cells > 1 or (precoder_of(scheme), served)))
        counts.append(served)

    results: dict[int, Result] = {}
    for index, (training, first, _) in enumerate(plans):
        if index in results:
            continue
        system = replace(scenario, training=training)
        shared = [i for i, other in enumerate(plans) if other == plans[index] and i not in results]
        held = first * max(precoder_of(chosen[index]).replicas, 3) * len(scenario.user_weights)
        del shared[MOST_SHARING * max(MAX_FIT_SAMPLES // held, 1) :]
        measured = measure(
            system, [chosen[i] for i in shared], [counts[i] for i in shared], seed, first
        )
        for i, result in zip(shared, measured, strict=True):
            if rtol is not None:
                cap = draws or cost.RTOL_CAP * first
                result = _refine(system, chosen[i], counts[i], result, rtol, cap)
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
        result = measure(scenario, [scheme], [served], result.seed, draws)[0]
    return result
