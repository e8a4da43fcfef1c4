"""A scheme with all its choices made."""

from collections.abc import Hashable
from dataclasses import dataclass

from tddlib import rates
from tddlib.link.decoder import Decoder
from tddlib.plumbing import memo
from tddlib.precoders.base import Precoder
from tddlib.scenario import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """What is run at one training length. See `Scheme`."""

    name: str
    step_labels: dict[str, str]  # of the estimator and the selection rule
    precoder: Precoder
    decoder: Decoder
    served: int | None  # N; None if it is decided block by block
    pilots: int  # τ^f
    upper_bound: bool
    told: bool
    seed: int
    draws: int  # blocks to score; fits and designs take a number to match
    max_fit_draws: int

    @property
    def design(self) -> Hashable:
        """Equal for plans that draw and precode every block alike."""
        return memo.key((self.precoder, self.decoder, self.served, self.seed, self.draws))

    def charge(self, scenario: Scenario) -> float:
        """The charge in (21). It makes a rate for told users achievable by untold ones."""
        due = self.told and not self.upper_bound
        if due and self.precoder.follows_fading(scenario, self.served):
            return rates.selection_charge(scenario)
        return 0.0
