"""How many blocks to draw: the Monte Carlo settings, and more draws until `rtol` is met."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.link.scoring import measure
from tddlib.plumbing import checks
from tddlib.result import Result, by_draw
from tddlib.scenario import System
from tddlib.schemes import Scheme, default_draws

RTOL_CAP = 50  # with rtol and no `draws`, the cap is this many times the default


class Sampling(NamedTuple):
    """The Monte Carlo settings, once checked."""

    seed: int
    draws: int | None
    rtol: float | None
    max_draws: int = checks.MAX_DRAWS  # for any choice or fit

    def first_draws(self, scheme: Scheme, system: System) -> int:
        """The blocks to score at first. With `rtol`, `draws` is only their cap."""
        usual = default_draws(scheme, system)
        return min(self.draws or usual, usual) if self.rtol else self.draws or usual


def check_sampling(seed: object, draws: object, rtol: object) -> Sampling:
    """Validate the Monte Carlo settings."""
    return Sampling(
        checks.whole("seed", seed, 0, checks.MAX_SEED),
        None if draws is None else checks.whole("draws", draws, checks.MIN_DRAWS, checks.MAX_DRAWS),
        None if rtol is None else checks.number("rtol", rtol, 1e-6, 1),
    )


def refine(link: Downlink, plan: Plan, result: Result, sampling: Sampling) -> Result:
    """The result, or one from more draws if it misses `rtol`.

    Each round starts again, so that the receiver's fit sharpens with the error bar.
    """
    rtol, cap = sampling.rtol, sampling.draws or RTOL_CAP * plan.draws
    while rtol and result.stderr > rtol * (size := abs(by_draw(result).mean())):
        if result.draws >= cap:
            warnings.warn(
                f"{result.scheme}: rtol = {rtol} was not reached at the cap of {cap} draws",
                stacklevel=1,
            )
            result = replace(result, precision_met=False)
            break
        growth = 1.2 * (result.stderr / (rtol * max(size, result.stderr))) ** 2
        draws = min(cap, math.ceil(max(growth, 1.5) * result.draws))
        (result,) = measure(link, [replace(plan, draws=draws)])
    return plan.decoder.review(link, plan, result)  # of the last round alone
