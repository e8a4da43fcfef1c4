"""The second step of a scheme: rank the users. The first N are served, and N is searched."""

from dataclasses import dataclass

import numpy as np

from tddlib import maths
from tddlib.maths.arrays import ComplexArray, IntArray
from tddlib.precoders.user_function import UserFunction
from tddlib.scenario import Scenario


@dataclass(frozen=True)
class Selection:
    """The paper's rule for equal users (Section III-E): the largest ‖ĥ_k‖ first."""

    name = "strongest"
    even_handed = True  # whether it treats equal users alike

    def rank(self, h_hat: ComplexArray, scenario: Scenario) -> IntArray:
        """The users, best first: (n, K, M) to (n, K)."""
        return maths.rank_users(h_hat)

    def work(self, scenario: Scenario) -> float:
        """Roughly, the complex multiplications for one block."""
        return scenario.users * scenario.antennas


@dataclass(frozen=True)
class CustomSelection(Selection):
    """A user's `f(h_hat, scenario)`."""

    function: UserFunction
    even_handed = False

    def rank(self, h_hat: ComplexArray, scenario: Scenario) -> IntArray:
        order = self.function(h_hat, scenario)
        everyone = np.arange(scenario.users)
        wrong = (np.sort(order, axis=-1) != everyone).any(axis=-1) | (order.dtype.kind == "b")
        if wrong.any():
            example = order[wrong.argmax()]
            listed = order.dtype.kind != "b" and np.isin(example, everyone).all()
            fault = "repeats a user" if listed else "is no list of users"
            raise ValueError(
                f"{self.function} returned {np.array2string(example, precision=3, threshold=16)}, "
                f"which {fault}: it must give each of 0 to {everyone[-1]} once, best first. "
                "np.argsort(-scores, axis=-1) turns scores into such a list"
            )
        return order.real.astype(np.intp)
