"""Our selection rule "greedy": drop, one at a time, the user who is hardest to separate.

It is backward elimination on the mean-square error of regularised zero forcing. Dimić and
Sidiropoulos (2005) select users greedily for zero forcing, by adding them.
"""

from dataclasses import dataclass

import numpy as np

from tddlib.maths.arrays import (
    ComplexArray,
    IntArray,
    diagonal,
    hermitian,
    positive_inverse,
    row_power,
)
from tddlib.precoders.ranking import Selection
from tddlib.scenario import Scenario, data_fading, error_leak, relative_weights
from tddlib.shortcuts import IMPARTIAL


@dataclass(frozen=True)
class Greedy(Selection):
    """The ranking is the reverse of the order in which users are dropped.

    Row k of the estimate is scaled by the root of w_k ρ_k^f / (1 + ρ_k^f × its error's variance).
    With B holding the n rows that are left, the user goes whose removal most lowers
    Tr[(BB† + nI)⁻¹].
    """

    name = "greedy"
    allows = IMPARTIAL

    def rank(self, h_hat: ComplexArray, scenario: Scenario) -> IntArray:
        worth = relative_weights(scenario) * scenario.forward_snr / (1 + error_leak(scenario))
        rows = np.sqrt(worth)[:, None] * data_fading(scenario).predict(h_hat)
        gram, blocks = rows @ hermitian(rows), np.arange(len(rows))[:, None]
        order = np.tile(np.arange(scenario.users), (len(rows), 1))
        for size in range(scenario.users, 1, -1):
            left = order[:, :size]
            among = gram[blocks[..., None], left[:, :, None], left[:, None]]
            inverse = positive_inverse(among + size * np.eye(size))
            saving = row_power(inverse) / diagonal(inverse).real  # by the Schur complement
            worst = saving.argmax(axis=1)[:, None]
            order[blocks, worst], order[:, [size - 1]] = left[:, [-1]], order[blocks, worst]
        return order

    def work(self, scenario: Scenario) -> float:
        return scenario.users**2 * (scenario.antennas + scenario.users**2 / 2)
