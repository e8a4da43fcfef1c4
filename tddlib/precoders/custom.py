"""A user's own precoder function, and the checks on what it returns."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib.maths.arrays import BoolArray, ComplexArray
from tddlib.precoders.classic import Function
from tddlib.precoders.round_off import is_single, without_round_off
from tddlib.precoders.scaling import Beams
from tddlib.precoders.user_function import PRECODER, UserFunction
from tddlib.scenario import Scenario

# Draws × replicas by default, and the fewest draws: both as for SVH and Mod-SVH.
USUAL_SAMPLES, FEWEST_DRAWS = 64_000, 2000


@dataclass(frozen=True)
class Custom(Function):
    """With `per_matrix`, the function is called on one block at a time.

    With a `selection`, the users who are left out have zero rows in Ĥ, and get zero columns.
    """

    per_matrix: bool = False
    replicas: int = 1
    takes_rule = True

    @property
    def draws(self) -> int:
        return min(super().draws, max(USUAL_SAMPLES // self.replicas, FEWEST_DRAWS))

    @property
    def earns_shortcuts(self) -> bool:
        return self.replicas > 1

    def work(self, scenario: Scenario) -> float:
        return super().work(scenario) * (3 if self.earns_shortcuts else 1)  # it is called again

    def apply(
        self, estimate: ComplexArray, scenario: Scenario, served: BoolArray | None = None
    ) -> ComplexArray:
        returned = UserFunction(PRECODER, self.function, self.per_matrix)(estimate, scenario)
        matrix: ComplexArray = returned.astype(np.complex128)
        if served is not None:
            matrix *= served[:, None]
        matrix = without_round_off(self.name, estimate, matrix, is_single(returned.dtype))
        if self.power.on_average:  # a silent block saves its power for the others
            return matrix
        peak = np.abs(matrix).max(axis=(1, 2), keepdims=True)
        if not peak.all():
            raise ValueError(
                f"precoder {self.name!r} returned an all-zero matrix: expected one that can be "
                "scaled to unit power"
            )
        return matrix / peak

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        if (rule := self.selection) is None:
            return super().beams(scenario, served, seed)

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            chosen = rule.rank(estimate, scenario)[:, :served]
            kept = (chosen[..., None] == np.arange(scenario.users)).any(axis=1)
            try:
                return self.apply(estimate * kept[..., None], scenario, kept), 0
            except ValueError as error:
                error.add_note("With a selection rule, the users left out have zero rows in h_hat.")
                raise

        return precode
