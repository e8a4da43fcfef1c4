"""The maximisation in (21): the training length and N.

Every choice is made on trial draws, which no reported rate uses.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from tddlib import rates
from tddlib.checks import MAX_DRAWS
from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.link.scoring import measure
from tddlib.notices import heard
from tddlib.parts import downlink_for
from tddlib.result import by_draw
from tddlib.scenario import System, equal_users, fixed_training
from tddlib.schemes import Scheme, pilots_sent, plan_for, precoder_of

MIN_TRIAL_DRAWS = 100
MAX_TRIAL_DRAWS = 10_000
MAX_SCAN = 200  # training lengths tried one by one, when a formula scores them


class Choice(NamedTuple):
    """A candidate, with its net rate on the trial draws."""

    score: float
    scheme: Scheme
    training: int
    served: int | None
    stderr: float = 0.0

    @property
    def sure(self) -> float:
        """Pilots make a rate noisy, so they must win by that much."""
        return self.score - 2 * self.stderr if self.scheme.forward_pilots else self.score

    def checked(self) -> "Choice":
        """Itself, or ValueError if it cannot be run."""
        if self.score == -math.inf:
            asked = self.scheme.users_served
            raise ValueError(f"users_served = {asked}: Theorem 2 gives power to fewer users")
        return self


def climb(options: range, start: int, stride: int, attempt: Callable[[int], Choice]) -> Choice:
    """The peak of a score that rises and then falls. The stride doubles, then halves."""
    attempt = cache(attempt)
    here = min(max(start, options[0]), options[-1])
    while stride:
        for there in (min(here + stride, options[-1]), max(here - stride, options[0])):
            if attempt(there).score > attempt(here).score:
                here, stride = there, 2 * stride
                break
        else:
            stride //= 2
    return attempt(here)


class Search:
    """The choices for one system and seed. No run takes more than `most` blocks."""

    def __init__(self, system: System, seed: int, most: int = MAX_DRAWS) -> None:
        self.system, self.seed, self.most = system, seed, most
        self.last_count = 0  # where the next climb over N starts

    def link(self, training: int | None) -> Downlink:
        """The system's downlink at a training length."""
        return downlink_for(replace(self.system, training=training))  # type: ignore[type-var]

    def plan(self, scheme: Scheme, served: int | None, draws: int) -> Plan:
        """The scheme, ready to run."""
        return plan_for(scheme, served, self.seed, draws, self.most)

    def choose_each(self, wanted: Sequence[tuple[Scheme, int]]) -> list[Choice]:
        """`choose` for each scheme and number of draws."""
        return [self.choose(scheme, draws) for scheme, draws in wanted]

    def choose(self, scheme: Scheme, draws: int) -> Choice:
        """The training length and N with the highest net rate, for a run of `draws` blocks."""
        lengths = self.system.training_lengths(pilots_sent(scheme))
        if len(lengths) == 1:
            counts = counts_of(self.link(lengths[0]), scheme)
            if counts is None or len(counts) == 1:  # there is nothing to choose
                return Choice(math.nan, scheme, lengths[0], counts[0] if counts else None)

        def attempt(training: int) -> Choice:
            return self.compare(training, [scheme], trial_draws(scheme, draws), draws)[0]

        self.last_count = 0
        cheap = _by_formula(self.system, scheme) and equal_users(self.system)
        if cheap and len(lengths) <= MAX_SCAN:
            choice = _top([attempt(training) for training in lengths])
        else:  # a long first stride sees past the small bumps of a Monte Carlo score
            choice = climb(lengths, lengths[0], math.isqrt(len(lengths)), attempt)
        return choice.checked()

    def compare(
        self, training: int, group: Sequence[Scheme], trials: int, draws: int
    ) -> list[Choice]:
        """Schemes that share a precoder, on `trials` blocks, at the N of the best of them."""
        link = self.link(training)
        group = [s for s in group if rates.data_symbols(link.system, pilots_sent(s)) > 0]
        if not group:
            return []
        counts = counts_of(link, group[0])
        if counts is None:
            return self._simulate(link, group, None, trials)
        if not counts:
            return [Choice(-math.inf, group[0], training, None)]
        if _by_formula(link.system, group[0]):
            size = max(min(draws, 4 * MAX_TRIAL_DRAWS), trials)  # moments come cheap
            return [self._by_theorem1(link, group[0], counts, size)]
        return self._over_counts(link, group, counts, trials)

    def _by_theorem1(self, link: Downlink, scheme: Scheme, counts: range, draws: int) -> Choice:
        gross = precoder_of(scheme).gross_rates(link.scenario, self.seed, draws)
        choices = []
        for served in counts:
            charge = link.charge(self.plan(scheme, served, draws))
            net = rates.net_rate(link.system, gross[served - 1], 0, charge)
            choices.append(Choice(float(net), scheme, fixed_training(link.system), served))
        return _top(choices)

    def _over_counts(
        self, link: Downlink, group: Sequence[Scheme], counts: range, draws: int
    ) -> list[Choice]:
        tried = cache(lambda served: self._simulate(link, group, served, draws))
        most = min(link.system.users, link.system.antennas)
        start = self.last_count or math.ceil(0.75 * most)
        peak = climb(counts, start, 1, lambda served: surest(tried(served)))
        self.last_count = peak.served or 0
        # Serving everyone ends both the charge and the users' doubt: a second peak.
        return tried(_top([peak, surest(tried(counts[-1]))]).served)

    def _simulate(
        self, link: Downlink, group: Sequence[Scheme], served: int | None, draws: int
    ) -> list[Choice]:
        return self.try_plans(link, group, [self.plan(scheme, served, draws) for scheme in group])

    def try_plans(
        self, link: Downlink, schemes: Sequence[Scheme], plans: Sequence[Plan]
    ) -> list[Choice]:
        """Score each scheme's plan on the trial draws, in one pass."""
        results, _ = heard(lambda: measure(link, plans, trial=True))  # only the winner may warn
        return [
            Choice(float(by_draw(r).mean()), scheme, r.training, plan.served, r.stderr)
            for scheme, plan, r in zip(schemes, plans, results, strict=True)
        ]


def trial_draws(scheme: Scheme, draws: int) -> int:
    """A quarter of the reported draws, but more where so few would make the choice a lottery."""
    least = min(max(draws, MIN_TRIAL_DRAWS), precoder_of(scheme).draws // 8)
    return min(max(draws // 4, least), MAX_TRIAL_DRAWS)


def surest(choices: Sequence[Choice]) -> Choice:
    """The one whose rate can best be relied on."""
    return max(choices, key=lambda choice: choice.sure)


def _top(choices: Sequence[Choice]) -> Choice:
    return max(choices, key=lambda choice: choice.score)


def counts_of(link: Downlink, scheme: Scheme) -> range | None:
    """The values of N that the scheme may take; None if N is decided block by block."""
    counts, fixed = link.counts(precoder_of(scheme)), scheme.users_served
    if fixed is None:
        return counts
    return range(fixed, fixed + 1) if counts is None or fixed in counts else range(0)


def _by_formula(system: System, scheme: Scheme) -> bool:
    precoder = precoder_of(scheme)
    plain = not scheme.forward_pilots and not scheme.upper_bound
    return plain and (scheme.told or not precoder.selects) and precoder.has_formula(system)
