"""Reduced draws, our extension: a large array at the cost of a small one.

In the paper's model, turning the array changes nothing. So with K < M it can be turned until the
estimates lie on its first K axes, where they form the K × K triangular factor L of ĤĤ† = LL†. That
is drawn directly, by Bartlett's decomposition (1933). Beams in the span of the estimates meet only
those K axes of the error, so their rates are exactly those of the whole array.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tddlib.extensions.ageing import Ageing, Memory, aged
from tddlib.fading import Channel, Fading, IidFading
from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.maths.arrays import ComplexArray, FloatArray, scale_rows
from tddlib.plumbing import checks
from tddlib.plumbing.streams import rayleigh, triangular
from tddlib.precoders.base import Precoder
from tddlib.result import Draws
from tddlib.shortcuts import Shortcut

REMEDY = "Leave out reduced=True"


@dataclass(frozen=True)
class Rayleigh(Channel):
    """The paper's independent Rayleigh fading.

    Attributes:
        reduced: with K < M, draw K × K matrices in place of K × M ones. The rates are the same
            but for Monte Carlo error, and the time does not grow with M. It serves MR, ZF, RZF,
            M-MMSE, SVH and those that select, and refuses the rest.
    """

    reduced: bool = False
    allows = Shortcut.THEOREM_1

    def __post_init__(self) -> None:
        object.__setattr__(self, "reduced", checks.flag("reduced", self.reduced))

    def dimensions(self, antennas: int, users: int) -> int:
        return min(antennas, users) if self.reduced else antennas

    def fading(self, antennas: int, pilot_snr: FloatArray) -> Fading:
        full = IidFading(antennas, pilot_snr)
        return Triangular(full) if self.dimensions(antennas, len(pilot_snr)) < antennas else full

    def covariance(self, antennas: int) -> ComplexArray:
        return np.eye(antennas, dtype=np.complex128)[None]

    def alike(self, antennas: int) -> bool:
        return True

    @property
    def label(self) -> str:
        return "iid, reduced" if self.reduced else "iid"


class Triangular(Ageing):
    """The `full` model on the K axes that its estimates span. What it draws is (..., K, K)."""

    white = circular = True

    def __init__(self, full: IidFading, memory: Memory = 1.0) -> None:
        self.full, self.memory = full, memory
        self.law = full if np.all(memory == 1.0) else aged(full, memory)
        self.error_variance = self.law.error_variance
        self.estimate_variance = self.law.estimate_variance

    def aged(self, memory: Memory) -> Ageing:
        return Triangular(self.full, memory)

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        factor = triangular(rng, *shape, *self.full.shape)
        return scale_rows(factor, np.sqrt(self.estimate_variance))

    def observations(self, rng: Generator, *shape: int) -> tuple[ComplexArray, ComplexArray]:
        estimate = self.estimates(rng, *shape)
        return estimate, estimate / self.estimate_variance[:, None]

    def as_computed(self, estimate: ComplexArray) -> ComplexArray:
        return self.law.as_computed(estimate)

    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        users = len(self.error_variance)
        return scale_rows(rayleigh(rng, *shape, users, users), np.sqrt(self.error_variance))

    @property
    def error_covariance(self) -> ComplexArray:
        return self.law.error_covariance

    def leak(self, precoder: ComplexArray) -> FloatArray:
        return self.law.leak(precoder)


class ReducedDownlink(Downlink):
    """It takes only what is exact on those K axes."""

    def check(self, precoder: Precoder) -> int:
        if self.system.miscalibrated:
            raise ValueError(
                "reduced draws have no single antennas, on which a calibration error could act. "
                + REMEDY
            )
        if not precoder.may_take(Shortcut.REDUCED_DRAWS):
            raise ValueError(
                "reduced draws are exact only for beams that lie in the span of the estimates and "
                "turn with the array. Those of Mod-SVH, C-UB-Opt and Steady leave that span, and a "
                f"function of your own could. {REMEDY}"
            )
        return super().check(precoder)

    def per_draw_rates(self, plan: Plan, net: FloatArray) -> Draws:
        draws = super().per_draw_rates(plan, net)
        return replace(draws, channels=f"{draws.channels} reduced")
