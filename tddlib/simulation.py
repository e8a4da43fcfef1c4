"""Run a precoder over channel draws, fit its users' receivers, and score them on fresh draws."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib import rates
from tddlib.arrays import BoolArray, ComplexArray, FloatArray, diagonal, row_power, squared
from tddlib.channel import Source, Stage, draw_errors, estimate_batches, stream
from tddlib.pilots import Heard, pilot_groups, receive_pilots, summarise
from tddlib.precoders.base import Precoder
from tddlib.receiver import Receiver, fit_receiver
from tddlib.result import Result
from tddlib.scenario import Scenario, fixed_training, user_classes
from tddlib.schemes import Scheme, label, pilots_sent, precoder_of

MIN_FIT_DRAWS = 200
MAX_FIT_SAMPLES = 1_500_000  # over all users and replicas; this bounds memory


class Batch:
    """Some blocks of one precoder. R is its number of replicas."""

    def __init__(
        self,
        scenario: Scenario,
        estimate: ComplexArray,
        precoded: tuple[ComplexArray, int],
        replicas: int,
        streams: dict[Source, Generator],
    ) -> None:
        self.scenario, self.estimate = scenario, estimate
        self.replicas, self.streams = replicas, streams
        self.precoder, self.unconverged = precoded
        self.selected: BoolArray = self.precoder.any(axis=1)  # (n, K)

    @cached_property
    def expected(self) -> ComplexArray:
        """The mean of G given the estimate, shape (n, 1, K, K)."""
        return self._through(self.estimate[:, None])

    @cached_property
    def effective(self) -> ComplexArray:
        """G = E^f H A of (28), shape (n, R, K, K)."""
        n, extra = len(self.estimate), self.replicas - 1
        errors = draw_errors(self.scenario, self.streams[Source.ERROR], n, 1)
        first = self._through(self.estimate[:, None] + errors)
        if not extra:
            return first
        errors = draw_errors(self.scenario, self.streams[Source.REPLICA_ERROR], n, extra)
        # Turning a user's channel by a phase gives an equally likely block, whose
        # precoder is the same but for that phase.
        angles = self.streams[Source.REPLICA_PHASE].random((n, extra, self.scenario.users))
        turns = np.exp(2j * np.pi * angles)
        others = self._through(self.estimate[:, None] + errors)
        others *= turns[..., :, None] * turns[..., None, :].conj()
        return np.concatenate([first, others], axis=1)

    def _through(self, channels: ComplexArray) -> ComplexArray:
        n, replicas, users, antennas = channels.shape
        product = (channels.reshape(n, -1, antennas) @ self.precoder).reshape(
            n, replicas, users, -1
        )
        return product * np.sqrt(self.scenario.forward_snr)[:, None]


def batches(
    scenario: Scenario, precoder: Precoder, served: int | None, seed: int, stage: Stage, draws: int
) -> Iterator[Batch]:
    """A stage's blocks. Every precoder meets the same channels."""
    rule = precoder.rule(scenario, served, seed)
    streams = {source: stream(seed, stage, source) for source in Source}
    for estimate in estimate_batches(scenario, seed, stage, draws, precoder.replicas):
        precoded = rule(estimate, streams[Source.PRECODER])
        yield Batch(scenario, estimate, precoded, precoder.replicas, streams)


class Samples(NamedTuple):
    """What each user gets and hears, each of shape (n, R, K)."""

    gain: ComplexArray
    power: FloatArray
    own: ComplexArray
    others: FloatArray
    listening: BoolArray  # False where a user is told that it is not selected


def observe(batch: Batch, scheme: Scheme, rng: Generator) -> Samples:
    """The users' side of a batch. `rng` gives the noise on their pilots."""
    if scheme.forward_pilots or scheme.upper_bound:
        effective, leak = batch.effective, np.zeros(1)
    else:  # the rate is then linear in g and |g|², so the error is averaged exactly
        effective, leak = batch.expected, batch.scenario.forward_snr * batch.scenario.error_variance
    gain, power = diagonal(effective).copy(), row_power(effective) + leak
    if pilots_sent(scheme):
        heard = summarise(receive_pilots(effective, scheme.forward_pilots, rng))
    else:
        heard = Heard(np.zeros_like(gain), np.zeros_like(power))
    listening = batch.selected[:, None] | (not (scheme.told and precoder_of(scheme).selects))
    return Samples(gain, power, *heard, np.broadcast_to(listening, gain.shape))


class Receivers:
    """One fitted receiver for each class of users."""

    def __init__(self, scenario: Scenario, scheme: Scheme, samples: Samples) -> None:
        groups = pilot_groups(scenario.users, scheme.forward_pilots)
        alike = precoder_of(scheme).symmetric
        classes = user_classes(
            scenario, np.bincount(groups)[groups] if alike else np.arange(scenario.users)
        )
        half = np.broadcast_to(np.arange(len(samples.gain))[:, None, None] % 2, samples.gain.shape)
        self.fitted: list[tuple[BoolArray, Receiver]] = []
        for members in classes == np.unique(classes)[:, None]:
            used = samples.listening[..., members]
            gain, power, own, others, halves = (a[..., members][used] for a in (*samples[:4], half))
            receiver = fit_receiver(Heard(own, others), gain, power, halves, scheme.forward_pilots)
            self.fitted.append((members, receiver))

    def assume(self, heard: Heard) -> tuple[ComplexArray, FloatArray]:
        """Each user's ĝ and v, in the shape (..., K) of `heard`."""
        gain, noise = np.empty_like(heard.own), np.empty_like(heard.others)
        for members, receiver in self.fitted:
            own, others = heard.own[..., members], heard.others[..., members]
            assumed = receiver.assume(Heard(own.ravel(), others.ravel()))
            gain[..., members], noise[..., members] = (a.reshape(own.shape) for a in assumed)
        return gain, noise

    def outlier_cost(self, gain: ComplexArray, noise: FloatArray) -> FloatArray:
        """The bits that one stray sample would take from a user who assumes ĝ and v, (..., K)."""
        stray = sum(members * receiver.stray for members, receiver in self.fitted)
        return stray * (1 / noise - 1 / (noise + squared(gain))) / np.log(2)


def fit(
    scenario: Scenario,
    schemes: Sequence[Scheme],
    served: int | None,
    seed: int,
    draws: int,
    stage: Stage = Stage.FIT,
) -> list[Receivers | None]:
    """Fit the receivers of schemes that share a precoder. A bound needs none.

    `draws` is the number that will be scored; the fit takes a number to match.
    """
    precoder = precoder_of(schemes[0])
    most = MAX_FIT_SAMPLES // (scenario.users * precoder.replicas)

    def wanted(scheme: Scheme) -> int:
        share = draws if scheme.forward_pilots else draws // 4  # two moments need few
        return 0 if scheme.upper_bound else min(max(share, MIN_FIT_DRAWS), most)

    noises = [stream(seed, stage, Source.PILOT_NOISE) for _ in schemes]
    kept: list[list[Samples]] = [[] for _ in schemes]
    seen = 0
    for batch in batches(scenario, precoder, served, seed, stage, max(map(wanted, schemes))):
        for scheme, rng, parts in zip(schemes, noises, kept, strict=True):
            if seen < wanted(scheme):
                parts.append(observe(batch, scheme, rng))
        seen += len(batch.estimate)

    fitted: list[Receivers | None] = []
    for scheme, parts in zip(schemes, kept, strict=True):
        columns = [np.concatenate(column)[: wanted(scheme)] for column in zip(*parts, strict=True)]
        parts.clear()
        fitted.append(Receivers(scenario, scheme, Samples(*columns)) if columns else None)
    return fitted


class Score:
    """One scheme's running totals over the scored draws."""

    def __init__(
        self, scenario: Scenario, scheme: Scheme, receivers: Receivers | None, rng: Generator
    ) -> None:
        self.scenario, self.scheme, self.receivers, self.rng = scenario, scheme, receivers, rng
        self.by_draw: list[FloatArray] = []
        self.sums = np.zeros((3, scenario.users))  # of the rate, its square, and the plug-in
        self.selected = self.unconverged = 0
        self.outlier = np.zeros(scenario.users)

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
        rate, claimed = (rate * listening).mean(axis=1), (claimed * listening).mean(axis=1)
        self.by_draw.append(rate @ self.scenario.user_weights)
        self.sums += np.sum([rate, rate**2, claimed], axis=1)
        self.selected += int(batch.selected.sum())
        self.unconverged += batch.unconverged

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
        # The error bar allows for one outlier of the kind that these draws may have missed.
        unseen = self.outlier / draws**2
        user_variance = np.maximum(square - mean**2, 0) / (draws - 1) + unseen**2
        variance = gross.var(ddof=1) / draws + ((unseen * scenario.user_weights) ** 2).max()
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
