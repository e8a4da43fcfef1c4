"""Give each case the draws that it needs for one precision."""

import math
from collections.abc import Sequence

from tddkit.store import kept
from tddlib import checks
from tddlib.engine.evaluation import Case
from tddlib.engine.tasks import RTOL_CAP
from tddlib.parts import build
from tddlib.result import Result
from tddlib.schemes import Scheme, precoder_of, resolve

FIRST_SHARE = 4  # a first run has this fraction of the scheme's usual draws
MARGIN = 1.2  # so that a second run seldom falls short
FEWEST_DRAWS = 50


def precise(
    cases: Sequence[Case], precision: float, divisor: int, workers: int, max_hours: float | None
) -> list[Result]:
    """Results whose standard error is at most `precision` of the rate, or else at the cap on draws.

    A case that falls short starts again with more draws, by the square of its shortfall. The rule
    sees only that case's own error. `divisor` cuts the draws, for a quick build.
    """
    precision = checks.number("precision", precision, 1e-6, 1) * math.sqrt(divisor)
    usual = [_usual_draws(case) // divisor for case in cases]
    due = {n: max(draws // FIRST_SHARE, FEWEST_DRAWS) for n, draws in enumerate(usual)}
    found: dict[int, Result] = {}
    while due:
        runs = [cases[n]._replace(draws=draws) for n, draws in due.items()]
        found |= zip(due, kept.results(runs, workers, max_hours), strict=True)
        needs = {n: min(_needed(found[n], precision), RTOL_CAP * usual[n]) for n in due}
        due = {n: draws for n, draws in needs.items() if draws > found[n].draws}
    return [found[n] for n in range(len(cases))]


def _usual_draws(case: Case) -> int:
    scheme = resolve(case.scheme) or Scheme.named("SVH")  # "best" has no number of its own
    return precoder_of(scheme).default_draws(build(case.scenario, quiet=True))


def _needed(result: Result, precision: float) -> int:
    if not result.net_rate or result.stderr <= precision * result.net_rate:
        return result.draws
    growth = MARGIN * (result.stderr / (precision * result.net_rate)) ** 2
    # In round hundreds, so that rounding on another machine cannot change the draws.
    return 100 * math.ceil(max(growth, 1.5) * result.draws / 100)
