"""The frame: how a block's gains are received, fitted and scored. In the paper they hold still."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from tddlib import maths, rates
from tddlib.link.blocks import Batch
from tddlib.link.plan import Plan
from tddlib.maths.arrays import ComplexArray, FloatArray, row_power
from tddlib.plumbing.streams import Stage
from tddlib.receivers.pilots import clean_pilots
from tddlib.receivers.samples import Assumed, Receivers, Samples, Scored
from tddlib.receivers.tree import Receiver, fit_fixed, fit_receiver
from tddlib.result import Decay, Result
from tddlib.scenario import System


class Reception(NamedTuple):
    """What reaches the users, before noise."""

    gain: ComplexArray  # g_kk, (n, R, K)
    power: FloatArray  # Σ_i |g_ki|², (n, R, K)
    pilots: ComplexArray  # (n, R, K, τ^f)


class Scorer:
    """Turns one plan's samples into rates."""

    def __init__(self, system: System, plan: Plan, receivers: Receivers) -> None:
        self.system, self.plan, self.receivers = system, plan, receivers

    def score(self, samples: Samples) -> Iterator[Scored]:
        """Theorem 4, which with no pilots is Theorem 1; or for a bound, Theorem 5."""
        assumed, mean = self.receivers.assume(samples), partial(self.mean, samples)
        if self.plan.upper_bound:
            rate = claimed = maths.known_gain_rate(samples.gain, samples.power)
        else:
            rate = maths.held_out_rate(samples.gain, samples.power, *assumed)
            claimed = maths.plug_in_rate(*assumed)
        yield Scored(samples, assumed, self.mean_rate(samples, rate), mean(claimed), mean)

    def mean(self, samples: Samples, values: FloatArray) -> FloatArray:
        """From (n, R, U) to (n, U), as only blocks are independent. Idle users get nothing."""
        kept = values * samples.listening
        return kept[:, 0] if kept.shape[1] == 1 else kept.mean(axis=1)

    def mean_rate(self, samples: Samples, values: FloatArray) -> FloatArray:
        """`mean` of the rate itself, of which another frame may keep more."""
        return self.mean(samples, values)

    def decay(self, rate: float, stderr: float) -> Decay:
        """The gross rate through the frame, given its mean."""
        return ((rates.data_symbols(self.system, self.plan.pilots), rate, stderr),)

    def finish(self, result: Result) -> Result:
        """The result, with anything more that this scorer has found."""
        return result


class Frame:
    """The paper's frame, in which G is the same for every symbol."""

    def __init__(self, system: System) -> None:
        self.system = system

    def receive(self, batch: Batch, plans: Sequence[Plan]) -> list[Reception]:
        """What each plan's users get from a batch."""
        found = []
        for plan in plans:
            effective, leak = channel_for(batch, plan)
            pilots = clean_pilots(effective, plan.pilots)
            found.append(Reception(batch.gain(effective), row_power(effective) + leak, pilots))
        return found

    def fit_fixed(self, plan: Plan, user: int, samples: Samples) -> Assumed:
        """ĝ and v with no pilots, from the samples of `user` and of its equals."""
        return fit_fixed(samples.gain, samples.power)

    def fit_piloted(self, plan: Plan, user: int, samples: Samples, mirrored: bool) -> Receiver:
        """Likewise, as functions of the pilots."""
        assert samples.pilots
        half = samples.group % 2
        return fit_receiver(
            samples.pilots, samples.gain, samples.power, half, plan.pilots, mirrored
        )

    def scorer(self, plan: Plan, receivers: Receivers, stage: Stage) -> Scorer:
        """For the blocks of one stage."""
        return Scorer(self.system, plan, receivers)

    def entries(self, pilots: int) -> float:
        """Roughly, the array entries that are handled for each user in a block."""
        return 5 if pilots else 0


def channel_for(batch: Batch, plan: Plan) -> tuple[ComplexArray, FloatArray | float]:
    """G as a plan needs it, and the mean power that each of its rows leaves out."""
    if plan.pilots:
        return batch.phase_randomised, 0.0
    if plan.upper_bound or plan.decoder.learns_from_data:
        return batch.effective, 0.0
    # With no pilots the rate is linear in g and |g|², so the error is averaged exactly.
    return batch.expected, batch.leak
