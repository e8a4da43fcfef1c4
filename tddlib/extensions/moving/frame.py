"""The frame of moving users. A sample's gain and power end in an axis of a `Timeline`'s parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tddlib.extensions.ageing import Ageing, aged
from tddlib.extensions.moving.scorers import LinearScorer, SampledScorer
from tddlib.extensions.moving.timeline import Mix, Timeline, has_sight, pairs
from tddlib.fading import Fading
from tddlib.link.blocks import Batch
from tddlib.link.frame import Frame, Reception, Scorer, channel_for
from tddlib.link.plan import Plan
from tddlib.maths import effective_noise
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.streams import Source, Stage
from tddlib.receivers.pilots import clean_pilots
from tddlib.receivers.samples import Assumed, Receivers, Samples
from tddlib.receivers.tree import SMALLEST_BOX, Receiver, regress
from tddlib.scenario import System


class MovingFrame(Frame):
    """G changes from symbol to symbol."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._timelines: dict[tuple[int, bool], Timeline] = {}

    def timeline(self, plan: Plan) -> Timeline:
        """The mixtures for a plan."""
        kind = plan.pilots, plan.upper_bound
        if kind not in self._timelines:
            self._timelines[kind] = Timeline(self.system, *kind, has_sight(self.system))
        return self._timelines[kind]

    def receive(self, batch: Batch, plans: Sequence[Plan]) -> list[Reception]:
        parts = Parts(batch)
        return [parts.receive(plan, self.timeline(plan)) for plan in plans]

    def fit_fixed(self, plan: Plan, user: int, samples: Samples) -> Assumed:
        """ĝ and v for each stretch, (S,)."""
        mix = self.timeline(plan).stretches
        if len(samples.gain) < 2 * SMALLEST_BOX:  # too few to learn from: claim no rate
            return np.zeros(mix.gain.shape[-1], dtype=np.complex128), np.ones(mix.gain.shape[-1])
        gain = samples.gain.mean(axis=0) @ mix.gain[user]
        return gain, effective_noise(gain, samples.power.mean(axis=0) @ mix.power[user])

    def fit_piloted(self, plan: Plan, user: int, samples: Samples, mirrored: bool) -> Receiver:
        """Boxes that suit the time of the pilots, fitted again for each stretch."""
        line = self.timeline(plan)
        then = samples._replace(
            gain=samples.gain @ line.at_pilots.gain[user],
            power=samples.power @ line.at_pilots.power[user],
        )
        tree = super().fit_piloted(plan, user, then, mirrored)
        return _over_time(tree, samples, Mix(line.stretches.gain[user], line.stretches.power[user]))

    def scorer(self, plan: Plan, receivers: Receivers, stage: Stage) -> Scorer:
        if plan.pilots or plan.upper_bound:
            return SampledScorer(self.system, plan, receivers, self.timeline(plan), stage)
        return LinearScorer(self.system, plan, receivers, self.timeline(plan))

    def entries(self, pilots: int) -> float:
        return 50 if pilots else 0


class Parts:
    """The parts of a batch's G. Plans that share the batch share them too."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.forgotten = batch, _forgotten(batch.fading)

    @cached_property
    def fresh(self) -> ComplexArray:
        """G₁: G for a new channel, less its mean, shape (n, R, U, K)."""
        batch = self.batch
        rng = batch.streams[Source.FRESH_CHANNEL]
        return batch.through(self.forgotten.errors(rng, len(batch.estimate), batch.replicas))

    @cached_property
    def sight(self) -> ComplexArray:
        """G_m: G for the channel's mean, shape (n, 1, U, K)."""
        assert self.forgotten.mean is not None
        rows = np.sqrt(self.batch.snr)[:, None] * self.forgotten.mean
        return (rows @ self.batch.precoder)[:, None]

    @cached_property
    def fresh_power(self) -> FloatArray:
        """The mean power of a row of G₂, shape (n, 1, U)."""
        return (self.batch.snr * self.forgotten.leak(self.batch.precoder))[:, None]

    def receive(self, plan: Plan, line: Timeline) -> Reception:
        """The parts that the plan's timeline mixes, and the pilots at their own time."""
        now, leak = channel_for(self.batch, plan)
        parts = [now - self.sight if line.sight else now]
        if plan.pilots:
            parts.append(self.batch.randomise_phases(self.fresh))
        elif plan.upper_bound:
            parts.append(self.fresh)
        if line.sight:
            parts.append(np.broadcast_to(self.sight, now.shape).copy())

        real = [part.view(np.float64) for part in parts]
        powers = [np.einsum("...i,...i->...", real[i], real[j]) for i, j in pairs(len(parts))]
        powers[0] += leak
        if not plan.upper_bound:
            powers.append(np.broadcast_to(self.fresh_power, powers[0].shape))

        at_pilots = np.einsum("inruk,ui->nruk", parts, line.at_pilots.gain) if plan.pilots else now
        return Reception(
            gain=np.stack([self.batch.gain(part) for part in parts], axis=-1),
            power=np.stack(powers, axis=-1),
            pilots=clean_pilots(at_pilots, plan.pilots),
        )


@remembered(1)
def _forgotten(fading: Fading) -> Ageing:
    """The model once nothing is remembered: its error is a fresh channel, less the mean."""
    return aged(fading, 0.0)


@dataclass(frozen=True)
class StretchReceiver(Receiver):
    """A receiver whose boxes have a fit for each stretch, so that ĝ and v are (n, S)."""

    def read(self, x: FloatArray, side: FloatArray, box: IntArray) -> Assumed:
        return super().read(x[:, None], side[:, None], box)


def _over_time(tree: Receiver, samples: Samples, mix: Mix) -> StretchReceiver:
    """Fit the tree's boxes for each stretch. A box's sums mix as the samples' parts do."""
    assert samples.pilots
    x, side, box = tree.place(samples.pilots)
    turned = samples.gain / tree.phase
    g = turned.real, side[:, None] * turned.imag

    def by_box(parts: FloatArray) -> FloatArray:
        return np.array([np.bincount(box, part, len(tree.noise)) for part in parts.T], float).T

    count, *of_pilots = by_box(np.column_stack([np.ones(len(x)), x, x**2])).T[..., None]
    of_gains = [by_box(part) @ mix.gain for part in (*g, x[:, :1] * g[0], x[:, 1:] * g[1])]
    sums = np.broadcast_arrays(count, by_box(samples.power) @ mix.power, *of_pilots, *of_gains)
    offset, slope, noise = regress(np.stack(sums, axis=-1), tree.stray)
    if len(x) < 2 * SMALLEST_BOX:  # too few to learn from: claim no rate
        offset, slope = np.zeros_like(offset), np.zeros_like(slope)
    return replace(StretchReceiver(**vars(tree)), offset=offset, slope=slope, noise=noise)
