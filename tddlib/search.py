"""The maximisation in (21): training length and N, and for "best" the scheme itself.

Every choice is made on trial draws, which no reported rate uses.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from tddlib import rates
from tddlib.checks import MAX_DRAWS
from tddlib.precoders.zero_forcing import ZeroForcing
from tddlib.scenario import Scenario, equal_users
from tddlib.schemes import Scheme, check, pilots_sent, precoder_of
from tddlib.simulation import charge_for, measure

MIN_TRIAL_DRAWS = 100
MAX_TRIAL_DRAWS = 10_000
MAX_SCAN = 200  # training lengths tried one by one, when a formula scores them
MOD_SVH_ENTRIES = 512  # K × M up to which "best" tries Mod-SVH; above it SVH stands in


class Choice(NamedTuple):
    """A candidate, with its net rate on the trial draws."""

    score: float
    scheme: Scheme
    training: int
    served: int | None
    doubt: float = 0.0  # the standard error, for a scheme with pilots


def default_draws(scenario: Scenario, scheme: Scheme) -> int:
    """Fewer for larger arrays, whose rates vary less from block to block."""
    most = precoder_of(scheme).draws
    return min(most, max(200, most * 64 // (scenario.users * scenario.antennas)))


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


def choose(scenario: Scenario, scheme: Scheme, seed: int, draws: int) -> tuple[int, int | None]:
    """The training length and N with the highest net rate."""
    lengths = scenario.training_lengths(pilots_sent(scheme))
    if len(lengths) == 1:
        counts = _counts(replace(scenario, training=lengths[0]), scheme)
        if counts is None or len(counts) == 1:
            return lengths[0], counts[0] if counts else None
    choice = _search(scenario, [scheme], seed, draws)
    if choice.score == -math.inf:
        raise ValueError(
            f"users_served = {scheme.users_served}: Theorem 2 gives power to fewer users than that"
        )
    return choice.training, choice.served


def choose_scheme(scenario: Scenario, seed: int, draws: int | None) -> Scheme:
    """The built-in achievable scheme, and pilot count, with the highest net rate."""
    choices = [
        _search(scenario, group, seed, min(draws or MAX_DRAWS, default_draws(scenario, group[0])))
        for group in _contenders(scenario)
    ]
    return _surest(choices).scheme


def _contenders(scenario: Scenario) -> Iterator[list[Scheme]]:
    """Groups of schemes that share a precoder and can run on this system."""
    users = scenario.users
    pilots = sorted({min(n, users) for n in (1, 2, 3, 4, 8, 16, 32, 64, users)})
    # Scheme-2 includes Scheme-1. For equal users it also includes ZF and ZF-Sch.
    selecting = ["Scheme-2"] if equal_users(scenario) else ["Scheme-2", "ZF-Sch"]
    plain = ["MR", "RZF", "SVH"] + ["Mod-SVH"] * (users * scenario.antennas <= MOD_SVH_ENTRIES)
    groups = [[f"{family}-FP(0)"] for family in (*selecting, "Steady", "Steady-Sch")]
    groups += [[f"{f}-FP({n}){told}" for n in pilots for told in ("", "-told")] for f in selecting]
    groups += [[f"{family}-FP({n})" for n in (0, *pilots)] for family in plain]
    for names in groups:
        able = []
        for scheme in map(Scheme.named, names):
            with suppress(ValueError):
                check(scenario, scheme)
                able.append(scheme)
        if able:
            yield able


def _top(choices: Sequence[Choice]) -> Choice:
    return max(choices, key=lambda choice: choice.score)


def _surest(choices: Sequence[Choice]) -> Choice:
    """The best of different schemes. Pilots make a rate noisy, so they must win by that much."""
    return max(choices, key=lambda choice: choice.score - 2 * choice.doubt)


def _counts(scenario: Scenario, scheme: Scheme) -> range | None:
    counts = precoder_of(scheme).counts(scenario)
    if scheme.users_served is None:
        return counts
    fixed = range(scheme.users_served, scheme.users_served + 1)
    return fixed if counts is None or scheme.users_served in counts else range(0)


def _trial_draws(usual: int, draws: int) -> int:
    """A quarter of the reported draws, but more where so few would make the choice a lottery."""
    least = min(max(draws, MIN_TRIAL_DRAWS), usual // 8)
    return min(max(draws // 4, least), MAX_TRIAL_DRAWS)


def _search(scenario: Scenario, group: Sequence[Scheme], seed: int, draws: int) -> Choice:
    """The best of schemes that share a precoder; the first sends the fewest pilots."""
    first = group[0]
    precoder = precoder_of(first)
    lengths = scenario.training_lengths(pilots_sent(first))
    trial_draws = _trial_draws(precoder.draws, draws)
    formula_draws = max(min(draws, 4 * MAX_TRIAL_DRAWS), trial_draws)  # moments come cheap
    knows_selection = first.told or not precoder.selects
    by_formula = knows_selection and not first.forward_pilots and not first.upper_bound
    last_count = (3 * min(scenario.users, scenario.antennas) + 3) // 4

    def at_training(training: int) -> Choice:
        nonlocal last_count
        system = replace(scenario, training=training)
        counts = _counts(system, first)
        if counts is None:
            return _by_simulation(system, group, None, seed, trial_draws)
        if not counts:
            return Choice(-math.inf, first, training, None)
        if isinstance(precoder, ZeroForcing) and by_formula:
            gross = precoder.gross_rates(system, seed, formula_draws)
            net = rates.data_share(system, 0) * gross
            scores = {n: net[n - 1] - charge_for(system, first, n) for n in counts}
            return _top([Choice(score, first, training, n) for n, score in scores.items()])
        attempt = cache(lambda n: _by_simulation(system, group, n, seed, trial_draws))
        peak = climb(counts, last_count, 1, attempt)
        last_count = peak.served or last_count
        # Serving everyone ends both the charge and the users' doubt: a second peak.
        return _top([peak, attempt(counts[-1])])

    cheap = isinstance(precoder, ZeroForcing) and by_formula and equal_users(scenario)
    if cheap and len(lengths) <= MAX_SCAN:
        return _top([at_training(training) for training in lengths])
    # A long first stride sees past the small bumps of a Monte Carlo score.
    return climb(lengths, lengths[0], math.isqrt(len(lengths)), at_training)


def _by_simulation(
    scenario: Scenario, group: Sequence[Scheme], served: int | None, seed: int, draws: int
) -> Choice:
    fitting = [s for s in group if rates.data_share(scenario, pilots_sent(s)) > 0]
    results = measure(scenario, fitting, served, seed, draws, trial=True)
    return _surest(
        [
            Choice(
                float(r._by_draw.mean()), s, r.training, served, r.stderr * bool(r.forward_pilots)
            )
            for s, r in zip(fitting, results, strict=True)
        ]
    )
