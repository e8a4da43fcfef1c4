"""What the simulation needs to know about a precoder."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from tddlib.draws import estimate_batches
from tddlib.maths.arrays import FloatArray
from tddlib.plumbing.streams import Stage
from tddlib.precoders.scaling import FEWEST_DRAWS, Beams, Convention, Rule, designed
from tddlib.scenario import Scenario, System, wanted_users


@dataclass(frozen=True)
class Precoder(ABC):
    """A family of precoders. A user that is not selected has a zero column."""

    power: Convention = field(default=Convention(), kw_only=True)

    shares_power = False  # whether it shares out the power itself, for its own users' sum rate
    symmetric = True  # whether equal users are treated alike, and so can share one receiver

    @property
    def draws(self) -> int:
        """Default number of channel draws, for a small system."""
        return 20_000

    @property
    def replicas(self) -> int:
        """Estimation errors drawn for each precoder, to spread the cost of a slow one.

        Replicas may also turn each user's phase, so above 1 the precoder must turn with it.
        """
        return 1

    @property
    def selects(self) -> bool:
        """Whether the set of served users can follow the fading."""
        return False

    @property
    def takes_count(self) -> bool:
        """Whether it can be told how many users to select."""
        return self.selects

    def default_draws(self, scenario: System) -> int:
        """Fewer for larger arrays, whose rates vary less from block to block."""
        entries = len(scenario.user_weights) * scenario.antennas
        return min(self.draws, max(200, self.draws * 64 // entries))

    def check(self, scenario: Scenario) -> None:  # noqa: B027
        """Raise ValueError if the precoder cannot serve this system."""

    def most_served(self, scenario: Scenario) -> int:
        """The largest N at any training length."""
        return wanted_users(scenario)

    @abstractmethod
    def counts(self, scenario: Scenario) -> range | None:
        """The values of N to search; None if N is decided block by block."""

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        """Whether, with N = `served`, users have anything to be told in each block."""
        return False

    def has_formula(self, scenario: System) -> bool:
        """Whether `gross_rates` holds on this system."""
        return False

    def gross_rates(self, scenario: Scenario, seed: int, draws: int) -> FloatArray:
        """The rates with no forward pilots, in bit/symbol for N = 1, 2, ..., by a formula."""
        raise NotImplementedError

    def work(self, scenario: Scenario) -> float:
        """Roughly, the complex multiplications for one block."""
        return 2 * scenario.users**2 * scenario.antennas

    @abstractmethod
    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        """The precoding function before its power is set, for one training length and N."""

    def rule(
        self, scenario: Scenario, served: int | None, seed: int, draws: int | None = None
    ) -> Rule:
        """The function f of Section IV-A. A long-term power is found from `draws` blocks."""
        beams = self.beams(scenario, served, seed)
        count = max(draws or self.default_draws(scenario), FEWEST_DRAWS)
        estimates = estimate_batches(scenario, seed, Stage.DESIGN, count)
        return self.power.rule(scenario, beams, designed(beams, estimates, seed), count)
