"""Fit the receivers of a scheme's users, on draws that are never scored."""

from typing import Any

import numpy as np

from tddlib import rates
from tddlib.arrays import BoolArray, ComplexArray, FloatArray
from tddlib.engine.downlink import Downlink, Samples
from tddlib.engine.timeline import Timeline
from tddlib.receivers.pilots import Heard, pilot_groups
from tddlib.receivers.tree import SMALLEST_BOX, Fixed, Receiver, fit_receiver, fixed_noise
from tddlib.scenario import fading_of, user_classes
from tddlib.streams import Stage

MIN_FIT_DRAWS = 200
MAX_FIT_SAMPLES = 1_500_000  # over all users and replicas; this bounds memory


class Receivers:
    """One fitted receiver for each class of users, under scheme i.

    `columns` holds arrays of shape (n, R, U): who listens, the gain and the power; and with
    pilots, what is heard and which half of the data each sample is in.
    """

    def __init__(self, link: Downlink, i: int, columns: list[np.ndarray]) -> None:
        self.coarse: Receivers | None = None  # the same, from a quarter of the samples
        users, self.pilots = columns[0].shape[2], link.schemes[i].forward_pilots
        groups, timeline = pilot_groups(users, self.pilots), link.timelines[i]
        alike = link.plans[i][0].symmetric
        classes = user_classes(
            link.system, np.bincount(groups)[groups] if alike else np.arange(users)
        )
        self.mirrored = fading_of(link.stations[0]).circular
        self.times = (len(timeline.lengths),) if timeline else ()
        self.gain = np.zeros((users, *self.times), dtype=np.complex128)
        self.noise, self.stray = np.ones(self.gain.shape), np.zeros(self.gain.shape)
        self.trees: list[tuple[BoolArray, Receiver]] = []
        for members in classes == np.unique(classes)[:, None]:
            used, *samples = (_of(members, column) for column in columns)
            samples = samples if used.all() else [column[used] for column in samples]
            if timeline:
                self._fit_over_time(members, timeline, *samples)
            elif self.pilots:
                self._plant(members, self._tree(*samples))
            else:
                self.gain[members], self.noise[members] = Fixed.fit(*samples)

    def _tree(self, gain: Any, power: Any, own: Any, others: Any, half: Any) -> Receiver:
        return fit_receiver(Heard(own, others), gain, power, half, self.pilots, self.mirrored)

    def _plant(self, members: BoolArray, tree: Receiver) -> None:
        self.trees.append((members, tree))
        self.stray[members] = tree.stray

    def _fit_over_time(
        self, members: BoolArray, timeline: Timeline, gain: Any, power: Any, *heard: Any
    ) -> None:
        user = members.argmax()
        mix = timeline.gains[user], timeline.powers[user]
        if self.pilots:
            now = gain @ timeline.at_pilots[0][user], power @ timeline.at_pilots[1][user]
            tree = self._tree(*now, *heard)
            self._plant(members, tree.over_time(Heard(*heard[:2]), gain, power, mix))
        elif len(gain) >= 2 * SMALLEST_BOX:
            self.gain[members] = mean = gain.mean(axis=0) @ mix[0]
            self.noise[members] = fixed_noise(mean, power.mean(axis=0) @ mix[1])

    def assume(self, samples: Samples) -> tuple[ComplexArray, FloatArray]:
        """Each user's ĝ and v: (n, R, U), or (U,) with no pilots; with ageing, by stretch too."""
        if (heard := samples.heard) is None:
            return self.gain, self.noise
        noise = np.empty(heard.own.shape + self.times)
        gain = np.empty_like(noise, dtype=np.complex128)
        for members, receiver in self.trees:
            assumed = receiver.assume(Heard(_of(members, heard.own), _of(members, heard.others)))
            shape, own = (
                (*noise.shape[:2], -1, *self.times),
                slice(None) if members.all() else members,
            )
            gain[:, :, own], noise[:, :, own] = (a.reshape(shape) for a in assumed)
        return gain, noise

    def outlier_cost(self, gain: ComplexArray, noise: FloatArray) -> FloatArray:
        """The bits that one stray sample would take from a user who assumes ĝ and v."""
        return self.stray * rates.power_slope(gain, noise)


class FromOthers:
    """With no pilots, fit the receiver of each block on the other blocks of its batch.

    No block is scored by a receiver that has met it, and a network needs no draws for a fit.
    """

    coarse = None

    def assume(self, samples: Samples) -> tuple[ComplexArray, FloatArray]:
        """Each user's ĝ and v, (n, 1, U)."""
        terms = (
            samples.listening * 1,
            samples.listening * samples.gain,
            samples.listening * samples.power,
        )
        count, gain, power = (term.sum(axis=0) - term for term in terms)
        share = (count >= 2 * SMALLEST_BOX) / np.maximum(count, 1)
        return share * gain, fixed_noise(share * gain, share * power)


def fit(link: Downlink, stage: Stage) -> list[Any]:
    """The receivers of each scheme. A bound needs none."""
    system, draws = link.system, link.draws
    most = MAX_FIT_SAMPLES // (system.cells * system.users * link.replicas)
    multiple = 3 if stage == Stage.FIT and link.plans[0][0].replicas == 1 else 1
    enough = draws >= (MIN_FIT_DRAWS if stage == Stage.FIT else MIN_FIT_DRAWS // 2)
    fitted: list[Any] = [None] * len(link.schemes)
    sizes = [0] * len(link.schemes)
    for i, scheme in enumerate(link.schemes):
        share = draws // 4  # two moments need few
        if scheme.forward_pilots:
            share = int(min(multiple * draws, fading_of(link.stations[0]).most_fit_draws))
        if scheme.upper_bound:
            continue
        if system.cells > 1 and enough and not scheme.forward_pilots and not system.ages:
            fitted[i] = FromOthers()
        else:
            sizes[i] = min(max(share, MIN_FIT_DRAWS), most)

    kept: list[list[list[np.ndarray]]] = [[] for _ in sizes]
    seen = [0] * len(sizes)
    for i, samples in link.samples(stage, sizes):
        more = [*samples.heard, _halves(samples, seen[i])] if samples.heard else []
        kept[i].append([samples.listening, samples.gain, samples.power, *more])
        seen[i] += len(samples.gain)

    for i in np.flatnonzero(sizes).tolist():
        columns = [np.concatenate(column)[: sizes[i]] for column in zip(*kept[i], strict=True)]
        kept[i].clear()
        fitted[i] = Receivers(link, i, columns)
        if link.schemes[i].forward_pilots and stage == Stage.FIT:
            fitted[i].coarse = Receivers(link, i, [c[: sizes[i] // 4] for c in columns])
    return fitted


def _of(members: BoolArray, column: np.ndarray) -> np.ndarray:
    """Some users' samples, from (n, R, U, ...) to (samples, ...). For all users it is no copy."""
    return (column if members.all() else column[:, :, members]).reshape(-1, *column.shape[3:])


def _halves(samples: Samples, first: int) -> np.ndarray:
    """0 or 1 for each sample, so that the two halves share no channel. Shape (n, R, U)."""
    index = (
        first + np.arange(len(samples.gain))[:, None] if samples.chunk is None else samples.chunk
    )
    return np.broadcast_to((index % 2).astype(np.int8)[:, None], samples.listening.shape)
