"""Powers that are set once from draws, and what those draws add to the error bar."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tddlib.extensions.power.moments import Listeners, Moments, moments, over_frame
from tddlib.maths import rates
from tddlib.maths.arrays import ComplexArray, FloatArray
from tddlib.precoders.scaling import Beams, Convention, Designed, Rule
from tddlib.receivers.samples import ErrorTerm, Scored
from tddlib.scenario import Scenario, System, fading_of

UNSETTLED = 0.05  # relative error of a mean power, past which it may not exist
FEW_BLOCKS = "a few blocks take most of the power, so its mean is uncertain and may be infinite"


class Powers(NamedTuple):
    """The factor on each beam's power."""

    factors: FloatArray  # (U,)
    shifts: FloatArray  # how far its logarithm moves when each group of draws is left out, (G, U)


class PowerDesignError(NamedTuple):
    """The error of a design. Each array is (G, U): its squares add up to a variance."""

    own_power: FloatArray  # of the logarithm of a user's power
    others: FloatArray  # of that of the interference which it meets
    interference: FloatArray  # its mean, (U,)
    radiated: float  # the relative error of a station's power


@dataclass(frozen=True)
class DesignedRule(Rule):
    """A station's rule, with the error of the whole design."""

    design_error: PowerDesignError


@dataclass(frozen=True)
class LongTerm(Convention, ABC):
    """`rule` is for a cell on its own. A network calls `survey` for each station, then `rules`."""

    def shaped(self, precoder: ComplexArray) -> ComplexArray:
        """The beams on which the factors act."""
        return precoder

    @abstractmethod
    def powers(self, system: System, found: Sequence[Moments]) -> Powers:
        """From each station's moments."""

    def rule(self, scenario: Scenario, beams: Beams, designed: Designed, draws: int) -> Rule:
        listeners = Listeners(scenario, fading_of(scenario), scenario.forward_snr, slice(None))
        return self.rules(scenario, [beams], [self.survey(listeners, designed, draws)])[0]

    def survey(self, listeners: Listeners, designed: Designed, draws: int) -> Moments:
        """One station's moments."""
        shaped = (batch._replace(beams=self.shaped(batch.beams)) for batch in designed)
        return moments(listeners, shaped, draws)

    def rules(self, system: System, beams: Sequence[Beams], found: Sequence[Moments]) -> list[Rule]:
        """Each station's beams, with their powers set."""
        powers = self.powers(system, found)
        design_error, factors = (
            _design_error(system, found, powers),
            np.split(powers.factors, len(beams)),
        )
        return [
            DesignedRule(station_beams, partial(self._scaled, factor), design_error)
            for station_beams, factor in zip(beams, factors, strict=True)
        ]

    def _scaled(self, factors: FloatArray, precoder: ComplexArray) -> ComplexArray:
        return self.shaped(precoder) * np.sqrt(factors)

    def error_terms(self, name: str, rule: Rule) -> list[ErrorTerm]:
        assert isinstance(rule, DesignedRule)
        if self.on_average and rule.design_error.radiated > UNSETTLED:
            warnings.warn(f"{name}: {FEW_BLOCKS}. Use more draws, or power='block'", stacklevel=1)
        return [DesignErrorTerm(rule.design_error)]

    def refuse_own_sharing(self, shares_power: bool) -> None:
        """For a convention that sets each user's share."""
        if shares_power:
            raise ValueError(f"it shares out the power itself, and takes no power = {self.name!r}")


def _design_error(system: System, found: Sequence[Moments], powers: Powers) -> PowerDesignError:
    """By the jackknife over the groups of draws."""
    groups, (mix, shares) = len(powers.shifts), over_frame(system)
    own_power = (powers.shifts - powers.shifts.mean(axis=0)) * np.sqrt((groups - 1) / groups)
    received = np.concatenate([station.mean(station.received) for station in found], axis=-1)
    received = np.einsum("uj,ujv->uv", mix.power @ shares, received) * powers.factors
    np.fill_diagonal(received, 0)
    interference = received.sum(axis=1)
    others = own_power @ received.T / np.maximum(interference, 1e-300)
    sent = np.concatenate([station.mean(station.power) for station in found]) * powers.factors
    radiated = (own_power * sent).reshape(groups, len(found), -1).sum(axis=2)
    return PowerDesignError(
        own_power, others, interference, float(np.sqrt((radiated**2).sum(axis=0).mean()))
    )


class DesignErrorTerm(ErrorTerm):
    """A rate depends on the ratios of the user's own power to the noise and to the interference."""

    def __init__(self, design_error: PowerDesignError) -> None:
        self.design_error = design_error
        self.by_noise, self.by_both = np.zeros((2, len(design_error.interference)))

    def add(self, scored: Scored) -> None:
        slope, disturbance = rates.power_slope(*scored.assumed), scored.assumed[1]
        self.by_noise += scored.mean(slope).sum(axis=0)
        self.by_both += scored.mean(slope * disturbance).sum(axis=0)

    def shifts(self, draws: int) -> FloatArray:
        """Of each user's gross rate, (G, U)."""
        own_power, others, interference, _ = self.design_error
        # Exact for Theorem 1 by the first slope, and for Theorem 5 by the second.
        by_others = np.minimum(self.by_noise * interference, self.by_both - self.by_noise)
        return (self.by_noise * own_power + by_others * (own_power - others)) / draws

    def variance(self, draws: int, weights: FloatArray) -> tuple[FloatArray, float]:
        shifts = self.shifts(draws)
        return (shifts**2).sum(axis=0), float(((shifts @ weights) ** 2).sum())

    def shared(self, draws: int, weights: FloatArray) -> FloatArray:
        return self.shifts(draws) @ weights
