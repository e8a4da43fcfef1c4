"""The maximisation in (21): training length and N, and for "best" the scheme itself.

Every choice is made on trial draws, which no reported rate uses.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from tddlib import rates
from tddlib.checks import MAX_DRAWS
from tddlib.engine.downlink import charge_for
from tddlib.engine.scoring import measure
from tddlib.network import stations
from tddlib.result import by_draw
from tddlib.scenario import equal_users
from tddlib.schemes import Scheme, check, pilots_sent, precoder_of

MIN_TRIAL_DRAWS = 100
MAX_TRIAL_DRAWS = 10_000
MAX_SCAN = 200  # training lengths tried one by one, when a formula scores them
MOD_SVH_ENTRIES = 512  # K × M up to which "best" tries Mod-SVH; above it SVH stands in
HEAT_DRAWS = 100  # for the first round of "best"
HEAT_SLACK = 0.03  # what a loser of that round might regain from its own training, or a finer fit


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
        return self.score - 2 * self.stderr * bool(self.scheme.forward_pilots)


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
    """The choices for one scenario and seed."""

    def __init__(self, scenario: Any, seed: int) -> None:
        self.scenario, self.seed = scenario, seed
        self.last_count = 0  # where the next climb over N starts

    def choose(self, scheme: Scheme, draws: int) -> tuple[int, int | None]:
        """The training length and N with the highest net rate."""
        lengths = self.scenario.training_lengths(pilots_sent(scheme))
        if len(lengths) == 1:
            counts = _counts(replace(self.scenario, training=lengths[0]), scheme)
            if counts is None or len(counts) == 1:
                return lengths[0], counts[0] if counts else None
        choice = self._over_training(scheme, draws)
        if choice.score == -math.inf:
            raise ValueError(
                f"users_served = {scheme.users_served}: "
                "Theorem 2 gives power to fewer users than that"
            )
        return choice.training, choice.served

    def best_scheme(self, draws: int | None) -> Scheme:
        """The built-in achievable scheme, and pilot count, with the highest net rate.

        All run a short heat at one training length. Only those still in reach run again.
        """
        scenario = self.scenario

        def usual(scheme: Scheme) -> int:
            return min(draws or MAX_DRAWS, precoder_of(scheme).default_draws(scenario))

        # RZF is quick, and its best training is near that of the others.
        pacer = Scheme.named(f"RZF-FP({int(scenario.coherence > scenario.fewest_pilots * 4 + 2)})")
        lengths = scenario.training_lengths(0)
        training = lengths[0] if len(lengths) == 1 else self.choose(pacer, usual(pacer))[0]
        groups = list(contenders(scenario))
        self.last_count = 0
        heats = [self._at(training, group, HEAT_DRAWS, usual(group[0])) for group in groups]
        leader = _surest([choice for heat in heats for choice in heat])
        bar = leader.sure - HEAT_SLACK * abs(leader.score) - leader.stderr
        finals = []
        for heat in heats:
            if left := [choice for choice in heat if choice.score + 2 * choice.stderr >= bar]:
                group = [choice.scheme for choice in left]
                self.last_count, size = left[0].served or 0, usual(group[0])
                finals += self._at(training, group, _trial_draws(group[0], size), size)
        return _surest(finals).scheme

    def _over_training(self, scheme: Scheme, draws: int) -> Choice:
        lengths = self.scenario.training_lengths(pilots_sent(scheme))
        self.last_count = 0

        def attempt(training: int) -> Choice:
            return self._at(training, [scheme], _trial_draws(scheme, draws), draws)[0]

        cheap = _by_formula(self.scenario, scheme) and equal_users(self.scenario)
        if cheap and len(lengths) <= MAX_SCAN:
            return _top([attempt(training) for training in lengths])
        # A long first stride sees past the small bumps of a Monte Carlo score.
        return climb(lengths, lengths[0], math.isqrt(len(lengths)), attempt)

    def _at(self, training: int, group: Sequence[Scheme], trials: int, draws: int) -> list[Choice]:
        """Schemes that share a precoder, on `trials` draws, at the N of the best of them."""
        system = replace(self.scenario, training=training)
        group = [s for s in group if rates.data_share(system, pilots_sent(s)) > 0]
        if not group:
            return []
        first = group[0]
        counts = _counts(system, first)
        if counts is None:
            return self._simulate(system, group, None, trials)
        if not counts:
            return [Choice(-math.inf, first, training, None)]
        if _by_formula(system, first):
            size = max(min(draws, 4 * MAX_TRIAL_DRAWS), trials)  # moments come cheap
            gross = precoder_of(first).gross_rates(system, self.seed, size)
            net = rates.data_share(system, 0) * gross
            scores = {n: net[n - 1] - charge_for(system, first, n) for n in counts}
            return [_top([Choice(score, first, training, n) for n, score in scores.items()])]
        everyone = cache(lambda n: self._simulate(system, group, n, trials))
        start = self.last_count or (3 * min(system.users, system.antennas) + 3) // 4
        peak = climb(counts, start, 1, lambda n: _surest(everyone(n)))
        self.last_count = peak.served or 0
        # Serving everyone ends both the charge and the users' doubt: a second peak.
        return everyone(_top([peak, _surest(everyone(counts[-1]))]).served)

    def _simulate(
        self, system: Any, group: Sequence[Scheme], served: int | None, draws: int
    ) -> list[Choice]:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # only the winner's
            results = measure(system, group, [served] * len(group), self.seed, draws, trial=True)
        return [
            Choice(float(by_draw(r).mean()), scheme, r.training, served, r.stderr)
            for scheme, r in zip(group, results, strict=True)
        ]


def contenders(scenario: Any) -> Iterator[list[Scheme]]:
    """What "best" tries: groups of schemes that share a precoder and can run on this system."""
    users = scenario.users
    pilots = sorted({min(n, users) for n in (1, 2, 3, 4, 8, 16, 32, 64, users)})
    # Scheme-2 includes Scheme-1. For equal users it also includes ZF and ZF-Sch.
    selecting = ["Scheme-2"] if equal_users(scenario) else ["Scheme-2", "ZF-Sch"]
    plain = ["MR", "RZF", "SVH"] + ["Mod-SVH"] * (users * scenario.antennas <= MOD_SVH_ENTRIES)
    plain += ["M-MMSE"] * (scenario.cells > 1)
    groups = [[f"{family}-FP(0)"] for family in (*selecting, "Steady", "Steady-Sch")]
    groups += [[f"{f}-FP({n}){told}" for n in pilots for told in ("", "-told")] for f in selecting]
    groups += [[f"{family}-FP({n})" for n in (0, *pilots)] for family in plain]
    for names in groups:
        able = []
        for scheme in map(_named, names):
            with suppress(ValueError):
                check(scenario, scheme)
                able.append(scheme)
        if able:
            yield able


_named = cache(Scheme.named)


def _top(choices: Sequence[Choice]) -> Choice:
    return max(choices, key=lambda choice: choice.score)


def _surest(choices: Sequence[Choice]) -> Choice:
    return max(choices, key=lambda choice: choice.sure)


def _counts(scenario: Any, scheme: Scheme) -> range | None:
    precoder = precoder_of(scheme)
    if scenario.cells == 1:
        counts = precoder.counts(scenario)
    else:  # one N for all cells; each serves fewer if it must
        counts = range(1, 1 + max(map(precoder.most_served, stations(scenario))))
        counts = counts if precoder.takes_count else counts[-1:]
    if scheme.users_served is None:
        return counts
    fixed = range(scheme.users_served, scheme.users_served + 1)
    return fixed if counts is None or scheme.users_served in counts else range(0)


def _by_formula(scenario: Any, scheme: Scheme) -> bool:
    precoder = precoder_of(scheme)
    plain = not scheme.forward_pilots and not scheme.upper_bound
    return plain and (scheme.told or not precoder.selects) and precoder.has_formula(scenario)


def _trial_draws(scheme: Scheme, draws: int) -> int:
    """A quarter of the reported draws, but more where so few would make the choice a lottery."""
    least = min(max(draws, MIN_TRIAL_DRAWS), precoder_of(scheme).draws // 8)
    return min(max(draws // 4, least), MAX_TRIAL_DRAWS)
