"""Score blocks under the joint decoder, and add the bound from above to the result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tddlib import maths, rates
from tddlib.extensions.joint.bounds import losses, send
from tddlib.extensions.joint.mixture import Mixture, States
from tddlib.link.fitting import KnownGain
from tddlib.link.frame import Scorer
from tddlib.link.plan import Plan
from tddlib.maths.arrays import mean_and_stderr
from tddlib.plumbing.streams import Source, Stage, stream
from tddlib.receivers.samples import Samples, Scored
from tddlib.result import Result, by_draw
from tddlib.scenario import System


@dataclass(frozen=True)
class JointReceivers(KnownGain):
    """Each user's mixture. For the error of a long-term power, they count as knowing their gain."""

    mixtures: list[Mixture]


def states_of(samples: Samples) -> States:
    """Each user's state in each block, (n, U)."""
    gain = samples.gain[:, 0]
    pilot = samples.pilots.own[:, 0] if samples.pilots else np.zeros_like(gain)
    return States(gain, maths.effective_noise(gain, samples.power[:, 0]), pilot)


class JointScorer(Scorer):
    """A block's rate is Theorem 5's, less what the user loses for not knowing its state."""

    def __init__(self, system: System, plan: Plan, receivers: JointReceivers, stage: Stage) -> None:
        super().__init__(system, plan, receivers)
        self.mixtures, self.symbols = receivers.mixtures, rates.data_symbols(system, plan.pilots)
        self.rngs = [stream(plan.seed, stage, Source.DATA, branch) for branch in range(3)]
        # Sums of the blocks' net rates, and of their squares: by our bound, and by Theorem 5.
        self.above = np.zeros((2, 2))

    def score(self, samples: Samples) -> Iterator[Scored]:
        states = states_of(samples)
        blocks = send(states, self.symbols, self.rngs)
        by_user = [
            losses(mixture, states.of_user(user), blocks.of_user(user), bool(self.plan.pilots))
            for user, mixture in enumerate(self.mixtures)
        ]
        at_most, at_least = np.transpose(by_user, (1, 2, 0)) / self.symbols
        known = maths.known_gain_rate(samples.gain[:, 0], samples.power[:, 0])
        gross = np.array([known - at_least, known]) @ self.system.user_weights
        net = rates.net_rate(self.system, gross, self.plan.pilots, 0)
        self.above += np.sum([net, net**2], axis=2)
        rate, assumed = known - at_most, self.receivers.assume(samples)
        yield Scored(samples, assumed, rate, rate, partial(self.mean, samples))

    def finish(self, result: Result) -> Result:
        """Both ours and Theorem 5's are bounds from above, so the lower of them is given."""
        mean, square = self.above / result.draws
        best = mean.argmin()
        variance = max(square[best] - mean[best] ** 2, 0) / (result.draws - 1)
        # Stored data and designed powers move both bounds alike.
        variance += max(result.stderr**2 - mean_and_stderr(by_draw(result))[1] ** 2, 0)
        above = max(float(mean[best]), result.net_rate)
        return replace(result, upper_rate=above, upper_stderr=float(np.sqrt(variance)))
