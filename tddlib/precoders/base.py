"""What the simulation needs to know about a precoder."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from numpy.random import Generator

from tddlib.arrays import ComplexArray
from tddlib.scenario import Scenario

# Estimates (n, K, M) to precoders (n, M, K), and the number of draws that did not converge.
Rule = Callable[[ComplexArray, Generator], tuple[ComplexArray, int]]


@dataclass(frozen=True)
class Precoder(ABC):
    """A family of precoders. A user that is not selected has a zero column."""

    @property
    def draws(self) -> int:
        """Default number of channel draws, for a small system."""
        return 20_000

    @property
    def replicas(self) -> int:
        """Estimation errors drawn for each precoder, to spread the cost of a slow one.

        Replicas also turn each user's phase, so above 1 the precoder must turn with it.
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

    def check(self, scenario: Scenario) -> None:  # noqa: B027
        """Raise ValueError if the precoder cannot serve this system."""

    @abstractmethod
    def counts(self, scenario: Scenario) -> range | None:
        """The values of N to search; None if N is decided block by block."""

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        """Whether, with N = `served`, users have anything to be told in each block."""
        return False

    @abstractmethod
    def rule(self, scenario: Scenario, served: int | None, seed: int) -> Rule:
        """The precoding function f of Section IV-A, for one training length and N."""
