"""Try a user's functions on a few estimates, for slips that would pass as a poor rate."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.random import Generator

from tddlib.draws import draw_estimates
from tddlib.engine.aim import (
    DIFFERENT,
    OF_A_PRECODER,
    OF_AN_ESTIMATOR,
    WANDERS,
    differ,
    miss,
    round_off,
)
from tddlib.engine.cases import Task
from tddlib.engine.search import Search
from tddlib.maths.arrays import ComplexArray, hermitian, total_power
from tddlib.plumbing import memo
from tddlib.plumbing.streams import Source, Stage, stream
from tddlib.precoders.custom import Custom
from tddlib.precoders.estimators import CustomEstimator
from tddlib.precoders.user_function import ESTIMATOR, PER_MATRIX, SELECTION, UserFunction
from tddlib.scenario import Scenario, fading_of
from tddlib.schemes import Scheme, functions_of, precoder_of

BLOCKS, FEW_BLOCKS = 67, 17  # primes, so that a batch seldom looks like a matrix

Apply = Callable[[ComplexArray], ComplexArray]


def warn_of_slips(task: Task) -> None:
    """Warn of a likely slip in the task's function, if it has one."""
    for warning in slips([task]).values():
        warnings.warn(warning, stacklevel=1)


def slips(tasks: Sequence[Task]) -> dict[int, Warning]:
    """By a task's place, a likely slip in its function. Each is probed where it has most users."""
    kinds: dict[Hashable, dict[int, Scheme]] = defaultdict(dict)
    for place, task in enumerate(tasks):
        if (scheme := task.scheme) and (functions := functions_of(scheme)):
            square = task.shape[0] == task.shape[1]  # where a missing transpose is no error
            kinds[memo.key(tuple(functions.items())), scheme.per_matrix, square][place] = scheme
    found: dict[int, Warning] = {}
    for schemes in kinds.values():
        widest = max(schemes, key=lambda place: tasks[place].shape[0])
        system = tasks[widest].system()
        scenario = Search(system, 0).link(system.training_lengths(0)[0]).scenario
        with memo.one_call():
            fault = _first_fault(scenario, schemes[widest])
        for place, scheme in schemes.items():  # a wandering phase costs a bound nothing
            if fault and not (WANDERS in fault and scheme.upper_bound):
                found[place] = UserWarning(fault)
    return found


def _first_fault(scenario: Scenario, scheme: Scheme) -> str | None:
    for role, step in ((ESTIMATOR, scheme.estimator), (SELECTION, scheme.selection)):
        if callable(step) and not scheme.per_matrix:
            function = UserFunction(role, step)
            if _differs_alone(function, trial_estimates(scenario), scenario):
                return (
                    f"{function} gives a block one answer alone and another in a batch. "
                    f"{role.argument} has shape (blocks, K, M), so axis=0 runs over the blocks, "
                    f"and axis=1 over the users. {PER_MATRIX}"
                )
    precoder = precoder_of(scheme)
    estimator = precoder.estimator
    if isinstance(estimator, CustomEstimator) and (fault := _misestimate(scenario, estimator)):
        return f"{estimator.function} {fault}"
    return probe(scenario, precoder) if isinstance(precoder, Custom) else None


def _differs_alone(function: UserFunction, blocks: ComplexArray, scenario: Scenario) -> bool:
    """Whether a function that repeats itself treats (K, M) matrices and a batch differently."""

    def same(first: np.ndarray, second: np.ndarray) -> bool:
        return np.allclose(first, second, rtol=DIFFERENT, atol=DIFFERENT * abs(first).max())

    together = function(blocks, scenario)
    if not same(together, function(blocks, scenario)):  # it is random, or takes turns
        return False
    try:
        alone = [function.call(block, scenario) for block in blocks[:FEW_BLOCKS]]
    except ValueError:  # it needs the batch axis, so try a batch of one
        alone = [function(block[None], scenario)[0] for block in blocks[:FEW_BLOCKS]]
    return sum(map(same, together, alone)) < len(alone) / 2


def trial_estimates(scenario: Scenario) -> ComplexArray:
    """The estimates, (n, K, M), on which a function is tried. They are not those of a rate."""
    return draw_estimates(scenario, *_trial_draws(scenario))


def _trial_draws(scenario: Scenario) -> tuple[Generator, int]:
    count = BLOCKS if scenario.users * scenario.antennas <= 4096 else FEW_BLOCKS
    return stream(0, Stage.DESIGN, Source.ERROR), count


def _misestimate(scenario: Scenario, estimator: CustomEstimator) -> str:
    """An estimate is judged by its maximum-ratio beams, which must reach their users."""
    estimate, observed = estimator.draw(fading_of(scenario), *_trial_draws(scenario))
    return miss(estimate, hermitian(estimator.apply(observed, scenario)), OF_AN_ESTIMATOR)


def probe(scenario: Scenario, precoder: Custom) -> str | None:
    """The cause and the remedy of a likely slip, or None."""
    estimate = trial_estimates(scenario)

    def apply(some: ComplexArray) -> ComplexArray:
        beams = precoder.apply(some, scenario)
        if precoder.power.on_average:
            return beams
        return beams * total_power(beams)[:, None, None] ** -0.5

    beams = apply(estimate)
    if not precoder.per_matrix and _depends_on_batch(apply, estimate, beams):
        fault = (
            "gives a block beams that depend on the rest of the batch, so its rate depends on "
            "`draws`. h_hat has shape (blocks, K, M): len(h_hat), axis=0 and a norm with no "
            f"axis all run over the blocks. {PER_MATRIX}"
        )
    else:
        fault = round_off(estimate, beams) or miss(estimate, beams, OF_A_PRECODER)
    return f"precoder {precoder.name!r} {fault}" if fault else None


def _depends_on_batch(apply: Apply, estimate: ComplexArray, beams: ComplexArray) -> bool:
    """Whether the first blocks' beams change with the others' values, or with their number."""
    few = estimate[:3]
    others = np.concatenate([few, np.repeat(estimate[-1:], len(estimate) - 3, axis=0)])
    changed = apply(others)
    if differ(beams[:3], changed[:3]):
        suspect, seen = others, changed
    elif differ(changed[3:-1], changed[4:]):  # equal blocks differ: random, or by turns
        return False
    elif differ(beams[:3], seen := apply(few)):
        suspect = few
    else:
        return False
    # A random precoder differs too, but not in the same way each time.
    return all(
        np.allclose(apply(given), expected, atol=DIFFERENT * abs(expected).max())
        for given, expected in ((suspect, seen), (estimate, beams))
        for _ in range(5)
    )
