"""What a rate loses because its estimator was learnt from only so much data.

A fit does better than the true model on its own rows, by about as much as it does worse on others
(Akaike's argument). So the loss is about half of the gap. It is measured on RZF with no pilots.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from tddlib.extensions.correlated.gaussian import Gaussian, GaussianChannel, Prior
from tddlib.extensions.measured import Measured
from tddlib.extensions.measured.replayed import Half, Replayed
from tddlib.maths import rates
from tddlib.maths.arrays import diagonal, row_power, squared, unit_power
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.streams import batch_slices, rayleigh
from tddlib.precoders.classic import regularised_zf
from tddlib.scenario import Scenario, fading_of, fixed_training

BLOCKS = 300
WORTH_A_WARNING = 0.05
AMPLE = 100  # independent rows for each antenna, and more with weak pilots


@dataclass(frozen=True, eq=False)
class Learnt(GaussianChannel):
    """The model that a base station takes from some of the data."""

    rows: Half
    plain: bool  # the sample covariance, which fits those rows best

    def prior(self, antennas: int) -> Prior:
        return self.rows.plain_fit() if self.plain else self.rows.learn()


def warn_of_loss(scenario: Scenario) -> None:
    """Give the likely loss, where it matters."""
    site, training = scenario.channel, fixed_training(scenario)
    assert isinstance(site, Measured)
    weakest = min(scenario.reverse_snr.min() * training, 1)
    if site.independent * weakest >= AMPLE * scenario.antennas:
        return
    if (loss := likely_loss(scenario)) > WORTH_A_WARNING:
        warnings.warn(
            f"{site.label}: about {site.independent:,} independent rows are little to learn from, "
            f"with {scenario.antennas} antennas and these reverse SNRs. The rate is likely to be "
            f"some {loss:.0%} lower than the channel allows, and its error bar leaves that out",
            stacklevel=1,
        )


@remembered(1)
def likely_loss(scenario: Scenario) -> float:
    """As a share of the rate that a known covariance would give."""
    stored = fading_of(scenario)
    assert isinstance(stored, Replayed)
    halves, met, unmet = (stored.learnt, stored.scored), 0.0, 0.0
    for learnt, other in (halves, halves[::-1]):  # both ways, so that a lucky half cancels
        met += _rate(replace(scenario, channel=Learnt(learnt, plain=True)), learnt)
        unmet += _rate(replace(scenario, channel=Learnt(learnt, plain=False)), other)
    return (met - unmet) / max(met + unmet, 1e-300)


def _rate(model: Scenario, rows: Half) -> float:
    """Theorem 1 on these rows, for a base station that goes by `model`."""
    fading, rng = fading_of(model), np.random.default_rng(0)
    assert isinstance(fading, Gaussian)
    gain, power = np.zeros(model.users, dtype=np.complex128), np.zeros(model.users)
    for some in batch_slices(BLOCKS, model.users * model.antennas):
        channel = np.array([rows.deal(rng, model.users)[0] for _ in range(BLOCKS)[some]])
        observed = channel + rayleigh(rng, *channel.shape) / np.sqrt(fading.pilot_snr)[:, None]
        beams = unit_power(regularised_zf(fading.estimate(observed), model))
        effective = np.sqrt(model.forward_snr)[:, None] * channel @ beams
        gain += diagonal(effective).sum(axis=0) / BLOCKS
        power += row_power(effective).sum(axis=0) / BLOCKS
    return float(model.user_weights @ rates.plug_in_rate(gain, 1 + power - squared(gain)))
