"""Which training lengths to try for one scheme. Nothing here simulates.

The net rate can have several peaks in the training: moving users make it ripple, and it drops
where Theorem 2 starts to serve another user. So the whole range is scanned coarsely, and each gap
between two lengths is then halved for as long as a length inside it could beat the best so far.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tddlib.result import Result
from tddlib.schemes import Scheme

COARSE_STEP = math.sqrt(2)  # from one length of the coarse scan to the next
WORTH_TRYING = 0.005  # the least gain, as a share of the net rate, for which a gap is halved


class Choice(NamedTuple):
    """A candidate, with its rates on the trial draws, in bit/symbol."""

    score: float  # the net rate, with no floor at zero
    scheme: Scheme
    training: int
    served: int | None
    stderr: float = 0.0
    charge: float = 0.0
    always_served: int | None = None  # users in all the cells, if their number never varies
    trial: Result | None = None  # None where a formula gave the score

    @property
    def sure(self) -> float:
        """Pilots make a rate noisy, so they must win by that much."""
        return self.score - 2 * self.stderr if self.scheme.forward_pilots else self.score

    def checked(self) -> "Choice":
        """Itself, or ValueError if it cannot be run."""
        if self.score == -math.inf:
            asked = self.scheme.users_served
            raise ValueError(f"users_served = {asked}: Theorem 2 gives power to fewer users")
        return self


def highest(choices: Sequence[Choice]) -> Choice:
    """The one with the highest net rate; of equals, the first."""
    return max(choices, key=lambda choice: choice.score)


class TrainingScan:
    """One scheme's search. What it tries does not depend on any other scheme.

    Args:
        lengths: the training lengths on offer. The last leaves one data symbol.
        has_ceiling: whether a longer training only sharpens the estimate, as it does at rest.
        every: try them all, where that costs next to nothing.

    Attributes:
        tried: by length, a choice for each N that was tried there, in the order of N.
    """

    def __init__(self, lengths: range, has_ceiling: bool, every: bool = False) -> None:
        self.lengths, self.has_ceiling = lengths, has_ceiling
        self.coarse = list(lengths) if every else _coarse(lengths)
        self.tried: dict[int, list[Choice]] = {}

    @property
    def best(self) -> Choice:
        """Of all that were tried; of equals, the shortest."""
        return highest(self.choices)

    @property
    def choices(self) -> list[Choice]:
        """All that were tried, the shortest first."""
        return [choice for length in sorted(self.tried) for choice in self.tried[length]]

    def served_near(self, length: int) -> int | None:
        """The best N at the nearest length that was tried."""
        if not self.tried:
            return None
        nearest = min(self.tried, key=lambda other: abs(math.log(other / length)))
        return highest(self.tried[nearest]).served

    def next_length(self) -> int | None:
        """The length to try now; None once the search is over."""
        for length in (*self.coarse[:2], self.coarse[-1]):
            if length not in self.tried:
                return length
        untried = [length for length in self.coarse if length not in self.tried]
        if untried and not self._longer_cannot_pay(untried[0]):
            return untried[0]
        known = sorted(self.tried)
        gaps = [(a, b) for a, b in zip(known, known[1:], strict=False) if b - a > 1]
        if gaps:
            short, long = max(gaps, key=lambda gap: self._most_between(*gap))
            if self._most_between(short, long) > self._to_beat():
                return (short + long) // 2
        return None

    def _longer_cannot_pay(self, untried: int) -> bool:
        """Whether the coarse scan may stop short of this length.

        The longest training may give a ceiling on the gross rate. That is not relied on if it
        serves other users, or if a shorter training has been seen to pass it.
        """
        longest = self.lengths[-1]
        latest = max(length for length in self.tried if length < untried)
        if not self.has_ceiling or self._jumps(latest, longest):
            return False
        passed = any(self._gross(length) > self._gross(longest) for length in self.tried)
        return not passed and self._most_between(latest, longest) <= self._to_beat()

    def _most_between(self, short: int, long: int) -> float:
        """The better end's gross rate, over the most data symbols that any length between has."""
        # Up to a jump the gross rate may go on rising, at most as the pilots' energy does.
        growth = long / short if self._jumps(short, long) else 1
        before = [self._net_at(short + 1, choice, growth) for choice in self.tried[short]]
        after = [self._net_at(short + 1, choice) for choice in self.tried[long]]
        if max(before) == -math.inf or max(after) == -math.inf:  # N is out of reach at one end
            return math.inf if max(before + after) > -math.inf else -math.inf
        return max(before + after)

    def _net_at(self, training: int, choice: Choice, growth: float = 1) -> float:
        """A choice's net rate, if it kept its gross rate at another training length."""
        symbols = self._data_symbols(training) / self._data_symbols(choice.training)
        return growth * symbols * (choice.score + choice.charge) - choice.charge

    def _gross(self, length: int) -> float:
        """In proportion to the highest gross rate at a length."""
        highest_rate = max(choice.score + choice.charge for choice in self.tried[length])
        return highest_rate / self._data_symbols(length)

    def _data_symbols(self, training: int) -> int:
        return self.lengths.stop - training

    def _jumps(self, short: int, long: int) -> bool:
        """Whether the number of users who can be served changes between two lengths."""
        return self.tried[short][-1].always_served != self.tried[long][-1].always_served

    def _to_beat(self) -> float:
        """With forward pilots a score is rough, and a gain within its error cannot be told."""
        best = self.best
        if best.score <= 0:
            return 0.0
        rough = best.stderr / 2 if best.scheme.forward_pilots else 0
        return best.score + max(WORTH_TRYING * best.score, rough)


def _coarse(lengths: range) -> list[int]:
    steps = math.ceil(math.log(lengths[-1] / lengths[0], COARSE_STEP))
    found = {min(round(lengths[0] * COARSE_STEP**step), lengths[-1]) for step in range(steps)}
    return sorted(found | {lengths[-1]})
