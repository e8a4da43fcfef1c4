"""Simple rivals to the Steady precoder: textbook beams whose gain is capped.

With unit power in every block, a good channel raises the users' gain, and a decoder with a fixed
gain takes that rise for noise. These precoders turn their beams down so that the gain stops at a
cap. Tr(A†A) is still 1: the spare power goes where the served users' estimates cannot hear it, and
reaches them only through the estimation error. That needs fewer served users than antennas.

A block's gain is the mean of diag(ĤA) over its served users. The limits on it are tuned on design
draws, which are never scored.
"""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib import maths
from tddlib.extensions.greedy import Greedy
from tddlib.maths.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    diagonal,
    hermitian,
    positive_inverse,
    row_power,
    served_users,
    total_power,
    unit_power,
)
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.streams import Stage
from tddlib.precoders.base import Precoder
from tddlib.precoders.classic import regularised_zf
from tddlib.precoders.scaling import Beams
from tddlib.scenario import Scenario, data_fading
from tddlib.shortcuts import Shortcut

DESIGN_DRAWS = 1000


class Limits(NamedTuple):
    """Users are dropped until a block's gain reaches `floor`, and the gain stops at `cap`."""

    floor: float
    cap: float


@dataclass(frozen=True)
class Capped(Precoder):
    """In each block, the first candidate whose gain reaches the floor, with that gain capped."""

    shares_power = True

    @abstractmethod
    def candidates(self, h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
        """Unit-power precoders, (C, n, M, K), from the most users to the fewest."""

    def check(self, scenario: Scenario) -> None:
        if (1 if self.selects else scenario.users) >= scenario.antennas:
            raise ValueError(
                f"antennas = {scenario.antennas}: a capped gain needs more antennas than served "
                "users, to take the spare power"
            )

    def counts(self, scenario: Scenario) -> range | None:
        return None

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return self.selects

    @property
    def takes_count(self) -> bool:
        return False

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        limits = tuned_limits(self, scenario, seed)

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            return self.within(limits, estimate, scenario), 0

        return precode

    def within(self, limits: Limits, h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
        """The precoders, (n, M, K), for estimates (n, K, M) and these limits."""
        rows = data_fading(scenario).predict(h_hat)
        candidates = self.candidates(h_hat, scenario)
        chosen, scale = _choose(_block_gain(rows, candidates), limits)
        beams = candidates[chosen, np.arange(len(rows))] * scale[:, None, None]
        spare = _spare_beams(rows, beams, scenario)
        # The root of ‖beams + amount × spare‖² = 1. They overlap only if the error is coloured.
        overlap = (beams.conj() * spare).real.sum(axis=(1, 2))
        amount = np.sqrt(overlap**2 + np.maximum(1 - total_power(beams), 0)) - overlap
        return beams + np.where(scale < 1, amount, 0)[:, None, None] * spare


@dataclass(frozen=True)
class CappedZf(Capped):
    """Zero forcing, (4), on all users, with one capped gain for them all."""

    allows = Shortcut.SHARED_RECEIVER | Shortcut.TRAINING_CEILING

    def candidates(self, h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
        return maths.zf_precoder(data_fading(scenario).predict(h_hat))[None]


@dataclass(frozen=True)
class CappedRzf(Capped):
    """Regularised ZF with a capped gain. With `select`, it drops users in the greedy order."""

    allows = Shortcut.SHARED_RECEIVER | Shortcut.TRAINING_CEILING

    select: bool = False

    @property
    def selects(self) -> bool:
        return self.select

    @property
    def usual_rule(self) -> str:
        return Greedy.name if self.select else "none"

    def candidates(self, h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
        rows = data_fading(scenario).predict(h_hat)
        if not self.select:
            return unit_power(regularised_zf(rows, scenario))[None]
        order = Greedy().rank(h_hat, scenario)
        counts = range(min(scenario.users, scenario.antennas - 1), 0, -1)
        return np.array([unit_power(regularised_zf(rows, scenario, order[:, :n])) for n in counts])


def _block_gain(rows: ComplexArray, beams: ComplexArray) -> FloatArray:
    """The mean of diag(ĤA) over the served users: (n, K, M) and (..., n, M, K) to (..., n)."""
    trace = np.einsum("nkm,...nmk->...n", rows, beams).real
    return trace / served_users(beams).sum(axis=-1)


def _choose(gains: FloatArray, limits: Limits) -> tuple[IntArray, FloatArray]:
    """Each block's candidate, and the factor that caps it, both (n,), from gains (C, n)."""
    enough = gains >= limits.floor
    enough[-1] = True
    chosen = enough.argmax(axis=0)
    return chosen, np.minimum(1, limits.cap / gains[chosen, np.arange(len(chosen))])


def _spare_beams(rows: ComplexArray, beams: ComplexArray, scenario: Scenario) -> ComplexArray:
    """Unit power, (n, M, K), that the estimates of the users served by `beams` cannot hear.

    Of such directions, it takes the one in which their estimation error is weakest.
    """
    served, fading = served_users(beams), data_fading(scenario)
    rows = rows * served[..., None]
    gram = rows @ hermitian(rows) + np.eye(scenario.users) * ~served[..., None]
    heard = hermitian(rows) @ positive_inverse(gram) @ rows
    unheard = np.eye(scenario.antennas) - heard
    # Any fixed vector will do: projecting it keeps rounding from choosing among equal directions.
    direction = unheard @ np.exp(1j * np.sqrt(np.arange(scenario.antennas)))[:, None]
    if not fading.white:
        error = np.tensordot(served * scenario.forward_snr, fading.error_covariance, 1)
        error /= diagonal(error).real.sum(axis=1)[:, None, None]
        values, vectors = np.linalg.eigh(unheard @ error @ unheard + 2 * heard)
        quietest = vectors * (values <= values[:, :1] + 1e-6)[:, None]
        direction = quietest @ (hermitian(quietest) @ direction)
    return unit_power(direction * served[:, None])


def _statistics(precoder: Capped, h_hat: ComplexArray, scenario: Scenario) -> FloatArray:
    """What the tuning needs of each candidate, block and user, shape (5, C, n, K).

    These are the block's gain; whether the user is served; its own gain and all the power that it
    receives, before the cap; and the power that it would receive of the spare beams alone.
    """
    fading, snr = data_fading(scenario), scenario.forward_snr
    rows, found = fading.predict(h_hat), []
    for beams in precoder.candidates(h_hat, scenario):
        served, effective = served_users(beams), rows @ beams
        gain = np.sqrt(snr) * diagonal(effective).real
        power = served * snr * (row_power(effective) + fading.leak(beams))
        spare = served * snr * fading.leak(_spare_beams(rows, beams, scenario))
        block_gain = _block_gain(rows, beams)[:, None]
        found.append(np.broadcast_arrays(block_gain, served, gain, power, spare))
    return np.array(found).swapaxes(0, 1)


def _gross_rate(statistics: FloatArray, limits: Limits, weights: FloatArray) -> float:
    """Theorem 4 with no pilots, in bit/symbol. It leaves out any overlap of the spare beams."""
    chosen, scale = _choose(statistics[0, ..., 0], limits)
    served, gain, power, spare = statistics[1:, chosen, np.arange(len(chosen))]
    blocks = np.maximum(served.sum(axis=0), 1)
    mean_gain = scale @ gain / blocks
    mean_power = (scale**2 @ power + (1 - scale**2) @ spare) / blocks
    rates = maths.plug_in_rate(mean_gain, maths.effective_noise(mean_gain, mean_power))
    return float(weights @ (served.mean(axis=0) * rates))


@remembered(8)
def tuned_limits(precoder: Capped, scenario: Scenario, seed: int) -> Limits:
    """The limits with the highest rate on the design draws: from a grid, then by Nelder-Mead."""
    from scipy.optimize import minimize  # slow to import, and needed only here

    estimator = precoder.estimator
    drawn = estimator.batches(scenario, seed, Stage.DESIGN, DESIGN_DRAWS)
    parts = [_statistics(precoder, estimator.apply(x, scenario), scenario) for _, x in drawn]
    statistics = np.concatenate(parts, axis=2)

    def loss(pair: FloatArray) -> float:
        return -_gross_rate(statistics, Limits(*np.abs(pair)), scenario.user_weights)

    levels = np.quantile(statistics[0], np.linspace(0, 1, 17))
    start = min(map(np.array, combinations_with_replacement(levels, 2)), key=loss)
    found = minimize(loss, start, method="Nelder-Mead", options={"maxfev": 80})
    return Limits(*np.abs(found.x))
