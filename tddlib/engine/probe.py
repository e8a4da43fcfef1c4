"""Try a user's functions on a few estimates, for slips that would pass as a poor rate."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from tddlib.draws import draw_estimates
from tddlib.engine.cases import Task
from tddlib.engine.search import Search
from tddlib.maths.arrays import ComplexArray, diagonal, hermitian, row_power, squared, total_power
from tddlib.plumbing import memo
from tddlib.plumbing.streams import Source, Stage, stream
from tddlib.precoders.custom import Custom
from tddlib.precoders.round_off import TOO_LARGE, faint_columns, own_gains
from tddlib.precoders.user_function import ESTIMATOR, PER_MATRIX, SELECTION, UserFunction
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme, functions_of, precoder_of

BLOCKS, FEW_BLOCKS = 67, 17  # primes, so that a batch seldom looks like a matrix
DIFFERENT = 1e-3  # relative; above single precision's rounding, and an iteration's last step
FAINT = 1e-3  # of the strongest beam; single precision's round-off stays under it
TURN = "A * np.exp(-1j * np.angle(np.einsum('...km,...mk->...k', h_hat, A)))[..., None, :]"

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
            if fault and not (fault.endswith(TURN) and scheme.upper_bound):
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
    count = BLOCKS if scenario.users * scenario.antennas <= 4096 else FEW_BLOCKS
    return draw_estimates(scenario, stream(0, Stage.DESIGN, Source.ERROR), count)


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
        fault = _round_off(estimate, beams) or _miss(estimate, beams)
    return f"precoder {precoder.name!r} {fault}" if fault else None


def _differ(first: ComplexArray, second: ComplexArray) -> bool:
    return bool(np.median(total_power(first - second) - DIFFERENT**2 * total_power(first)) > 0)


def _depends_on_batch(apply: Apply, estimate: ComplexArray, beams: ComplexArray) -> bool:
    """Whether the first blocks' beams change with the others' values, or with their number."""
    few = estimate[:3]
    others = np.concatenate([few, np.repeat(estimate[-1:], len(estimate) - 3, axis=0)])
    changed = apply(others)
    if _differ(beams[:3], changed[:3]):
        suspect, seen = others, changed
    elif _differ(changed[3:-1], changed[4:]):  # equal blocks differ: random, or by turns
        return False
    elif _differ(beams[:3], seen := apply(few)):
        suspect = few
    else:
        return False
    # A random precoder differs too, but not in the same way each time.
    return all(
        np.allclose(apply(given), expected, atol=DIFFERENT * abs(expected).max())
        for given, expected in ((suspect, seen), (estimate, beams))
        for _ in range(5)
    )


def _round_off(estimate: ComplexArray, beams: ComplexArray) -> str:
    """Round-off that is too large to count as zero: faint columns whose phases alone wander."""
    gains, faint = own_gains(estimate, beams), faint_columns(beams, FAINT)
    strong = beams.any(axis=1) & ~faint
    wander = _steadiness(gains, faint) < 0.5 < _steadiness(gains, strong)
    enough = faint.sum(axis=0).max() >= 5  # fewer may wander by chance
    return TOO_LARGE if wander and enough else ""


def _miss(estimate: ComplexArray, beams: ComplexArray) -> str:
    """Why the beams do not reach their own users with a steady phase, if they were meant to."""
    if not _differ(beams[1:], beams[:-1]):  # it ignores the estimate, on purpose
        return ""
    rows = estimate / np.sqrt(row_power(estimate))[..., None]
    beams = beams / np.sqrt(np.maximum(squared(beams).sum(axis=1, keepdims=True), 1e-300))
    gains = rows @ beams
    own, served = diagonal(gains), beams.any(axis=1)
    if not served.any():
        return ""
    mended = {"a conjugate is missing: return A.conj()": diagonal(rows @ beams.conj())}
    if beams.shape[1] == beams.shape[2]:
        mended["a transpose is missing: return A.swapaxes(-1, -2)"] = diagonal(rows @ beams.mT)
        mended["it returns A† for A: return A.conj().swapaxes(-1, -2)"] = diagonal(
            rows @ hermitian(beams)
        )
    loudest = np.take_along_axis(gains, abs(gains).argmax(axis=1)[:, None], axis=1)[:, 0]
    mended["its columns are out of order: column k must be user k's beam"] = loudest
    remedy = max(mended, key=lambda text: _upright(mended[text]))
    if _upright(mended[remedy]) > max(0.9, _upright(own) + 0.15):
        return (
            f"makes beams that miss their users, so its rate is near zero. It seems that {remedy}"
        )

    users, antennas = estimate.shape[1:]
    signal = squared(own)[served].mean()
    leak = (squared(gains).sum(axis=1) - squared(own))[served].mean() / max(users - 1, 1)
    aimed = signal > 2 * leak if users > 1 else signal > min(2 / antennas, 0.9)
    if aimed and _steadiness(own, served) < 0.5:
        return (
            "gives each user a gain whose phase changes from block to block, as beams from eig "
            "or svd do. Users cannot follow that, so the rate is far too low. To fix the phase, "
            f"return {TURN}"
        )
    return ""


def _upright(gains: ComplexArray) -> float:
    """The mean cosine of the phases of the gains that are not zero."""
    return float(np.cos(np.angle(gains[gains != 0])).mean()) if gains.any() else 0.0


def _steadiness(gains: ComplexArray, served: np.ndarray) -> float:
    """The mean cosine between a user's phases in two blocks: 1 if fixed, 0 if random."""
    count = served.sum(axis=0)
    pairs = squared((served * np.exp(1j * np.angle(gains))).sum(axis=0)) - count
    return float(pairs.sum() / total) if (total := count @ (count - 1)) else 1.0
