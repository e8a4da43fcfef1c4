"""What the simulation needs to know about a precoder."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from numpy.random import Generator

from tddlib.maths.arrays import ComplexArray, FloatArray
from tddlib.plumbing.streams import Stage, Streams
from tddlib.precoders.estimators import MMSE, CustomEstimator, Estimator
from tddlib.precoders.ranking import Selection
from tddlib.precoders.scaling import FEWEST_DRAWS, Beams, Convention, Rule, designed
from tddlib.scenario import Scenario, System, dimensions, wanted_users
from tddlib.shortcuts import Part, Shortcut, allowed


@dataclass(frozen=True)
class Precoder(Part, ABC):
    """A family of precoders, with the steps around it: estimate, select, precode, scale.

    A user that is not selected has a zero column. `selection` is None for the family's own rule.
    """

    estimator: Estimator = field(default=MMSE, kw_only=True)
    selection: Selection | None = field(default=None, kw_only=True)
    power: Convention = field(default=Convention(), kw_only=True)

    shares_power = False  # whether it shares out the power itself, for its own users' sum rate

    def may_take(self, shortcut: Shortcut) -> bool:
        """Whether the family and every step around it allow a shortcut."""
        return allowed(shortcut, self, self.estimator, self.selection or Selection(), self.power)

    @property
    def takes_rule(self) -> bool:
        """Whether its users can be ranked by any `selection`."""
        return False

    @property
    def usual_rule(self) -> str:
        """The name of the rule by which it selects if it is given none."""
        return "none"

    @property
    def draws(self) -> int:
        """Default number of channel draws, for a small system."""
        return 20_000

    @property
    def replicas(self) -> int:
        """Estimation errors drawn for each precoder, to spread the cost of a slow one."""
        return 1

    @property
    def earns_shortcuts(self) -> bool:
        """Whether it is tried on the blocks of a run, for those of `link.symmetries`."""
        return False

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
        """Whether, with N = `served`, the users who are served change from block to block."""
        return False

    def has_formula(self, scenario: System) -> bool:
        """Whether `gross_rates` holds on this system."""
        return False

    def gross_rates(self, scenario: Scenario, seed: int, draws: int) -> FloatArray:
        """The rates with no forward pilots, in bit/symbol for N = 1, 2, ..., by a formula."""
        raise NotImplementedError

    def work(self, scenario: Scenario) -> float:
        """Roughly, the complex multiplications for one block."""
        ranking = self.selection.work(scenario) if self.selection else 0
        return ranking + 2 * scenario.users**2 * dimensions(scenario)

    @abstractmethod
    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        """The precoding function before its power is set, for one training length and N."""

    def chain(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        """`beams`, with the estimator in front: it takes what the estimator takes."""
        beams, estimator = self.beams(scenario, served, seed), self.estimator

        def precode(taken: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            estimate = estimator.apply(taken, scenario)
            try:
                return beams(estimate, rng)
            except ValueError as error:
                if isinstance(estimator, CustomEstimator):
                    error.add_note(f"h_hat came from {estimator.function}.")
                raise

        return precode

    def rule(
        self, scenario: Scenario, served: int | None, seed: int, draws: int | None = None
    ) -> Rule:
        """The function f of Section IV-A. A long-term power is found from `draws` blocks."""
        beams = self.chain(scenario, served, seed)
        count = max(draws or self.default_draws(scenario), FEWEST_DRAWS)
        drawn = self.estimator.batches(scenario, seed, Stage.DESIGN, count)
        blocks = designed(scenario, beams, drawn, Streams(seed, Stage.DESIGN))
        return self.power.rule(scenario, beams, blocks, count)
