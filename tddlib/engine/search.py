"""The maximisation in (21): the training length and N.

Every choice is made on trial draws, which no reported rate uses.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from tddlib import rates
from tddlib.engine.run_off import run_off
from tddlib.engine.training import Choice, TrainingScan
from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.link.scoring import measure, passes
from tddlib.plumbing.checks import MAX_DRAWS
from tddlib.plumbing.notices import capture_warnings
from tddlib.registry import downlink_for
from tddlib.result import by_draw
from tddlib.scenario import System, equal_users, fixed_training
from tddlib.schemes import Scheme, decoder_of, pilots_sent, plan_for, precoder_of
from tddlib.shortcuts import Shortcut, allowed

MIN_TRIAL_DRAWS = 100
MAX_TRIAL_DRAWS = 10_000
TRIAL_SAMPLES = 16_000  # blocks × users, which are enough to compare lengths with no pilots
MAX_SCAN = 200  # training lengths tried one by one, when a formula scores them


class Search:
    """The choices for one system and seed. No run takes more than `max_draws` blocks."""

    def __init__(self, system: System, seed: int, max_draws: int = MAX_DRAWS) -> None:
        self.system, self.seed, self.max_draws = system, seed, max_draws

    def link(self, training: int | None) -> Downlink:
        """The system's downlink at a training length."""
        return downlink_for(replace(self.system, training=training))  # type: ignore[type-var]

    def plan(self, scheme: Scheme, served: int | None, draws: int) -> Plan:
        """The scheme, ready to run."""
        return plan_for(scheme, served, self.seed, draws, self.max_draws)

    def choose(self, scheme: Scheme, draws: int) -> Choice:
        """The training length and N with the highest net rate, for a run of `draws` blocks."""
        return self.choose_each([(scheme, draws)])[0]

    def choose_each(self, wanted: Sequence[tuple[Scheme, int]]) -> list[Choice]:
        """`choose` for each scheme and number of draws. Those that try one length share it."""
        if self.system.training is not None:
            link = self.link(self.system.training)
            return [self._choose_count(link, scheme, draws) for scheme, draws in wanted]
        scans = {self._scan(scheme): (scheme, draws) for scheme, draws in wanted}
        while due := _due(scans):
            training = min(due)
            self._try_length(training, {scan: scans[scan] for scan in due[training]})
        return [self._winner(scan.choices, draws) for scan, (_, draws) in scans.items()]

    def compare(
        self,
        training: int,
        group: Sequence[Scheme],
        trials: int,
        draws: int,
        start: int | None = None,
    ) -> list[Choice]:
        """Schemes that share a precoder, on `trials` blocks, at the N of the best of them.

        The climb over N begins at `start`, if that is given.
        """
        link = self.link(training)
        group = [s for s in group if rates.data_symbols(link.system, pilots_sent(s)) > 0]
        if not group:
            return []
        by_count = self._try_counts(link, group, trials, draws, start)
        return max(by_count, key=lambda choices: surest(choices).score)

    def _scan(self, scheme: Scheme) -> TrainingScan:
        lengths = self.system.training_lengths(pilots_sent(scheme))
        cheap = _by_formula(self.system, scheme) and equal_users(self.system)
        # For moving users, the data symbols' number counts too.
        ceiling = _may_take(Shortcut.TRAINING_CEILING, scheme) and not self.system.ages
        return TrainingScan(lengths, ceiling, every=cheap and len(lengths) <= MAX_SCAN)

    def _choose_count(self, link: Downlink, scheme: Scheme, draws: int) -> Choice:
        counts = counts_of(link, scheme)
        if counts is None or len(counts) == 1:  # there is nothing to choose
            served = counts[0] if counts else None
            return Choice(math.nan, scheme, fixed_training(link.system), served)
        by_count = self._try_counts(link, [scheme], trial_draws(scheme, draws), draws, None)
        return self._winner([choice for (choice,) in by_count], draws)

    def _winner(self, tried: Sequence[Choice], draws: int) -> Choice:
        return run_off(tried, self.try_again, draws, self.max_draws).checked()

    def try_again(self, choice: Choice, trials: int) -> Choice:
        """The same candidate, scored on that many trial draws."""
        plan = self.plan(choice.scheme, choice.served, trials)
        return _try_plans(self.link(choice.training), [choice.scheme], [plan])[0]

    def _try_length(self, training: int, scans: dict[TrainingScan, tuple[Scheme, int]]) -> None:
        link, sharing = self.link(training), dict[Plan, TrainingScan]()
        for scan, (scheme, draws) in scans.items():
            counts, trials = counts_of(link, scheme), self._length_trials(scheme, draws)
            if (counts is None or len(counts) == 1) and not _by_formula(link.system, scheme):
                sharing[self.plan(scheme, counts[0] if counts else None, trials)] = scan
            else:
                found = self._try_counts(link, [scheme], trials, draws, scan.served_near(training))
                scan.tried[training] = [choice for (choice,) in found]
        for plans in passes(link, list(sharing)):
            schemes = [scans[sharing[plan]][0] for plan in plans]
            for plan, choice in zip(plans, _try_plans(link, schemes, plans), strict=True):
                sharing[plan].tried[training] = [choice]

    def _length_trials(self, scheme: Scheme, draws: int) -> int:
        """With no receiver to fit, many users average out the noise as many blocks would."""
        if pilots_sent(scheme):
            return trial_draws(scheme, draws)
        enough = max(TRIAL_SAMPLES // len(self.system.user_weights), draws // 4, MIN_TRIAL_DRAWS)
        return min(trial_draws(scheme, draws), enough)

    def _try_counts(
        self, link: Downlink, group: Sequence[Scheme], trials: int, draws: int, start: int | None
    ) -> list[list[Choice]]:
        """For each N that was tried, in order, a choice for each scheme of the group."""
        counts = counts_of(link, group[0])
        if counts is not None and not counts:
            return [[Choice(-math.inf, group[0], fixed_training(link.system), None)]]
        if counts and _by_formula(link.system, group[0]):
            size = max(min(draws, 4 * MAX_TRIAL_DRAWS), trials)  # moments come cheap
            return [[choice] for choice in self._by_theorem1(link, group[0], counts, size)]
        tried: dict[int | None, list[Choice]] = {}

        def attempt(served: int | None) -> Choice:
            plans = [self.plan(scheme, served, trials) for scheme in group]
            tried[served] = _try_plans(link, group, plans)
            return surest(tried[served])

        # Serving everyone ends both the charge and the users' doubt, so it is a peak of its own.
        attempt(counts[-1] if counts else None)
        if counts and len(counts) > 1:
            usual = math.ceil(0.75 * min(link.system.users, link.system.antennas))
            climb(counts[:-1], start or usual, attempt)
        return [tried[served] for served in sorted(tried, key=lambda served: served or 0)]

    def _by_theorem1(
        self, link: Downlink, scheme: Scheme, counts: range, draws: int
    ) -> list[Choice]:
        gross = precoder_of(scheme).gross_rates(link.scenario, self.seed, draws)
        training, choices = fixed_training(link.system), []
        for served in counts:
            charge = link.charge(self.plan(scheme, served, draws), served)
            net = float(rates.net_rate(link.system, gross[served - 1], 0, charge))
            choices.append(Choice(net, scheme, training, served, 0.0, charge, served))
        return choices


def climb(options: range, start: int, attempt: Callable[[int], Choice]) -> Choice:
    """The peak of a score that rises and then falls. The stride doubles, then halves.

    Of equal scores the lower option wins, so a plateau at the top end is crossed.
    """
    attempt, stride = cache(attempt), 1
    here = min(max(start, options[0]), options[-1])
    while stride:
        for there in (min(here + stride, options[-1]), max(here - stride, options[0])):
            if (attempt(there).score, -there) > (attempt(here).score, -here):
                here, stride = there, 2 * stride
                break
        else:
            stride //= 2
    return attempt(here)


def trial_draws(scheme: Scheme, draws: int) -> int:
    """A quarter of the reported draws, but more where so few would make the choice a lottery."""
    least = min(max(draws, MIN_TRIAL_DRAWS), precoder_of(scheme).draws // 8)
    return min(max(draws // 4, least), MAX_TRIAL_DRAWS)


def surest(choices: Sequence[Choice]) -> Choice:
    """The one whose rate can best be relied on."""
    return max(choices, key=lambda choice: choice.sure)


def counts_of(link: Downlink, scheme: Scheme) -> range | None:
    """The values of N that the scheme may take; None if N is decided block by block."""
    counts, fixed = link.counts(precoder_of(scheme)), scheme.users_served
    if fixed is None:
        return counts
    return range(fixed, fixed + 1) if counts is None or fixed in counts else range(0)


def _due(scans: dict[TrainingScan, tuple[Scheme, int]]) -> dict[int, list[TrainingScan]]:
    """The scans that are not over, by the length that each wants next."""
    due = defaultdict(list)
    for scan in scans:
        if length := scan.next_length():
            due[length].append(scan)
    return due


def _try_plans(link: Downlink, schemes: Sequence[Scheme], plans: Sequence[Plan]) -> list[Choice]:
    """Score each scheme's plan on the trial draws, in one pass."""
    results, _ = capture_warnings(
        lambda: measure(link, plans, trial=True)
    )  # only the winner may warn
    cells = len(link.system.user_weights) // link.system.users
    choices = []
    for scheme, plan, r in zip(schemes, plans, results, strict=True):
        total = round(r.users_served * cells, 9)
        always = int(total) if total == int(total) else None
        score = float(by_draw(r).mean())
        choices.append(
            Choice(score, scheme, r.training, plan.served, r.stderr, r.selection_charge, always, r)
        )
    return choices


def _may_take(shortcut: Shortcut, scheme: Scheme) -> bool:
    return precoder_of(scheme).may_take(shortcut) and allowed(shortcut, decoder_of(scheme))


def _by_formula(system: System, scheme: Scheme) -> bool:
    precoder = precoder_of(scheme)
    plain = not scheme.forward_pilots and not scheme.upper_bound
    plain = plain and _may_take(Shortcut.THEOREM_1, scheme)
    return plain and (scheme.told or not precoder.selects) and precoder.has_formula(system)
