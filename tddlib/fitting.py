"""Fit the receivers of a scheme's users, on draws that are never scored."""

from collections.abc import Sequence

import numpy as np

from tddlib.arrays import BoolArray, ComplexArray, FloatArray, squared
from tddlib.blocks import Samples, batches, observe
from tddlib.channel import Source, Stage, stream
from tddlib.pilots import Heard, pilot_groups
from tddlib.receiver import Receiver, fit_receiver
from tddlib.scenario import Scenario, user_classes
from tddlib.schemes import Scheme, precoder_of

MIN_FIT_DRAWS = 200
MAX_FIT_SAMPLES = 1_500_000  # over all users and replicas; this bounds memory


class Receivers:
    """One fitted receiver for each class of users."""

    def __init__(self, scenario: Scenario, scheme: Scheme, samples: Samples) -> None:
        self.coarse: Receivers | None = None  # the same, from a quarter of the samples
        groups = pilot_groups(scenario.users, scheme.forward_pilots)
        alike = precoder_of(scheme).symmetric
        classes = user_classes(
            scenario, np.bincount(groups)[groups] if alike else np.arange(scenario.users)
        )
        half = np.broadcast_to(np.arange(len(samples.gain))[:, None, None] % 2, samples.gain.shape)
        self.fitted: list[tuple[BoolArray, Receiver]] = []
        for members in classes == np.unique(classes)[:, None]:
            used = samples.listening[..., members]
            columns: list[np.ndarray] = [*samples[:4], half]
            gain, power, own, others, halves = (a[..., members][used] for a in columns)
            receiver = fit_receiver(Heard(own, others), gain, power, halves, scheme.forward_pilots)
            self.fitted.append((members, receiver))

    def assume(self, heard: Heard) -> tuple[ComplexArray, FloatArray]:
        """Each user's ĝ and v, in the shape (..., K) of `heard`."""
        gain, noise = np.empty_like(heard.own), np.empty_like(heard.others)
        for members, receiver in self.fitted:
            own, others = heard.own[..., members], heard.others[..., members]
            assumed = receiver.assume(Heard(own.ravel(), others.ravel()))
            gain[..., members], noise[..., members] = (a.reshape(own.shape) for a in assumed)
        return gain, noise

    def outlier_cost(self, gain: ComplexArray, noise: FloatArray) -> FloatArray:
        """The bits that one stray sample would take from a user who assumes ĝ and v, (..., K)."""
        stray = sum(members * receiver.stray for members, receiver in self.fitted)
        return stray * (1 / noise - 1 / (noise + squared(gain))) / np.log(2)


def fit(
    scenario: Scenario,
    schemes: Sequence[Scheme],
    served: int | None,
    seed: int,
    draws: int,
    stage: Stage,
) -> list[Receivers | None]:
    """Fit the receivers of schemes that share a precoder. A bound needs none.

    `draws` is the number that will be scored; the fit takes a number to match.
    """
    precoder = precoder_of(schemes[0])
    most = MAX_FIT_SAMPLES // (scenario.users * precoder.replicas)
    multiple = 3 if stage == Stage.FIT and precoder.replicas == 1 else 1

    def wanted(scheme: Scheme) -> int:
        share = multiple * draws if scheme.forward_pilots else draws // 4  # two moments need few
        return 0 if scheme.upper_bound else min(max(share, MIN_FIT_DRAWS), most)

    noises = [stream(seed, stage, Source.PILOT_NOISE) for _ in schemes]
    kept: list[list[Samples]] = [[] for _ in schemes]
    seen = 0
    for batch in batches(scenario, precoder, served, seed, stage, max(map(wanted, schemes))):
        for scheme, rng, parts in zip(schemes, noises, kept, strict=True):
            if seen < wanted(scheme):
                parts.append(observe(batch, scheme, rng))
        seen += len(batch.estimate)

    fitted: list[Receivers | None] = []
    for scheme, parts in zip(schemes, kept, strict=True):
        columns = [np.concatenate(column)[: wanted(scheme)] for column in zip(*parts, strict=True)]
        parts.clear()
        receivers = Receivers(scenario, scheme, Samples(*columns)) if columns else None
        if receivers and scheme.forward_pilots and stage == Stage.FIT:
            quarter = Samples(*(column[: wanted(scheme) // 4] for column in columns))
            receivers.coarse = Receivers(scenario, scheme, quarter)
        fitted.append(receivers)
    return fitted
