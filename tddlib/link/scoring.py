"""Score plans on fresh blocks, and give each net rate an error bar."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tddlib import rates
from tddlib.link.downlink import Downlink
from tddlib.link.fitting import MAX_FIT_SAMPLES, fit
from tddlib.link.frame import Scorer
from tddlib.link.plan import Plan
from tddlib.maths.arrays import FloatArray
from tddlib.plumbing.streams import Stage
from tddlib.receivers.samples import ErrorTerm, Receivers, Samples
from tddlib.result import Result
from tddlib.scenario import fixed_training

MOST_SHARING = 4  # schemes in one pass, if each holds the most samples for its fit


def measure(link: Downlink, plans: Sequence[Plan], trial: bool = False) -> list[Result]:
    """Fit the plans' receivers, then score them. `trial` takes the blocks set aside for choices."""
    fitting, scoring = (Stage.TRIAL_FIT, Stage.TRIAL) if trial else (Stage.FIT, Stage.REPORT)
    return score(link, fit(link, plans, fitting), scoring)


def score(link: Downlink, receivers: Mapping[Plan, Receivers], stage: Stage) -> list[Result]:
    """Each plan's result with its receivers, in their order, from one pass over the blocks."""
    tallies = {}
    for plan, fitted in receivers.items():
        error_terms = fitted.error_terms() + link.error_terms(plan)
        tallies[plan] = Tally(
            link, plan, plan.decoder.scorer(link, plan, fitted, stage), error_terms
        )
    for plan, samples in link.samples(stage, {plan: plan.draws for plan in receivers}):
        tallies[plan].add(samples)
    return [tally.scorer.finish(tally.result()) for tally in tallies.values()]


def passes(link: Downlink, plans: Sequence[Plan]) -> Iterator[list[Plan]]:
    """Plans that can share a pass over the channels, as many at a time as memory allows."""
    sharing: dict[Hashable, list[Plan]] = defaultdict(list)
    for plan in plans:
        sharing[link.pass_key(plan.design), plan.draws].append(plan)
    for alike in sharing.values():
        held = alike[0].draws * max(alike[0].precoder.replicas, 3) * len(link.system.user_weights)
        most = MOST_SHARING * max(MAX_FIT_SAMPLES // held, 1)
        yield from (alike[start : start + most] for start in range(0, len(alike), most))


class Tally:
    """One plan's running totals over the scored blocks."""

    def __init__(
        self, link: Downlink, plan: Plan, scorer: Scorer, error_terms: list[ErrorTerm]
    ) -> None:
        self.link, self.plan, self.weights = link, plan, link.system.user_weights
        self.scorer, self.error_terms = scorer, error_terms
        self.gross: list[FloatArray] = []  # R_Σ of each block
        self.rate, self.square, self.claimed = np.zeros((3, len(self.weights)))  # sums, by user
        self.selected = self.unconverged = 0

    def add(self, samples: Samples) -> None:
        """Score a batch."""
        self.selected += samples.selected
        self.unconverged += samples.unconverged
        for scored in self.scorer.score(samples):
            self.gross.append(scored.rate @ self.weights)
            self.rate += scored.rate.sum(axis=0)
            self.square += (scored.rate**2).sum(axis=0)
            self.claimed += scored.claimed.sum(axis=0)
            for term in self.error_terms:
                term.add(scored)

    def result(self) -> Result:
        """Turn the totals into net rates, by (21)."""
        link, plan, draws = self.link, self.plan, self.plan.draws
        gross = np.concatenate(self.gross)
        if not np.isfinite(gross).all():
            raise FloatingPointError(f"{plan.name} gave a rate that is not finite: {link.system}")
        share, selected = rates.data_share(link.system, plan.pilots), self.selected / draws
        charge = link.charge(plan, selected)
        net = rates.net_rate(link.system, gross, plan.pilots, charge)
        claimed = rates.net_rate(
            link.system, self.claimed @ self.weights / draws, plan.pilots, charge
        )
        gross_rate, (user_stderr, stderr) = max(float(gross.mean()), 0.0), self._errors(gross)
        served = link.users_served(plan, selected)
        shared = [term.shared(draws, self.weights) for term in self.error_terms]
        return Result(
            scheme=plan.name,
            net_rate=max(float(net.mean()), 0.0),
            stderr=share * stderr,
            gross_rate=gross_rate,
            plug_in_rate=max(float(claimed), 0.0),
            selection_charge=charge,
            training=fixed_training(link.system),
            forward_pilots=plan.pilots,
            users_served=int(served) if served == int(served) else served,
            user_rates=tuple(np.maximum(share * self.rate / draws, 0).tolist()),
            user_stderr=tuple((share * user_stderr).tolist()),
            upper_bound=plan.upper_bound,
            draws=draws,
            seed=plan.seed,
            unconverged=self.unconverged,
            decay=self.scorer.decay(gross_rate, stderr),
            power=plan.precoder.power.name,
            estimator=plan.step_labels["estimator"],
            selection=plan.step_labels["selection"],
            decoder=plan.decoder.name,
            _draws=replace(
                link.per_draw_rates(plan, net), shared=share * np.concatenate([[], *shared])
            ),
        )

    def _errors(self, gross: FloatArray) -> tuple[FloatArray, float]:
        """The standard errors of each user's gross rate, (U,), and of the weighted sum."""
        draws = len(gross)
        by_user = np.maximum(self.square / draws - (self.rate / draws) ** 2, 0) / (draws - 1)
        total = float(gross.var(ddof=1)) / draws
        for term in self.error_terms:
            more_by_user, more = term.variance(draws, self.weights)
            by_user, total = by_user + more_by_user, total + more
        return np.sqrt(by_user), total**0.5
