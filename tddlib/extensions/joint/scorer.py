"""Score blocks under the joint decoder, and add the bound from above to the result."""

import warnings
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
from tddlib.maths.arrays import FloatArray, mean_and_stderr
from tddlib.plumbing.streams import Source, Stage, stream
from tddlib.receivers.samples import Samples, Scored
from tddlib.result import Result
from tddlib.scenario import System

FAR_APART = 0.02  # of the bound from above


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
        self.above: list[FloatArray] = []  # each block's R_Σ: by our bound, and by Theorem 5

    def score(self, samples: Samples) -> Iterator[Scored]:
        states = states_of(samples)
        blocks = send(states, self.symbols, self.rngs)
        by_user = [
            losses(mixture, states.of_user(user), blocks.of_user(user), bool(self.plan.pilots))
            for user, mixture in enumerate(self.mixtures)
        ]
        at_most, at_least = np.transpose(by_user, (1, 2, 0)) / self.symbols
        known = maths.known_gain_rate(samples.gain[:, 0], samples.power[:, 0])
        self.above.append(np.array([known - at_least, known]) @ self.system.user_weights)
        rate, assumed = known - at_most, self.receivers.assume(samples)
        yield Scored(samples, assumed, rate, rate, partial(self.mean, samples))

    def finish(self, result: Result) -> Result:
        bounds = rates.net_rate(self.system, np.concatenate(self.above, 1), self.plan.pilots, 0)
        above, stderr = min(map(mean_and_stderr, bounds))
        above = max(above, result.net_rate)
        if above - result.net_rate > FAR_APART * above:
            warnings.warn(
                f"{result.scheme}: the mutual information is known only to lie between "
                f"{result.net_rate:.3g} and {above:.3g} bit/symbol. net_rate is the lower end, and "
                "is achievable. More draws narrow this, since users then learn from more blocks; "
                "it is also narrower with no forward pilot",
                stacklevel=1,
            )
        return replace(result, upper_rate=above, upper_stderr=stderr)
