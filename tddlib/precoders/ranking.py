"""The second step of a scheme: rank the users. The first N are served, and N is searched."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tddlib import maths
from tddlib.maths.arrays import ComplexArray, IntArray
from tddlib.precoders.user_function import UserFunction
from tddlib.scenario import Scenario
from tddlib.shortcuts import IMPARTIAL, Part, Shortcut

NOBODY = -1  # fills a ranking after the last user whom its rule chose


@dataclass(frozen=True)
class Selection(Part):
    """The paper's rule for equal users (Section III-E): the largest ‖ĥ_k‖ first."""

    name = "strongest"
    allows = IMPARTIAL | Shortcut.THEOREM_1
    may_stop_short = False  # whether it can leave users out of its ranking

    def rank(self, h_hat: ComplexArray, scenario: Scenario) -> IntArray:
        """The users, best first: (n, K, M) to (n, K)."""
        return maths.rank_users(h_hat)

    def work(self, scenario: Scenario) -> float:
        """Roughly, the complex multiplications for one block."""
        return scenario.users * scenario.antennas


@dataclass(frozen=True)
class CustomSelection(Selection):
    """A user's `f(h_hat, scenario)`. Those whom it does not list are not served."""

    function: UserFunction
    may_stop_short = True

    def rank(self, h_hat: ComplexArray, scenario: Scenario) -> IntArray:
        order = np.full(h_hat.shape[:-1], NOBODY)
        for block in range(len(h_hat)) if self.function.per_matrix else [slice(None)]:
            listed = self.function.call(h_hat[block], scenario)
            self._check(np.atleast_2d(listed), scenario.users)
            order[block, : listed.shape[-1]] = listed.real
        return order

    def _check(self, lists: np.ndarray, users: int) -> None:
        """Raise ValueError unless each row names users, and none of them twice."""
        named = (lists[..., None] == np.arange(users)) & (lists.dtype.kind != "b")
        strangers, repeats = ~named.any(axis=2).all(axis=1), named.sum(axis=1).max(axis=1) > 1
        if (wrong := strangers | repeats).any():
            example = np.array2string(lists[wrong.argmax()], precision=3, threshold=16)
            fault = "is no list of users" if strangers[wrong.argmax()] else "repeats a user"
            raise ValueError(
                f"{self.function} returned {example}, which {fault}: it must list some or all of "
                f"0 to {users - 1}, each once, best first. np.argsort(-scores, axis=-1) turns "
                "scores into such a list"
            )


def for_chosen(
    beams: Callable[[ComplexArray, IntArray], ComplexArray], h_hat: ComplexArray, chosen: IntArray
) -> ComplexArray:
    """`beams(h_hat, chosen)`, (n, M, K), for lists (n, N) that may end in `NOBODY`."""
    counts = (chosen != NOBODY).sum(axis=-1)
    if (counts == chosen.shape[-1]).all():
        return beams(h_hat, chosen)
    precoder = np.empty(h_hat.mT.shape, dtype=np.complex128)
    for count in np.unique(counts):
        alike = counts == count
        precoder[alike] = beams(h_hat[alike], chosen[alike, :count])
    return precoder
