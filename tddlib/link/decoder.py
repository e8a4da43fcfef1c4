"""How users decode. The paper's fix a gain and a noise level; an extension may have another way."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from tddlib.plumbing.streams import Stage
from tddlib.receivers.samples import Receivers
from tddlib.result import Result
from tddlib.scenario import System
from tddlib.shortcuts import Part, Shortcut

if TYPE_CHECKING:
    from tddlib.link.downlink import Downlink
    from tddlib.link.frame import Scorer
    from tddlib.link.plan import Plan


@dataclass(frozen=True)
class Decoder(Part):
    """The decoder of Theorems 1 and 4, which settles on ĝ and v before the data arrive."""

    name = "fixed"
    # One that does is given each block's true G and its pilots before noise, with no replicas, and
    # simulates the rest itself. It ignores `told`, and no selection charge is due.
    learns_from_data = False
    allows = Shortcut.THEOREM_1 | Shortcut.TRAINING_CEILING

    @property
    def stand_in(self) -> "Decoder | None":
        """What reports the fixed decoder's rate in this one's name, where that is the higher."""
        return None

    def check(self, system: System, pilots: int, upper_bound: bool) -> None:
        """Raise ValueError if it cannot run so."""

    def default_draws(self, usual: int) -> int:
        """The blocks to score, given the precoder's usual number."""
        return usual

    def seconds(self, system: System, pilots: int, draws: int, block_seconds: float) -> float:
        """One core's time that it adds to a run, roughly."""
        return 0.0

    def fit(self, link: "Downlink", plan: "Plan", stage: Stage) -> Receivers | None:
        """Its receivers; or None, for those of `link.fitting`."""
        return None

    def scorer(
        self, link: "Downlink", plan: "Plan", receivers: Receivers, stage: Stage
    ) -> "Scorer":
        """For the blocks of one stage."""
        return link.frame.scorer(plan, receivers, stage)

    def review(self, link: "Downlink", plan: "Plan", result: Result) -> Result:
        """The result as it is reported, with a warning of any doubt about it."""
        return result
