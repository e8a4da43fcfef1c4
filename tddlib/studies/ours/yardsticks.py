"""A yardstick for the Steady precoder: a system whose users know more.

`selecting_rzf` and `separable_rzf` are kept only so that released notebooks give the results that
they gave. New code should use `Scheme.named("RZF-Sch", selection="greedy")`, which searches for N
and takes unequal users. Its rule differs a little: it regularises by the users who are left at
each drop, where the rule here regularises by N throughout.
"""

from dataclasses import dataclass, replace

import numpy as np

from tddlib.maths.arrays import ComplexArray, diagonal, hermitian, positive_inverse, row_power
from tddlib.plumbing import checks
from tddlib.precoders.classic import Function, PrecoderFunction, regularised_zf
from tddlib.scenario import Scenario, error_leak
from tddlib.schemes import Scheme


def separable_rzf(served: int) -> PrecoderFunction:
    """Regularised ZF on N = `served` equal users, chosen to be easy to separate.

    Users go one at a time: each time the one whose removal most lowers the trace of the
    regularised inverse.
    """
    return SeparableRzf(served)


def selecting_rzf(
    users: int, served: int, pilots: int = 0, power: str = "block", greedy: bool = True
) -> Scheme:
    """That precoder as a scheme with `told`; without `greedy`, on the strongest ones."""
    name = f"RZF-FP({pilots}), {'greedy' if greedy else 'strongest'} N = {served}"
    precoder = Function(SeparableRzf(served, greedy))
    return Scheme(precoder, pilots, told=served < users, name=name, power=power)


@dataclass(frozen=True)
class SeparableRzf:
    """A record, not a closure, so that its results can be kept in the store."""

    served: int
    greedy: bool = True

    def __call__(self, h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
        load = self.served * (1 / scenario.forward_snr + scenario.error_variance)
        kept = np.tile(np.arange(scenario.users), (len(h_hat), 1))
        rows = h_hat
        for size in range(scenario.users, self.served, -1):
            cost = -row_power(rows)
            if self.greedy:
                inverse = positive_inverse(rows @ hermitian(rows) + load[0] * np.eye(size))
                cost = row_power(inverse) / diagonal(inverse).real
            worst = cost.argmax(axis=1)
            stays = np.arange(size) != worst[:, None]
            kept = kept[stays].reshape(len(kept), -1)
            rows = rows[stays].reshape(*kept.shape, -1)
        beams = regularised_zf(rows, replace(scenario, users=self.served))
        columns = np.zeros_like(h_hat)
        np.put_along_axis(columns, kept[..., None], hermitian(beams), axis=1)
        return hermitian(columns)


def error_as_noise(scenario: Scenario) -> Scenario:
    """The system, with perfect CSI, that a user would see if it knew the estimate.

    The estimate becomes the channel, and the estimation error joins the noise. With no
    forward pilots, no fixed ĝ and v beat Theorem 5 on this system, block by block.
    """
    left = scenario.forward_snr * scenario.estimate_variance / (1 + error_leak(scenario))
    return replace(scenario, forward_snr_db=10 * np.log10(left), reverse_snr_db=checks.MAX_SNR_DB)
