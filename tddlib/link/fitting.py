"""Fit the users' receivers, on blocks that are never scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.maths import rates
from tddlib.maths.arrays import BoolArray, FloatArray, IntArray
from tddlib.plumbing.streams import Stage
from tddlib.receivers.pilots import ReceivedPilots
from tddlib.receivers.samples import Assumed, ErrorTerm, Receivers, Samples, Scored, of_users
from tddlib.receivers.tree import Receiver
from tddlib.scenario import fading_of

MIN_FIT_DRAWS = 200
MAX_FIT_SAMPLES = 1_500_000  # over all users and replicas; this bounds the memory


class KnownGain(Receivers):
    """The users of Theorem 5, who know their effective channel."""

    def assume(self, samples: Samples) -> Assumed:
        return samples.gain, rates.effective_noise(samples.gain, samples.power)


@dataclass(frozen=True)
class Unpiloted(Receivers):
    """The users of Theorem 1, whose ĝ and v are constants, each (U,)."""

    assumed: Assumed

    def assume(self, samples: Samples) -> Assumed:
        return self.assumed


@dataclass(frozen=True)
class Piloted(Receivers):
    """The users of Theorem 4: a receiver for each class of users, with its members, (U,)."""

    trees: list[tuple[BoolArray, Receiver]]
    coarse: "Piloted | None" = None  # the same, from a quarter of the samples

    def assume(self, samples: Samples) -> Assumed:
        assert samples.pilots
        gain, noise = np.empty_like(samples.gain), np.empty_like(samples.power)
        for members, tree in self.trees:
            assumed = tree.assume(
                ReceivedPilots(*(of_users(part, members) for part in samples.pilots))
            )
            shape = *gain.shape[:2], -1, *gain.shape[3:]
            place = slice(None) if members.all() else members
            gain[:, :, place], noise[:, :, place] = (part.reshape(shape) for part in assumed)
        return gain, noise

    def error_terms(self) -> list[ErrorTerm]:
        return [FitError(self)]


class FitError(ErrorTerm):
    """Two errors of a fit. One is the cost of a rare outlier that these blocks may have missed.

    The other is the rate that it loses. That falls about as the root of the samples, so it
    equals the further loss of a fit on a quarter of them.
    """

    def __init__(self, receivers: Piloted) -> None:
        self.coarse = receivers.coarse
        self.stray = np.sum([members * tree.stray for members, tree in receivers.trees], axis=0)
        self.outlier, self.loss = np.zeros((2, len(self.stray)))

    def add(self, scored: Scored) -> None:
        samples = scored.samples
        slope = scored.mean(rates.power_slope(*scored.assumed)).sum(axis=0)
        self.outlier += self.stray * slope / samples.gain.shape[1]
        if self.coarse:
            worse = rates.held_out_rate(samples.gain, samples.power, *self.coarse.assume(samples))
            self.loss += (scored.rate - scored.mean(worse)).sum(axis=0)

    def variance(self, draws: int, weights: FloatArray) -> tuple[FloatArray, float]:
        outlier, loss = self.outlier / draws**2, self.loss / draws
        return outlier**2 + loss**2, float((weights * outlier).max() ** 2 + (weights @ loss) ** 2)


def fit(link: Downlink, plans: Sequence[Plan], stage: Stage) -> dict[Plan, Receivers]:
    """The receivers of each plan, from one pass over the stage's blocks."""
    fitted: dict[Plan, Receivers] = {}
    for plan in plans:
        if plan.upper_bound:
            fitted[plan] = KnownGain()
        elif ready := plan.decoder.fit(link, plan, stage) or link.ready_receivers(plan, stage):
            fitted[plan] = ready
    wanted = {plan: _fit_draws(link, plan, stage) for plan in plans if plan not in fitted}
    batches: dict[Plan, list[Samples]] = {plan: [] for plan in wanted}
    if wanted:
        for plan, samples in link.samples(stage, wanted):
            batches[plan].append(samples)

    for plan, count in wanted.items():
        classes = link.classes(plan, sum(part.alike for part in batches[plan]) >= count)
        samples = Samples.combine(batches.pop(plan), lambda *parts: np.concatenate(parts)[:count])  # noqa: B023
        if not plan.pilots:
            fitted[plan] = _unpiloted(link, plan, classes, samples)
        elif stage == Stage.FIT:
            coarse = _piloted(link, plan, classes, samples.part(slice(count // 4)))
            fitted[plan] = replace(_piloted(link, plan, classes, samples), coarse=coarse)
        else:
            fitted[plan] = _piloted(link, plan, classes, samples)
    return {plan: fitted[plan] for plan in plans}


def _fit_draws(link: Downlink, plan: Plan, stage: Stage) -> int:
    usual = plan.draws
    if not plan.pilots:
        # Two moments need few. But a trial is short already, and would miss a seldom-served user.
        if stage == Stage.FIT or not (plan.told and plan.precoder.selects):
            usual //= 4
    elif stage == Stage.FIT and plan.precoder.replicas == 1:
        usual *= 3
    most = MAX_FIT_SAMPLES // (len(link.system.user_weights) * link.replicas(plan))
    return min(max(link.fit_draws(plan, usual), MIN_FIT_DRAWS), most, plan.max_fit_draws)


def _unpiloted(link: Downlink, plan: Plan, classes: IntArray, samples: Samples) -> Unpiloted:
    members = classes == np.unique(classes)[:, None]
    fits = [link.frame.fit_fixed(plan, alike.argmax(), samples.of(alike)) for alike in members]
    gain, noise = (np.array(part)[classes] for part in zip(*fits, strict=True))
    return Unpiloted((gain, noise))


def _piloted(link: Downlink, plan: Plan, classes: IntArray, samples: Samples) -> Piloted:
    mirrored = fading_of(link.scenario).circular
    trees = []
    for alike in classes == np.unique(classes)[:, None]:
        tree = link.frame.fit_piloted(plan, alike.argmax(), samples.of(alike), mirrored)
        trees.append((alike, tree))
    return Piloted(trees)
