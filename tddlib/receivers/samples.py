"""What passes from the downlink to the users' receivers, and on to the rate and its error bar.

There are n blocks, R replicas of each (see `Precoder.replicas`), and U users.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from tddlib.receivers.pilots import ReceivedPilots


class Samples(NamedTuple):
    """What each user gets and hears. The arrays are (n, R, U)."""

    gain: ComplexArray  # g_kk
    power: FloatArray  # Σ_i |g_ki|²
    listening: BoolArray  # False where a user is scored as knowing that it is not selected
    group: IntArray  # equal for samples that share a channel, so that a fit can keep them together
    pilots: ReceivedPilots | None  # None with no forward pilots
    selected: int = 0  # users, in all these blocks
    unconverged: int = 0
    alike: int = 0  # blocks in which a user's function was seen to treat equal users alike

    @staticmethod
    def combine(parts: Sequence["Samples"], how: Callable[..., np.ndarray]) -> "Samples":
        """Samples whose every array is `how` of that array in each part."""
        pilots = [part.pilots for part in parts if part.pilots]
        return Samples(
            gain=how(*(part.gain for part in parts)),
            power=how(*(part.power for part in parts)),
            listening=how(*(part.listening for part in parts)),
            group=how(*(part.group for part in parts)),
            pilots=ReceivedPilots(*map(how, *pilots)) if pilots else None,
        )

    def part(self, index: slice | BoolArray) -> "Samples":
        """A part of the first axis."""
        return self.combine([self], lambda array: array[index])

    def of(self, users: BoolArray) -> "Samples":
        """Those users' samples while they listen, along one axis."""
        theirs = self.combine([self], lambda array: of_users(array, users))
        return theirs if theirs.listening.all() else theirs.part(theirs.listening)


def of_users(array: np.ndarray, users: BoolArray) -> np.ndarray:
    """From (n, R, U, ...) to (samples, ...). For all users it is no copy."""
    return (array if users.all() else array[:, :, users]).reshape(-1, *array.shape[3:])


Assumed = tuple[ComplexArray, FloatArray]  # the gain ĝ and the noise v with which users decode


class Scored(NamedTuple):
    """Some blocks' rates, in bit/symbol."""

    samples: Samples
    assumed: Assumed
    rate: FloatArray  # (n, U)
    claimed: FloatArray  # by the plug-in form of (29), (n, U)
    mean: Callable[[FloatArray], FloatArray]  # from a value for each sample, to (n, U)


class ErrorTerm(Protocol):
    """A part of the error bar that the spread of the scored blocks cannot show."""

    def add(self, scored: Scored) -> None:
        """Take in the next blocks."""

    def variance(self, draws: int, weights: FloatArray) -> tuple[FloatArray, float]:
        """Of each user's gross rate, (U,), and of their weighted sum."""

    def shared(self, draws: int, weights: FloatArray) -> FloatArray:
        """That sum's error in independent parts, if another result can have the same ones."""
        return np.zeros(0)


class Receivers(Protocol):
    """The users' side of a scheme."""

    def assume(self, samples: Samples) -> Assumed:
        """ĝ and v for each sample, in shapes that broadcast."""

    def error_terms(self) -> list[ErrorTerm]:
        """What the receivers' own imperfections add to the error bar."""
        return []
