"""Score a scheme on fresh draws, and give its net rate an error bar."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from tddlib import rates
from tddlib.arrays import ComplexArray, FloatArray, squared
from tddlib.engine.blocks import Batch, batches, observe
from tddlib.engine.data_error import Reuse
from tddlib.engine.fitting import Receivers, fit
from tddlib.result import Result
from tddlib.scenario import Scenario, fading_of, fixed_training
from tddlib.schemes import Scheme, label, pilots_sent, precoder_of
from tddlib.streams import Source, Stage, stream

UNSETTLED = 0.05  # relative error of a mean power, past which it may not exist


class Score:
    """One scheme's running totals over the scored draws."""

    def __init__(
        self, scenario: Scenario, scheme: Scheme, receivers: Receivers | None, rng: Generator
    ) -> None:
        self.scenario, self.scheme, self.receivers, self.rng = scenario, scheme, receivers, rng
        self.by_draw: list[FloatArray] = []
        self.sums = np.zeros((3, scenario.users))  # of the rate, its square, and the plug-in
        self.selected = self.unconverged = 0
        self.outlier, self.fit_loss, self.slope = np.zeros((3, scenario.users))
        fading = fading_of(scenario)
        self.reuse = (
            Reuse(fading.chunks, fading.pool, scenario.users + 1) if fading.chunks else None
        )

    def add(self, batch: Batch) -> None:
        """Score a batch. Replicas are averaged first, as only draws are independent."""
        gain, power, listening, heard = observe(batch, self.scheme, self.rng)

        def mean(values: FloatArray) -> FloatArray:
            kept = values * listening
            return kept[:, 0] if batch.replicas == 1 else kept.mean(axis=1)

        assumed: tuple[ComplexArray, FloatArray]
        if self.receivers is None:
            assumed = gain, 1 + power - squared(gain)
            rate = claimed = mean(rates.known_gain_rate(gain, power))
        else:
            assumed = self.receivers.assume(heard)
            rate = mean(rates.held_out_rate(gain, power, *assumed))
            claimed = mean(rates.plug_in_rate(*assumed))
            if heard:
                cost = mean(self.receivers.outlier_cost(*assumed))
                self.outlier += cost.sum(axis=0) / batch.replicas
            if coarse := self.receivers.coarse:
                worse = mean(rates.held_out_rate(gain, power, *coarse.assume(heard)))
                self.fit_loss += (rate - worse).sum(axis=0)
        if self.scheme.power == "average":
            self.slope += mean(rates.power_slope(*assumed)).sum(axis=0)
        self.by_draw.append(rate @ self.scenario.user_weights)
        self.sums += rate.sum(axis=0), (rate**2).sum(axis=0), claimed.sum(axis=0)
        if self.reuse and batch.chunk is not None:
            columns = np.column_stack([rate, self.by_draw[-1]])
            self.reuse.add(batch.chunk, columns)
        self.selected += int(batch.selected.sum())
        self.unconverged += batch.unconverged

    def _hidden_errors(self, draws: int, doubt: float) -> tuple[FloatArray, float]:
        """Variances, for each user and for the sum, that the spread of the draws cannot show.

        One is an outlier that these draws may have missed. Another is the rate lost to an
        imperfect fit. That falls about as the root of the samples, so it equals the further
        loss of a fit on a quarter of them. The last two are those of a mean power, whose
        relative error is `doubt`, and of stored data.
        """
        outlier, weights = self.outlier / draws**2, self.scenario.user_weights
        shifts = np.array([self.fit_loss, doubt * self.slope]) / draws
        data = self.reuse.variance() if self.reuse else np.zeros(len(weights) + 1)
        total = (weights * outlier).max() ** 2 + ((shifts @ weights) ** 2).sum() + data[-1]
        return outlier**2 + (shifts**2).sum(axis=0) + data[:-1], float(total)

    def result(self, served: int | None, seed: int, doubt: float) -> Result:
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
        user_variance, variance = self._hidden_errors(draws, doubt)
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
    precoder = precoder_of(schemes[0])
    rule = precoder.rule(scenario, served, seed, draws)
    if rule.doubt > UNSETTLED and not trial:
        warnings.warn(
            f"{label(schemes[0])}: a few blocks take most of the power, so its mean is uncertain "
            "and may be infinite. Use more draws, or power='block'",
            stacklevel=1,
        )
    fitted = fit(scenario, schemes, rule, seed, draws, fitting)
    scores = [
        Score(scenario, scheme, receivers, stream(seed, scoring, Source.PILOT_NOISE))
        for scheme, receivers in zip(schemes, fitted, strict=True)
    ]
    for batch in batches(scenario, precoder, rule, seed, scoring, draws):
        for score in scores:
            score.add(batch)
    return [score.result(served, seed, rule.doubt) for score in scores]
