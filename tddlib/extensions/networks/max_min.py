"""The long-term powers that give every served user the same SINR, as high as it can be.

This is max-min fairness on Theorem 1, as in Massive MIMO Networks. Beams have unit norm in every
block, so each station's limit holds in every block, and most stations stay below it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, diagonal, squared
from tddlib.extensions.conventions import refuse_own_sharing, unit_beams
from tddlib.fading import Fading
from tddlib.precoders.scaling import Beams, Convention, Designed, Rule
from tddlib.scenario import Scenario, System, data_fading


@dataclass(frozen=True)
class MaxMin(Convention):
    """`rule` is for a cell on its own. A network's downlink calls `rules`, for all its stations."""

    name = "max-min"
    words = "long-term powers that even out the users’ rates"

    def check(self, shares_power: bool, takes_count: bool) -> None:
        refuse_own_sharing(self.name, shares_power)
        if takes_count:
            raise ValueError(
                "power = 'max-min' needs a scheme that serves its users in every block"
            )

    def rule(self, scenario: Scenario, beams: Beams, designed: Designed) -> Rule:
        found = moments(data_fading(scenario), scenario.forward_snr, slice(None), designed)
        return rules(scenario, [beams], [found])[0]


class Moments(NamedTuple):
    """Of one station's beams, each at unit power."""

    signal: FloatArray  # |E g|² at its own users, (K,)
    heard: FloatArray  # E|g|² from each beam to each user, (U, K)


def moments(fading: Fading, snr: FloatArray, own: slice, designed: Designed) -> Moments:
    """`fading` and `snr` are of all U users who hear the station, and `own` picks its own."""
    count, gain, heard = 0, np.zeros(1, dtype=np.complex128), np.zeros(1)
    for estimate, precoder in designed:
        beams = unit_beams(precoder)
        expected = fading.predict(estimate) @ beams
        gain = gain + diagonal(expected[:, own]).sum(axis=0)
        # With blocks as columns, one beam's leak is summed over them.
        heard = heard + squared(expected).sum(axis=0) + fading.leak(beams.T.copy()).T
        count += len(beams)
    return Moments(snr[own] * squared(gain) / count**2, snr[:, None] * heard / count)


def rules(system: System, beams: Sequence[Beams], found: Sequence[Moments]) -> list[Rule]:
    """Each station's beams with their powers set. A weight of zero gets none."""
    signal, heard = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    powers = balance(signal * (system.user_weights > 0), heard, len(beams)).reshape(len(beams), -1)
    return [Rule(own, partial(_with, power)) for own, power in zip(beams, powers, strict=True)]


def balance(signal: FloatArray, heard: FloatArray, cells: int) -> FloatArray:
    """The powers, (U,), that maximise the least SINR, with at most 1 in each cell.

    At unit power, `signal` is |E g_uu|², (U,), and `heard[u, v]` is E|g_uv|². A user with no
    signal gets no power. For a given SINR the least powers solve a linear system.
    """
    best, on = np.zeros(len(signal)), signal > 0
    if not on.any():
        raise ValueError("power = 'max-min': no beam reaches its user")
    low, high = np.log(signal[on].min()) + np.array([-60.0, 0])
    for _ in range(40):
        middle, powers = (low + high) / 2, np.zeros(len(signal))
        system = np.diag(signal[on] * (1 + np.exp(-middle))) - heard[np.ix_(on, on)]
        powers[on] = np.linalg.solve(system, np.ones(on.sum()))
        if powers.min() >= 0 and powers.reshape(cells, -1).sum(axis=1).max() <= 1:
            low, best = middle, powers
        else:
            high = middle
    return best / best.reshape(cells, -1).sum(axis=1).max()


def _with(powers: FloatArray, precoder: ComplexArray) -> ComplexArray:
    return unit_beams(precoder) * np.sqrt(powers)
