"""A second look at the candidates that a trial could not separate from its winner.

A rate that a few rare blocks can swamp often scores far too low on a short trial. So a noisy
candidate is not dropped while it could still be well ahead.
"""

import math
import warnings
from collections.abc import Callable, Sequence

from tddlib.engine.training import Choice, highest
from tddlib.result import difference
from tddlib.schemes import label

REACH = 3  # standard errors
MOST_RIVALS = 3
GROWTH = 4  # of the trial draws, in each round. They stop at this many times the reported draws
# A loss that is worth more draws, as a share of the rate. On few samples it is larger: a rough
# run asks for a rough choice.
BEARABLE, BEARABLE_ON_ONE_SAMPLE = 0.03, 8.0


def run_off(
    tried: Sequence[Choice], try_again: Callable[[Choice, int], Choice], draws: int, most: int
) -> Choice:
    """The best of `tried`, for a run of `draws` blocks; with a warning if a rival stays in reach.

    `try_again` scores a candidate on more trial draws, and is asked for at most `most`.
    """
    most = min(GROWTH * draws, most)
    while rivals := _rivals(tried, draws):
        best = highest(tried)
        assert best.trial
        if best.trial.draws >= most:
            _warn(best, rivals[0])
            break
        trials = min(GROWTH * best.trial.draws, most)
        tried = [try_again(choice, trials) for choice in (best, *rivals[:MOST_RIVALS])]
    return highest(tried)


def _rivals(tried: Sequence[Choice], draws: int) -> list[Choice]:
    """Those that could lead the winner by more than is bearable, the likeliest to first."""
    best = highest(tried)
    if (trial := best.trial) is None:
        return []
    share = max(BEARABLE, BEARABLE_ON_ONE_SAMPLE / math.sqrt(draws * len(trial.user_rates)))
    reported_error = best.stderr * math.sqrt(trial.draws / draws)
    to_beat = max(best.score, 0) + max(
        share * abs(best.score + best.charge), REACH * reported_error
    )

    def reach(choice: Choice) -> float:
        error = difference(choice.trial, trial).stderr if choice.trial else 0
        return choice.score + REACH * error

    return sorted((c for c in tried if c is not best and reach(c) > to_beat), key=reach)[::-1]


def _warn(best: Choice, rival: Choice) -> None:
    def in_words(choice: Choice) -> str:
        count = "" if choice.served is None else f" and N = {choice.served}"
        return f"training = {choice.training}{count} ({choice.score:.3g} ± {choice.stderr:.2g})"

    warnings.warn(
        f"{label(best.scheme)}: the search chose {in_words(best)}, but its trial draws could not "
        f"rule out {in_words(rival)}. The rate is right for that choice, and may not be the best. "
        "Use more draws, or fix training and users_served",
        stacklevel=1,
    )
