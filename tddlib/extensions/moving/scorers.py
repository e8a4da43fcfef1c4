"""Score each stretch of a moving user's frame, and take their mean."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tddlib.extensions.moving.timeline import Timeline
from tddlib.link.fitting import Unpiloted
from tddlib.link.frame import Scorer
from tddlib.link.plan import Plan
from tddlib.maths import rates
from tddlib.maths.arrays import FloatArray
from tddlib.plumbing.streams import Source, Stage, batch_slices, stream
from tddlib.receivers.samples import Receivers, Samples, Scored
from tddlib.result import Decay
from tddlib.scenario import System

GROUPS = 32  # of blocks, whose scatter gives the error of each symbol's rate


class StretchScorer(Scorer):
    """Values end in an axis of stretches."""

    def __init__(self, system: System, plan: Plan, receivers: Receivers, line: Timeline) -> None:
        super().__init__(system, plan, receivers)
        self.line, self.weights = line, system.user_weights
        self.counts = np.zeros(GROUPS)

    def mean(self, samples: Samples, values: FloatArray) -> FloatArray:
        return super().mean(samples, values @ self.line.shares)

    def join_groups(self, count: int) -> FloatArray:
        """Which group each of the next blocks joins, (GROUPS, n)."""
        member = (self.counts.sum() + np.arange(count)) % GROUPS == np.arange(GROUPS)[:, None]
        self.counts += member.sum(axis=1)
        return member.astype(float)

    def decay_of(self, by_group: FloatArray) -> Decay:
        """From each group's summed rate in each stretch, (GROUPS, S)."""
        means = by_group[self.counts > 0] / self.counts[self.counts > 0, None]
        errors = means.std(axis=0, ddof=1) / np.sqrt(len(means))
        columns = self.line.lengths, by_group.sum(axis=0) / self.counts.sum(), errors
        return tuple(zip(*(column.tolist() for column in columns), strict=True))


class SampledScorer(StretchScorer):
    """With pilots, or for a bound: each sample is mixed into each stretch, and scored there."""

    def __init__(
        self, system: System, plan: Plan, receivers: Receivers, line: Timeline, stage: Stage
    ) -> None:
        super().__init__(system, plan, receivers, line)
        self.rng = stream(plan.seed, stage, Source.SYMBOL)
        self.by_group = np.zeros((GROUPS, len(line.lengths)))

    def score(self, samples: Samples) -> Iterator[Scored]:
        line = self.line
        entries = 2 * samples.listening[0].size * len(line.lengths)
        for some in batch_slices(len(samples.gain), entries):
            part = samples.part(some)
            mix = line.sample(self.rng, len(part.gain)) if line.bound else line.stretches
            gain, power = _mixed(part.gain, mix.gain), _mixed(part.power, mix.power)
            yield from super().score(part._replace(gain=gain, power=power))

    def mean_rate(self, samples: Samples, values: FloatArray) -> FloatArray:
        blocks, replicas, _, stretches = values.shape
        weights = (samples.listening * self.weights / replicas).reshape(blocks, 1, -1)
        by_stretch = weights @ values.reshape(blocks, -1, stretches)
        self.by_group += self.join_groups(blocks) @ by_stretch[:, 0]
        return self.mean(samples, values)

    def decay(self, rate: float, stderr: float) -> Decay:
        return self.decay_of(self.by_group)


class LinearScorer(StretchScorer):
    """With no pilots, a symbol's rate is linear in the parts, so a long frame costs no more.

    Its F terms are a constant, the real and imaginary parts of the gain, and the power's parts.
    """

    def __init__(self, system: System, plan: Plan, receivers: Receivers, line: Timeline) -> None:
        super().__init__(system, plan, receivers, line)
        assert isinstance(receivers, Unpiloted)
        self.assumed = receivers.assumed
        gain, noise = self.assumed

        def rate(own: np.ndarray, power: np.ndarray) -> FloatArray:
            return rates.decoder_rate(own, power, gain[:, None], noise[:, None])

        zero, mix = np.zeros(1), line.stretches
        base = rate(zero, zero)
        units = rate(mix.gain, zero), rate(1j * mix.gain, zero), rate(zero, mix.power)
        self.by_stretch = np.concatenate([base, *(unit - base for unit in units)], 1)  # (U, F, S)
        self.by_frame = self.by_stretch @ line.shares
        self.claimed = rates.plug_in_rate(*self.assumed) @ line.shares
        self.terms_by_group = np.zeros((GROUPS, self.by_frame.size))

    def score(self, samples: Samples) -> Iterator[Scored]:
        gain, power, listening = samples.gain[:, 0], samples.power[:, 0], samples.listening[:, 0]
        terms = np.concatenate([np.ones_like(power[..., :1]), gain.real, gain.imag, power], axis=-1)
        terms *= listening[..., None]
        self.terms_by_group += self.join_groups(len(terms)) @ terms.reshape(len(terms), -1)
        rate = np.einsum("nuf,uf->nu", terms, self.by_frame)
        mean = partial(self.mean, samples)
        yield Scored(samples, self.assumed, rate, listening * self.claimed, mean)

    def decay(self, rate: float, stderr: float) -> Decay:
        weighted = self.weights[:, None, None] * self.by_stretch
        return self.decay_of(self.terms_by_group @ weighted.reshape(-1, weighted.shape[-1]))


def _mixed(parts: np.ndarray, mix: FloatArray) -> np.ndarray:
    """Parts (n, R, U, I) times their weights, (U, I, S) or (n, U or 1, I, S): (n, R, U, S)."""
    if mix.ndim == 4:
        return (parts.swapaxes(1, 2) @ mix).swapaxes(1, 2)
    by_user = parts.reshape(-1, *parts.shape[2:]).swapaxes(0, 1) @ mix
    return by_user.swapaxes(0, 1).reshape(*parts.shape[:3], -1)
