"""What the simulation needs to know about a precoder."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from numpy.random import Generator

from tddlib.arrays import ComplexArray, FloatArray
from tddlib.precoders.max_min import max_min
from tddlib.precoders.scaling import Beams, Rule, scaled_rule
from tddlib.scenario import Scenario, System, fading_of, foreseen, listeners, wanted_users


@dataclass(frozen=True)
class Precoder(ABC):
    """A family of precoders. A user that is not selected has a zero column."""

    power: str = field(default="block", kw_only=True)  # one of `scaling.CONVENTIONS`

    foresees = False  # whether it models the error, and so gets the prediction of an aged channel
    per_station = True  # whether it can run in a network, and take long-term power control
    sees_everyone = False  # whether it gets a drawn block whole, with other cells' users

    @property
    def on_average(self) -> bool:
        """Whether the power is limited only in the mean."""
        return self.power in ("average", "equal")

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
    def symmetric(self) -> bool:
        """Whether equal users are treated alike, and so can share one fitted receiver."""
        return True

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
        entries = scenario.cells * scenario.users * scenario.antennas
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
        """The function f of Section IV-A. A mean power is found from `draws` blocks."""
        draws, beams = draws or self.default_draws(scenario), self.beams(scenario, served, seed)
        predicts = self.foresees and listeners(scenario).doppler.any()

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            if predicts:
                estimate = foreseen(scenario).predict(estimate)
            if self.sees_everyone:
                return beams(estimate, rng)
            fading = fading_of(scenario)  # not kept: a network has room for one station's at a time
            precoder, unconverged = beams(fading.shown(estimate), rng)
            return fading.sent(precoder), unconverged

        rule = scaled_rule(scenario, precode, self.power, seed, draws)
        if self.power == "max-min" and len(listeners(scenario).snr) == scenario.users:
            # A network does this for all its stations at once.
            return max_min([scenario], [rule], seed, draws)[0]
        return rule
