"""Steady, our extension: a precoder designed for the achievable rate itself.

A user with no forward pilot decodes with one fixed gain ĝ and noise v. For fixed ĝ and v
the mean of `held_out_rate` over the estimation error is quadratic in A, so each block has
an exact optimum under Tr(A†A) = 1:

    A = B† (BB† + μI)⁻¹ C,    B = diag(√(ρ^f d)) Ĥ_S,    C = diag(c),

with d = w ĝ² / (v (v + ĝ²)), c² = w (1 + ĝ²/v), and μ set by the power constraint. This is
(25) with Δ and D held at long-term values. The same objective picks the served set S in
each block, and ĝ and v are then optimised on draws of their own.

This is the weighted-MMSE method (Christensen et al., 2008; Shi et al., 2011), applied to the
hardening bound, as Miretti, Björnson and Stańczak (arXiv:2407.06050) do for the uplink. The
selection, and meeting the power limit in every block, are ours.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib.extensions.steady.blocks import Blocks
from tddlib.extensions.steady.correlated import CorrelatedBlocks
from tddlib.maths.arrays import ComplexArray, FloatArray
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.streams import Stage
from tddlib.precoders.base import Precoder
from tddlib.precoders.estimators import MMSE, Estimator
from tddlib.precoders.scaling import Beams
from tddlib.scenario import Scenario, data_fading, error_leak, fading_of, user_classes, wanted_users
from tddlib.shortcuts import IMPARTIAL, Shortcut, allowed

MAX_USERS = 64  # selection costs up to K eigendecompositions of size K in each block
SECOND_CHANCES = 3  # users, the last to be dropped, who may be swapped back in


@dataclass(frozen=True)
class Steady(Precoder):
    """Serves every user; with `select`, a set whose size varies from block to block."""

    select: bool = False
    shares_power = True
    allows = IMPARTIAL & ~Shortcut.REDUCED_DRAWS  # spare power goes outside the span

    @property
    def draws(self) -> int:
        return 8000

    @property
    def selects(self) -> bool:
        return self.select

    @property
    def usual_rule(self) -> str:
        return "Steady" if self.select else "none"

    def check(self, scenario: Scenario) -> None:
        if scenario.users > MAX_USERS:
            raise ValueError(f"users = {scenario.users}: Steady serves at most {MAX_USERS} users")

    def counts(self, scenario: Scenario) -> range | None:
        wanted = wanted_users(scenario)
        return None if self.select else range(wanted, wanted + 1)

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return served != wanted_users(scenario)

    def work(self, scenario: Scenario) -> float:
        size = scenario.users
        if scenario.channel:
            size = min(scenario.antennas, 2 * size + 1)
        solves = 8 + scenario.users / 2 if self.select else 2
        return super().work(scenario) + solves * (12 * size**3 + 300 * size**2)

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        gain, noise = design(scenario, served, seed, self.estimator)
        kind = _kind(scenario)

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            estimate = data_fading(scenario).predict(estimate)
            blocks = kind(scenario, kind.prepare(scenario, estimate), gain, noise)
            return blocks.precoders(estimate, blocks.select(served, SECOND_CHANCES)), 0

        return precode


def _kind(scenario: Scenario) -> type[Blocks | CorrelatedBlocks]:
    return Blocks if fading_of(scenario).white else CorrelatedBlocks


def design_draws(users: int) -> int:
    """The blocks on which ĝ and v are tuned."""
    return int(np.clip(2**16 // users**2, 64, 512))


@remembered(32)
def design(
    scenario: Scenario, count: int | None, seed: int, estimator: Estimator = MMSE
) -> tuple[FloatArray, FloatArray]:
    """The ĝ and v, each (K,), that maximise the mean objective. Equal users share theirs."""
    from scipy.optimize import minimize  # slow to import, and needed only here

    draws = design_draws(scenario.users)
    drawn = estimator.batches(scenario, seed, Stage.DESIGN, draws)
    batches = (data_fading(scenario).predict(estimator.apply(x, scenario)) for _, x in drawn)
    kind = _kind(scenario)
    parts = zip(*(kind.prepare(scenario, estimate) for estimate in batches), strict=True)
    prepared = [np.concatenate(part) for part in parts]
    alike = allowed(Shortcut.SHARED_RECEIVER, estimator)
    classes = user_classes(scenario) if alike else np.arange(scenario.users)
    one_of_each = np.unique(classes, return_index=True)[1]

    def outcome(logs: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The mean objective, its slopes, and the ĝ and v that users would really meet."""
        gain, noise = np.exp(logs.reshape(2, -1)[:, classes])
        blocks = kind(scenario, prepared, gain, noise)
        value, moments = blocks.averages(blocks.select(count, swaps=0))
        share, mean_gain, total = np.array([np.bincount(classes, m)[classes] for m in moments])
        seen = (share > 0) & (mean_gain > 0)
        met = np.array([gain, noise])
        met[0, seen] = mean_gain[seen] / share[seen]
        met[1, seen] = total[seen] / share[seen] - met[0, seen] ** 2
        slopes = blocks.weights * _slopes(gain, noise, moments)
        by_class = np.concatenate([np.bincount(classes, slope) for slope in slopes])
        return value, by_class.astype(float), np.log(met[:, one_of_each]).ravel()

    # Start from the gain of zero forcing, on as many users as the array serves with ease.
    wanted = wanted_users(scenario)
    size = min(count or wanted, np.ceil(0.75 * scenario.antennas))
    signal = scenario.forward_snr * scenario.estimate_variance
    signal *= (scenario.antennas - size + 1) / (count or size)
    floor = 1 + error_leak(scenario)
    start = np.log([np.sqrt(signal), floor + 0.01 * signal])[:, one_of_each].ravel()
    for _ in range(2):  # these steps cannot lose, and they leave a positive objective
        start = outcome(start)[2]
    unit = float(np.log1p(signal / floor).max())

    def loss(logs: FloatArray) -> tuple[float, FloatArray]:
        inside = np.clip(logs, start - 15, start + 15)
        value, slopes, _ = outcome(inside)
        return -value / unit, -slopes / unit * (inside == logs)

    found = minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-5, "maxfun": 60})
    gain, noise = np.exp(np.clip(found.x, start - 15, start + 15).reshape(2, -1)[:, classes])
    return gain, noise


def _slopes(gain: FloatArray, noise: FloatArray, moments: FloatArray) -> FloatArray:
    """Derivatives of each user's objective in ln ĝ and ln v, shape (2, K).

    A and S are optimal in each block, so they are held fixed while differentiating.
    """
    share, mean_gain, total = moments
    sinr, received = gain**2 / noise, noise + gain**2
    common = 2 * mean_gain * gain / noise - share * sinr**2 / (1 + sinr)
    by_gain = 2 * common - 2 * mean_gain * gain / noise - 2 * total * (gain / received) ** 2
    return np.array([by_gain, total * sinr * (noise + received) / received**2 - common])
