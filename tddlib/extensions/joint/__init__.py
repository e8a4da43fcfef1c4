"""The joint decoder, our extension: what a user gets by decoding each block as a whole.

Theorems 1 and 4 are for a decoder that fixes one gain and one noise level before the data arrive.
But with Gaussian codebooks a user's n data symbols are x_t = g q_t + √v w_t, where g = g_kk and
v = 1 + Σ_{i≠k} |g_ki|² hold still, so the data themselves reveal g and v (Ngo and Larsson, 2017).
The mutual information I(q; x) counts that. It has no closed form, so it is bounded on both sides
by simulation, from below as in Arnold, Loeliger, Vontobel, Kavčić and Zeng (2006).
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from tddlib.extensions.joint.mixture import Mixture, States
from tddlib.extensions.joint.scorer import JointReceivers, JointScorer, states_of
from tddlib.link.decoder import Decoder
from tddlib.link.downlink import Downlink
from tddlib.link.fitting import MAX_FIT_SAMPLES
from tddlib.link.frame import Scorer
from tddlib.link.plan import Plan
from tddlib.link.scoring import measure
from tddlib.plumbing.streams import Stage
from tddlib.receivers.samples import Receivers
from tddlib.result import Result
from tddlib.scenario import System

USUAL_DRAWS = 2000  # at most; each is weighed against every state
# States for each scored block: with no forward pilot, with one, and in a trial.
UNPILOTED, PILOTED, IN_A_TRIAL = 2, 4, 1
FEWEST_STATES, MOST_STATES = 500, 50_000
PAIR_SECONDS = 6e-9  # for one user's block against one state
FAR_APART = 0.02  # of the bound from above


@dataclass(frozen=True)
class Joint(Decoder):
    """Users weigh the states (g, v) of earlier blocks by how well each explains this one."""

    name = "joint"
    learns_from_data = True

    @property
    def stand_in(self) -> Decoder:
        return FixedForJoint()

    def check(self, system: System, pilots: int, upper_bound: bool) -> None:
        if upper_bound:
            raise ValueError(
                "Theorem 5's users know their gain, so it has no decoder. The joint decoder's own "
                "bound from above is `upper_rate`, in the result of an -FP(0) or -FP(1) scheme"
            )
        if pilots > 1:
            raise ValueError(
                "the joint decoder takes at most one forward pilot: each adds two dimensions to a "
                "block's state, and with more its two bounds are too far apart to be of use"
            )
        if system.ages:
            raise ValueError(
                "the joint decoder needs a gain that holds still through the block, and with "
                "doppler it changes from symbol to symbol"
            )

    def default_draws(self, usual: int) -> int:
        return min(usual, USUAL_DRAWS)

    def seconds(self, system: System, pilots: int, draws: int, block_seconds: float) -> float:
        states = _state_count(system, draws * _states_per_draw(pilots))
        return states * (block_seconds + PAIR_SECONDS * draws * len(system.user_weights))

    def fit(self, link: Downlink, plan: Plan, stage: Stage) -> Receivers:
        """Each user keeps one state from each block, so that its states are independent."""
        wanted = plan.draws * (_states_per_draw(plan.pilots) if stage == Stage.FIT else IN_A_TRIAL)
        count = min(_state_count(link.system, wanted), plan.max_fit_draws)
        batches = [states_of(samples) for _, samples in link.samples(stage, {plan: count})]
        drawn = States(*map(np.concatenate, zip(*batches, strict=True)))
        users = range(len(link.system.user_weights))
        return JointReceivers([Mixture.of(drawn.of_user(user)) for user in users])

    def scorer(self, link: Downlink, plan: Plan, receivers: Receivers, stage: Stage) -> Scorer:
        assert isinstance(receivers, JointReceivers)
        return JointScorer(link.system, plan, receivers, stage)

    def review(self, link: Downlink, plan: Plan, result: Result) -> Result:
        _warn_if_far_apart(link.system, result, "the lower end")
        return result


@dataclass(frozen=True)
class FixedForJoint(Decoder):
    """Theorem 4 bounds the same information from below, and is the tighter with too few states."""

    name = Joint.name

    def review(self, link: Downlink, plan: Plan, result: Result) -> Result:
        (joint,) = measure(link, [replace(plan, decoder=Joint(), told=False, draws=result.draws)])
        assert joint.upper_rate is not None
        above = max(joint.upper_rate, result.net_rate)
        result = replace(result, upper_rate=above, upper_stderr=joint.upper_stderr)
        _warn_if_far_apart(link.system, result, "the lower end, by the fixed decoder")
        return result


def _warn_if_far_apart(system: System, result: Result, net_rate_is: str) -> None:
    assert result.upper_rate is not None
    if result.upper_rate - result.net_rate <= FAR_APART * result.upper_rate:
        return
    states = _state_count(system, result.draws * _states_per_draw(result.forward_pilots))
    remedy = "More draws narrow this, since users then learn from more blocks"
    if states == _state_count(system, MOST_STATES):
        remedy = f"Each user already keeps as many states as memory allows, {states:,}"
    if result.forward_pilots:
        remedy += ". The gap is narrower with no forward pilot"
    warnings.warn(
        f"{result.scheme}: the mutual information is known only to lie between "
        f"{result.net_rate:.3g} and {result.upper_rate:.3g} bit/symbol. net_rate is "
        f"{net_rate_is}, and is achievable. {remedy}",
        stacklevel=1,
    )


def _states_per_draw(pilots: int) -> int:
    return PILOTED if pilots else UNPILOTED


def _state_count(system: System, wanted: int) -> int:
    """L, for each user: as many as are wanted, up to what memory allows."""
    most = min(MOST_STATES, MAX_FIT_SAMPLES // len(system.user_weights))
    return min(max(wanted, FEWEST_STATES), most)
