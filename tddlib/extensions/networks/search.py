"""A network's training length. Each length tried sets every station up again, so few are tried.

The gross rate's logarithm is concave in that of the training: each doubling adds a smaller share.
A line through two lengths therefore bounds it elsewhere, and shows when no other length can pay.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tddlib.engine.search import (
    MAX_TRIAL_DRAWS,
    MIN_TRIAL_DRAWS,
    Choice,
    Search,
    counts_of,
    trial_draws,
)
from tddlib.engine.tasks import passes
from tddlib.extensions.networks.downlink import NetworkDownlink
from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.parts import downlink_for
from tddlib.scenario import System
from tddlib.schemes import Scheme, pilots_sent

RUNG = 1.07  # from one length on offer to the next; schemes that meet on one share its pass
FIRST_STEP = 1.3
WORTH_TRYING = 0.002  # of the net rate


def search_for(link: Downlink) -> type[Search]:
    """The search that suits a downlink."""
    return NetworkSearch if isinstance(link, NetworkDownlink) else Search


def settled(system: System, scheme: Scheme, seed: int, draws: int) -> tuple[int, int | None]:
    """The training length and N that a run of `draws` blocks would choose."""
    link = downlink_for(system)
    choice = search_for(link)(link.system, seed).choose(scheme, draws)
    return choice.training, choice.served


class Trail:
    """One scheme's search. What it tries does not depend on the other schemes."""

    def __init__(self, scheme: Scheme, draws: int, lengths: range) -> None:
        self.scheme, self.draws, self.tried = scheme, draws, dict[int, Choice]()
        self.trials = min(max(draws // 4, MIN_TRIAL_DRAWS), MAX_TRIAL_DRAWS)
        if scheme.forward_pilots:  # a fitted receiver makes the score rough
            self.trials = trial_draws(scheme, draws)
        self.end = lengths.stop  # the training that would leave no data symbol
        rungs = lengths[0] * RUNG ** np.arange(math.log(self.end / lengths[0], RUNG))
        self.rungs = np.unique(rungs.round().clip(max=lengths[-1]).astype(int))

    @property
    def best(self) -> Choice:
        return max(self.tried.values(), key=lambda choice: choice.score)

    def next_length(self) -> int | None:
        """The length that could gain most; None if none could gain enough."""
        untried = np.setdiff1d(self.rungs, list(self.tried))
        if not self.tried or not untried.size:
            return int(untried[0]) if untried.size else None
        paying = sorted(length for length, choice in self.tried.items() if choice.score > 0)
        if len(paying) < 2:  # there is no slope yet
            step = FIRST_STEP if len(self.tried) == 1 else 2
            longer = untried[untried >= min(step * max(self.tried), self.rungs[-1])]
            return int(longer[0]) if longer.size else None
        hopes = self._most_gross(paying, untried) + np.log(self.end - untried)
        worth = hopes.max() > np.log(self.best.score) + WORTH_TRYING
        return int(untried[hopes.argmax()]) if worth else None

    def _most_gross(self, known: list[int], lengths: np.ndarray) -> np.ndarray:
        """The most that ln(net rate / data symbols) can be at those lengths."""
        x, at = np.log(known), np.log(lengths)
        y = np.log([self.tried[length].score / (self.end - length) for length in known])
        slopes = np.diff(y) / np.diff(x)
        lines = y[:-1, None] + slopes[:, None] * (at - x[:-1, None])
        between = (x[:-1, None] < at) & (at < x[1:, None])  # there, a chord is no bound
        if len(known) == 2:  # all that lies between is within the first step
            return lines[0]
        return np.where(between, np.inf, lines).min(axis=0)


class NetworkSearch(Search):
    """The schemes go in step, and those that try one length share its pass."""

    def choose(self, scheme: Scheme, draws: int) -> Choice:
        return self.choose_each([(scheme, draws)])[0]

    def choose_each(self, wanted: Sequence[tuple[Scheme, int]]) -> list[Choice]:
        if self.system.training is not None:
            return [Search.choose(self, scheme, draws) for scheme, draws in wanted]
        lengths = self.system.training_lengths
        trails = [Trail(scheme, draws, lengths(pilots_sent(scheme))) for scheme, draws in wanted]
        while due := self._due(trails):
            self._try(min(due), due[min(due)])
        return [trail.best.checked() for trail in trails]

    def _due(self, trails: Sequence[Trail]) -> dict[int, list[Trail]]:
        due = defaultdict(list)
        for trail in trails:
            if length := trail.next_length():
                due[length].append(trail)
        return due

    def _try(self, training: int, trails: Sequence[Trail]) -> None:
        link, sharing = self.link(training), dict[Plan, Trail]()
        for trail in trails:
            counts = counts_of(link, trail.scheme)
            if counts and len(counts) == 1:
                sharing[self.plan(trail.scheme, counts[0], trail.trials)] = trail
            else:  # N is searched too
                self.last_count = trail.best.served or 0 if trail.tried else 0
                found = self.compare(training, [trail.scheme], trail.trials, trail.draws)
                trail.tried[training] = found[0]
        for plans in passes(link, list(sharing)):
            schemes = [sharing[plan].scheme for plan in plans]
            for plan, choice in zip(plans, self.try_plans(link, schemes, plans), strict=True):
                sharing[plan].tried[training] = choice
