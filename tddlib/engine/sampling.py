"""How many blocks to draw: the Monte Carlo settings, and more draws until a precision is met."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.link.scoring import measure
from tddlib.link.solved import Solved
from tddlib.plumbing import checks
from tddlib.result import Result, by_draw
from tddlib.scenario import System
from tddlib.schemes import Scheme, default_draws

RTOL_CAP = 50  # with rtol and no `draws`, the cap is this many times the default
# For a `Precision`, as multiples of a scheme's usual draws. A wrong N costs far more than the
# error bar, though a rough run can afford one that is off by one.
FOR_CHOICES, FOR_ROUGH_CHOICES, FOR_A_FIRST_RUN = 2, 0.25, 0.25
FEWEST_DRAWS = 50
MARGIN = 1.2  # so that a second run seldom falls short


class Precision(NamedTuple):
    """As `rtol`, but from fewer draws than usual. A `divisor` cuts them, for a quick build."""

    share: float
    divisor: int = 1


class Sampling(NamedTuple):
    """The Monte Carlo settings, once checked."""

    seed: int
    draws: int | None
    rtol: float | None
    max_draws: int = checks.MAX_DRAWS  # for any choice or fit
    precision: Precision | None = None

    def first_draws(self, scheme: Scheme, system: System) -> int:
        """The blocks to score at first. With `rtol`, `draws` is only their cap."""
        usual = default_draws(scheme, system)
        if self.precision:
            return max(int(FOR_A_FIRST_RUN * (usual // self.precision.divisor)), FEWEST_DRAWS)
        return min(self.draws or usual, usual) if self.rtol else self.draws or usual

    def choice_draws(self, scheme: Scheme, system: System) -> int:
        """The size of run for which the training length and N are chosen."""
        if not self.precision:
            return self.first_draws(scheme, system)
        multiple = FOR_CHOICES if self.precision.divisor == 1 else FOR_ROUGH_CHOICES
        return math.ceil(multiple * (default_draws(scheme, system) // self.precision.divisor))

    def prepared(self, link: Downlink) -> Downlink:
        """The link, set to keep its precoders if more draws may follow."""
        link.solved = Solved() if self.rtol or self.precision else None
        return link


def check_sampling(
    seed: object, draws: object, rtol: object, precision: Precision | None = None
) -> Sampling:
    """Validate the Monte Carlo settings."""
    if precision:
        if draws is not None or rtol is not None:
            raise ValueError("precision sets the draws, so it cannot go with draws or rtol")
        precision = precision._replace(share=checks.number("precision", precision.share, 1e-6, 1))
    return Sampling(
        checks.whole("seed", seed, 0, checks.MAX_SEED),
        None if draws is None else checks.whole("draws", draws, checks.MIN_DRAWS, checks.MAX_DRAWS),
        None if rtol is None else checks.number("rtol", rtol, 1e-6, 1),
        precision=precision,
    )


def refine(link: Downlink, plan: Plan, result: Result, sampling: Sampling) -> Result:
    """The result, or one from more draws if it misses its `rtol` or its precision.

    Each round fits the receivers again, so that they sharpen with the error bar. It reuses the
    precoders of the rounds before, and gives what a run with that many draws would.
    """
    usual = plan.decoder.default_draws(plan.precoder.default_draws(link.system))
    asked, cap = f"rtol = {sampling.rtol}", sampling.draws or RTOL_CAP * usual
    if sampling.precision:
        asked, cap = "the precision", RTOL_CAP * (usual // sampling.precision.divisor)
    while (needed := _needed(result, sampling)) > result.draws:
        if result.draws >= cap:
            text = f"{result.scheme}: {asked} was not reached at the cap of {result.draws} draws"
            warnings.warn(text, stacklevel=1)
            result = replace(result, precision_met=False)
            break
        (result,) = measure(link, [replace(plan, draws=min(needed, cap))])
    return plan.decoder.review(link, plan, result)  # of the last round alone


def _needed(result: Result, sampling: Sampling) -> int:
    """The draws to ask for, by a rule that sees only the result's own error."""
    if sampling.precision and result.net_rate:
        share, divisor = sampling.precision
        excess = result.stderr / (share * math.sqrt(divisor) * result.net_rate)
        # The error of a receiver's fit falls faster than that of the draws themselves.
        growth = max(MARGIN * excess ** (1.5 if result.forward_pilots else 2), 1.5)
        # In round hundreds, so that rounding on another machine cannot change the draws.
        return 100 * math.ceil(growth * result.draws / 100) if excess > 1 else result.draws
    if sampling.rtol and result.stderr > sampling.rtol * (size := abs(by_draw(result).mean())):
        excess = result.stderr / (sampling.rtol * max(size, result.stderr))
        return math.ceil(max(MARGIN * excess**2, 1.5) * result.draws)
    return result.draws
