"""Ours: the long-term powers that give every served user the same SINR, as high as it can be.

This is max-min fairness on Theorem 1, as in Massive MIMO Networks. Beams have unit norm in every
block, so each station's limit holds in every block, and most stations stay below it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, diagonal, squared
from tddlib.precoders.scaling import Rule, designed, unit_beams
from tddlib.scenario import Scenario, foreseen, listeners


def max_min(
    stations: Sequence[Scenario], rules: Sequence[Rule], seed: int, draws: int
) -> list[Rule]:
    """The stations' rules of unit beams, with each beam's power set. A weight of zero gets none."""
    parts = [_moments(*pair, seed, draws) for pair in zip(stations, rules, strict=True)]
    signal, heard = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    signal *= np.concatenate([station.user_weights for station in stations]) > 0
    powers = balance(signal, heard, len(stations)).reshape(len(stations), -1)
    return [replace(r, scale=partial(_with, own)) for r, own in zip(rules, powers, strict=True)]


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


def _moments(station: Scenario, rule: Rule, seed: int, draws: int) -> tuple[FloatArray, FloatArray]:
    """|E g|² of the station's own users, (K,), and E|g|² from each beam to each user, (U, K)."""
    fading, snr = foreseen(station), listeners(station).snr
    count, gain, heard = (
        0,
        np.zeros(station.users, np.complex128),
        np.zeros((len(snr), station.users)),
    )
    for estimate, beams in designed(station, rule, seed, draws):
        expected = fading.predict(estimate) @ beams
        gain += diagonal(expected[:, fading.own]).sum(axis=0)
        # With blocks as columns, one beam's leak is summed over them.
        heard += squared(expected).sum(axis=0) + fading.leak(beams.T.copy()).T
        count += len(beams)
    return snr[fading.own] * squared(gain) / count**2, snr[:, None] * heard / count
