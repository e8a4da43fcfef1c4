"""Score a scheme on fresh draws, and give its net rate an error bar."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from tddlib import rates
from tddlib.arrays import FloatArray
from tddlib.blocks import Batch, batches, observe
from tddlib.channel import Source, Stage, stream
from tddlib.fitting import Receivers, fit
from tddlib.pilots import Heard
from tddlib.result import Result
from tddlib.scenario import Scenario, fixed_training
from tddlib.schemes import Scheme, label, pilots_sent, precoder_of


class Score:
    """One scheme's running totals over the scored draws."""

    def __init__(
        self, scenario: Scenario, scheme: Scheme, receivers: Receivers | None, rng: Generator
    ) -> None:
        self.scenario, self.scheme, self.receivers, self.rng = scenario, scheme, receivers, rng
        self.by_draw: list[FloatArray] = []
        self.sums = np.zeros((3, scenario.users))  # of the rate, its square, and the plug-in
        self.selected = self.unconverged = 0
        self.outlier, self.fit_loss = np.zeros((2, scenario.users))  # see `_hidden_errors`

    def add(self, batch: Batch) -> None:
        """Score a batch. Replicas are averaged first, as only draws are independent."""
        gain, power, own, others, listening = observe(batch, self.scheme, self.rng)
        if self.receivers is None:
            rate = claimed = rates.known_gain_rate(gain, power)
        else:
            assumed = self.receivers.assume(Heard(own, others))
            rate, claimed = rates.held_out_rate(gain, power, *assumed), rates.plug_in_rate(*assumed)
            cost = self.receivers.outlier_cost(*assumed) * listening
            self.outlier += cost.sum(axis=(0, 1)) / batch.replicas**2
            if coarse := self.receivers.coarse:
                worse = rates.held_out_rate(gain, power, *coarse.assume(Heard(own, others)))
                self.fit_loss += ((rate - worse) * listening).sum(axis=(0, 1)) / batch.replicas
        rate, claimed = (rate * listening).mean(axis=1), (claimed * listening).mean(axis=1)
        self.by_draw.append(rate @ self.scenario.user_weights)
        self.sums += np.sum([rate, rate**2, claimed], axis=1)
        self.selected += int(batch.selected.sum())
        self.unconverged += batch.unconverged

    def _hidden_errors(self, draws: int) -> tuple[FloatArray, float]:
        """Variances, for each user and for the sum, that the spread of the draws cannot show.

        One is an outlier that these draws may have missed. The other is the rate lost to an
        imperfect fit. That falls about as the root of the samples, so it equals the further
        loss of a fit on a quarter of them.
        """
        outlier, loss = self.outlier / draws**2, self.fit_loss / draws
        weights = self.scenario.user_weights
        return outlier**2 + loss**2, float((weights * outlier).max() ** 2 + (weights @ loss) ** 2)

    def result(self, served: int | None, seed: int) -> Result:
        """Turn the totals into net rates, by (21)."""
        scenario, scheme = self.scenario, self.scheme
        gross = np.concatenate(self.by_draw)
        draws = gross.size
        share = rates.data_share(scenario, pilots_sent(scheme))
        charge = charge_for(scenario, scheme, served)
        net = share * gross - charge
        if not np.isfinite(net).all():
            raise FloatingPointError(f"{label(scheme)} gave a rate that is not finite: {scenario}")
        mean, square, claimed = self.sums / draws
        user_variance, variance = self._hidden_errors(draws)
        user_variance += np.maximum(square - mean**2, 0) / (draws - 1)
        variance += gross.var(ddof=1) / draws
        count = served or self.selected / draws
        return Result(
            scheme=label(scheme),
            net_rate=max(float(net.mean()), 0.0),
            stderr=float(share * np.sqrt(variance)),
            gross_rate=max(float(gross.mean()), 0.0),
            plug_in_rate=max(float(share * claimed @ scenario.user_weights - charge), 0.0),
            selection_charge=charge,
            training=fixed_training(scenario),
            forward_pilots=pilots_sent(scheme),
            users_served=int(count) if count == int(count) else count,
            user_rates=tuple(np.maximum(share * mean, 0).tolist()),
            user_stderr=tuple((share * np.sqrt(user_variance)).tolist()),
            upper_bound=bool(scheme.upper_bound),
            draws=draws,
            seed=seed,
            unconverged=self.unconverged,
            _by_draw=net,
        )


def charge_for(scenario: Scenario, scheme: Scheme, served: int | None) -> float:
    """The selection charge, due when users are told of a selection that follows the fading."""
    due = scheme.told and not scheme.upper_bound
    if due and precoder_of(scheme).follows_fading(scenario, served):
        return rates.selection_charge(scenario)
    return 0.0


def measure(
    scenario: Scenario,
    schemes: Sequence[Scheme],
    served: int | None,
    seed: int,
    draws: int,
    trial: bool = False,
) -> list[Result]:
    """Score schemes that share a precoder, at one training length and N, in one pass.

    With `trial`, the draws are those set aside for making choices.
    """
    fitting, scoring = (Stage.TRIAL_FIT, Stage.TRIAL) if trial else (Stage.FIT, Stage.REPORT)
    fitted = fit(scenario, schemes, served, seed, draws, fitting)
    scores = [
        Score(scenario, scheme, receivers, stream(seed, scoring, Source.PILOT_NOISE))
        for scheme, receivers in zip(schemes, fitted, strict=True)
    ]
    for batch in batches(scenario, precoder_of(schemes[0]), served, seed, scoring, draws):
        for score in scores:
            score.add(batch)
    return [score.result(served, seed) for score in scores]
