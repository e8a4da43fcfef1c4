"""The long-term powers that give every served user the same rate, as high as it can be.

This is max-min fairness on Theorem 1, as in Massive MIMO Networks. Beams have unit norm in every
block, so each station's limit holds in every block, and most stations stay below it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tddlib.extensions.power.beam import unit_beams
from tddlib.extensions.power.long_term import LongTerm, Powers
from tddlib.extensions.power.moments import Moments, over_frame
from tddlib.maths import rates
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray, squared
from tddlib.scenario import System
from tddlib.shortcuts import IMPARTIAL, Shortcut

MOST_STEPS = 100
EVEN = 1e-6  # the spread of the rates' logarithms at which they count as equal


@dataclass(frozen=True)
class MaxMin(LongTerm):
    """A user of weight zero gets no power."""

    name = "max-min"
    words = "long-term powers that even out the users’ rates"
    allows = IMPARTIAL & ~Shortcut.SHARED_RECEIVER  # each user's power comes from draws

    def check(self, shares_power: bool, takes_count: bool) -> None:
        self.refuse_own_sharing(shares_power)
        if takes_count:
            raise ValueError(
                "power = 'max-min' needs a scheme that serves its users in every block"
            )

    def shaped(self, precoder: ComplexArray) -> ComplexArray:
        return unit_beams(precoder)

    def powers(self, system: System, found: Sequence[Moments]) -> Powers:
        model = FrameRates(system, found)
        powers = model.evened(model.balanced())
        left_out = [model.log_rates(powers, group) for group in range(len(found[0].draws))]
        return Powers(powers, model.steps(powers, np.array(left_out) - model.log_rates(powers)))


class FrameRates:
    """Each user's rate over the frame by Theorem 1, as a function of the U beams' powers."""

    def __init__(self, system: System, found: Sequence[Moments]) -> None:
        self.found, (self.mix, self.shares) = found, over_frame(system)
        self.signal, self.received = self._moments()
        self.on: BoolArray = (system.user_weights > 0) & (self.signal @ self.shares > 0)

    def _moments(self, without: int | None = None) -> tuple[FloatArray, FloatArray]:
        """At unit power: |E g_uu|² in each stretch, (U, S), and E|g_uv|² in parts, (U, J, U)."""
        gain = np.concatenate([station.mean(station.gain, without) for station in self.found])
        received = np.concatenate(
            [station.mean(station.received, without) for station in self.found], axis=-1
        )
        return squared(np.einsum("ui,uis->us", gain, self.mix.gain)), received

    def _received(
        self, powers: FloatArray, without: int | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The useful power, and all the rest with the noise. Each is (U, S)."""
        signal, received = (
            (self.signal, self.received) if without is None else self._moments(without)
        )
        useful = powers[:, None] * signal
        return useful, 1 + (
            np.einsum("uj,ujs->us", received @ powers, self.mix.power) - useful
        ).clip(0)

    def log_rates(self, powers: FloatArray, without: int | None = None) -> FloatArray:
        """Of the served users."""
        useful, rest = self._received(powers, without)
        return np.log(rates.capacity(useful / rest)[self.on] @ self.shares)

    def balanced(self) -> FloatArray:
        """The powers that even the SINRs of the frame's mean. At rest, they even the rates."""
        received = np.einsum("uj,ujv->uv", self.mix.power @ self.shares, self.received)
        return balance(self.signal @ self.shares * self.on, received, len(self.found))

    def evened(self, powers: FloatArray) -> FloatArray:
        """Newton's method from there. A step that lowers the least rate is halved."""
        logs, reach = self.log_rates(powers), 1.0
        for _ in range(MOST_STEPS):
            if np.ptp(logs) < EVEN:
                break
            step = self.steps(powers, logs[None])[0]
            tried = powers * np.exp(step * min(reach, 2 / abs(step).max()))
            tried /= tried.reshape(len(self.found), -1).sum(axis=1).max()
            if (new := self.log_rates(tried)).min() > logs.min():
                powers, logs, reach = tried, new, 1.0
            else:
                reach = min(reach, 2 / abs(step).max()) / 2
        return powers

    def steps(self, powers: FloatArray, gaps: FloatArray) -> FloatArray:
        """Changes of ln p, (n, U), that even out n sets of gaps in `log_rates`, to first order.

        The fullest station stays full.
        """
        useful, rest = self._received(powers)
        by_received = np.einsum(
            "us,ujs->uj", (1 / (rest + useful) - 1 / rest) * self.shares, self.mix.power
        )
        slopes = np.einsum("uj,ujv->uv", by_received, self.received) * powers
        slopes += np.diag(useful / rest @ self.shares)
        nats = np.log1p(useful / rest) @ self.shares
        by_cell = powers.reshape(len(self.found), -1)
        fullest = by_cell * (np.arange(len(by_cell)) == by_cell.sum(axis=1).argmax())[:, None]

        # The unknowns are the changes, and the level at which the rates meet.
        on, count = self.on, int(self.on.sum())
        system = np.zeros((count + 1, count + 1))
        system[:count, :count] = slopes[np.ix_(on, on)] / nats[on, None]
        system[:count, count], system[count, :count] = -1, fullest.ravel()[on]
        changes = np.zeros((len(gaps), len(powers)))
        changes[:, on] = np.linalg.solve(system, -np.pad(gaps, ((0, 0), (0, 1))).T)[:count].T
        return changes


def balance(signal: FloatArray, received: FloatArray, cells: int) -> FloatArray:
    """The powers, (U,), that maximise the least SINR, with at most 1 in each cell.

    At unit power, `signal` is |E g_uu|², (U,), and `received[u, v]` is E|g_uv|². A user with no
    signal gets no power. For a given SINR the least powers solve a linear system.
    """
    best, on = np.zeros(len(signal)), signal > 0
    if not on.any():
        raise ValueError("power = 'max-min': no beam reaches its user")
    low, high = np.log(signal[on].min()) + np.array([-60.0, 0])
    for _ in range(40):
        middle, powers = (low + high) / 2, np.zeros(len(signal))
        system = np.diag(signal[on] * (1 + np.exp(-middle))) - received[np.ix_(on, on)]
        powers[on] = np.linalg.solve(system, np.ones(on.sum()))
        if powers.min() >= 0 and powers.reshape(cells, -1).sum(axis=1).max() <= 1:
            low, best = middle, powers
        else:
            high = middle
    return best / best.reshape(cells, -1).sum(axis=1).max()
