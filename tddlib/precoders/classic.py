"""Precoders that are one function of the estimate, such as maximum ratio and regularised ZF."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib import maths
from tddlib.maths.arrays import ComplexArray, IntArray, hermitian
from tddlib.maths.classic import only_rows, regularised_inverse, regulariser
from tddlib.plumbing.memo import remembered
from tddlib.precoders.base import Precoder
from tddlib.precoders.ranking import Selection, for_chosen
from tddlib.precoders.scaling import Beams
from tddlib.precoders.user_function import name_of
from tddlib.scenario import Scenario, data_fading
from tddlib.shortcuts import IMPARTIAL, Shortcut

PrecoderFunction = Callable[[ComplexArray, Scenario], ComplexArray]


def maximum_ratio(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """A ∝ Ĥ†. (..., K, M) to (..., M, K)."""
    return maths.mr_precoder(h_hat, normalise=False)


def regularised_zf(
    h_hat: ComplexArray, scenario: Scenario, selected: IntArray | None = None
) -> ComplexArray:
    """A ∝ Z⁻¹Ĥ† (ĤZ⁻¹Ĥ† + Λ)⁻¹. (..., K, M) to (..., M, K).

    Λ = K diag(1/ρ^f + error variance), and Z = Σ_k (I/ρ_k^f + C_k) / Λ_k holds the error's
    covariances C_k. In the paper's model Z = I. If only N users are `selected`, (..., N), Λ has N
    for K.
    """
    fading, snr = data_fading(scenario), scenario.forward_snr
    if fading.white:
        return maths.rzf_precoder(h_hat, snr, fading.error_variance, selected, normalise=False)
    rows, served = only_rows(h_hat, selected)
    load = regulariser(served, snr, fading.error_variance)
    return regularised_inverse(rows, hermitian(rows @ _whitening(scenario)), load)


@remembered(2)
def _whitening(scenario: Scenario) -> ComplexArray:
    """Z⁻¹, shape (M, M)."""
    fading, snr = data_fading(scenario), scenario.forward_snr
    load = regulariser(scenario.users, snr, fading.error_variance)
    colour = np.tensordot(1 / load, fading.error_covariance, 1)
    return np.linalg.inv(colour + (1 / snr / load).sum() * np.eye(scenario.antennas))


def predicted_rzf(h_hat: ComplexArray, scenario: Scenario) -> ComplexArray:
    """`regularised_zf` for the channel that the data will meet."""
    return regularised_zf(data_fading(scenario).predict(h_hat), scenario)


@dataclass(frozen=True)
class Function(Precoder):
    """A precoder that is one function of the estimate. Nothing more is assumed of it."""

    function: PrecoderFunction
    selects = True

    @property
    def takes_count(self) -> bool:
        return self.selection is not None

    @property
    def name(self) -> str:
        """The function's name, for labels and messages."""
        return name_of(self.function)

    def counts(self, scenario: Scenario) -> range | None:
        return range(1, scenario.users + 1) if self.takes_count else None

    def most_served(self, scenario: Scenario) -> int:
        return scenario.users if self.takes_count else super().most_served(scenario)

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return True

    def apply(self, estimate: ComplexArray, scenario: Scenario) -> ComplexArray:
        """The beams, (n, M, K), for estimates (n, K, M)."""
        return self.function(estimate, scenario)

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        return lambda estimate, rng: (self.apply(estimate, scenario), 0)


@dataclass(frozen=True)
class Textbook(Function):
    """One of our own functions. Its users have a receiver each, as those of a user's copy would."""

    allows = IMPARTIAL & ~Shortcut.SHARED_RECEIVER


@dataclass(frozen=True)
class SelectingRzf(Precoder):
    """Regularised ZF on the first N users of a ranking: by default, the strongest."""

    selects, takes_rule, usual_rule = True, True, Selection.name
    allows = IMPARTIAL

    def most_served(self, scenario: Scenario) -> int:
        return scenario.users

    def counts(self, scenario: Scenario) -> range:
        return range(1, scenario.users + 1)

    def follows_fading(self, scenario: Scenario, served: int | None) -> bool:
        return served != scenario.users

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        rule = self.selection or Selection()

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            chosen = rule.rank(estimate, scenario)[..., :served]
            predicted = data_fading(scenario).predict(estimate)
            return for_chosen(
                lambda h, some: regularised_zf(h, scenario, some), predicted, chosen
            ), 0

        return precode
