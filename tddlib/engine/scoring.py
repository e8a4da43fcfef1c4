"""Score a scheme on fresh draws, and give its net rate an error bar."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from tddlib import rates
from tddlib.arrays import ComplexArray, FloatArray, squared
from tddlib.channels.measured.data_error import DataError
from tddlib.engine.downlink import Downlink, Samples
from tddlib.engine.fitting import fit
from tddlib.receivers.pilots import Heard
from tddlib.result import Draws, Result
from tddlib.scenario import System, fading_of, fixed_training
from tddlib.schemes import Scheme, label, pilots_sent
from tddlib.streams import Source, Stage, batch_slices, stream

UNSETTLED = 0.05  # relative error of a mean power, past which it may not exist
GROUPS = 32  # of draws, whose scatter gives the error of each symbol's rate


class Score:
    """Scheme i's running totals over the scored draws."""

    def __init__(self, link: Downlink, i: int, receivers: Any, stage: Stage) -> None:
        self.link, self.place, self.receivers = link, i, receivers
        self.scheme, self.weights = link.schemes[i], link.system.user_weights
        users, fading = len(self.weights), fading_of(link.stations[0])
        self.by_draw: list[FloatArray] = []
        self.sums = np.zeros((3, users))  # of the rate, its square, and the plug-in
        self.chunks: list[np.ndarray] = []
        self.selected = self.unconverged = 0
        self.outlier, self.fit_loss, self.slope = np.zeros((3, users))
        self.data = DataError(fading.chunks, fading.pool, users + 1) if fading.chunks else None

    def add(self, samples: Samples) -> None:
        """Score a batch."""
        rate, claimed = self._rates(samples)
        self.by_draw.append(rate @ self.weights)
        self.sums += rate.sum(axis=0), (rate**2).sum(axis=0), claimed.sum(axis=0)
        if self.data and samples.chunk is not None:
            self.data.add(samples.chunk, np.column_stack([rate, self.by_draw[-1]]))
            self.chunks.append(samples.chunk.astype(np.int8))
        self.selected += int(samples.selected)
        self.unconverged += samples.unconverged

    def _rates(self, samples: Samples) -> tuple[FloatArray, FloatArray]:
        """Each user's rate in each draw, and what its receiver claims: (n, U)."""
        gain, power = samples[:2]
        assumed: tuple[ComplexArray, FloatArray]
        if self.receivers is None:
            assumed = gain, 1 + power - squared(gain)
            rate = claimed = self._mean(samples, rates.known_gain_rate(gain, power), True)
        else:
            assumed = self.receivers.assume(samples)
            rate = self._mean(samples, rates.held_out_rate(gain, power, *assumed), True)
            claimed = self._mean(samples, rates.plug_in_rate(*assumed))
            if samples.heard:
                cost = self._mean(samples, self.receivers.outlier_cost(*assumed))
                self.outlier += cost.sum(axis=0) / self.link.replicas
            if coarse := self.receivers.coarse:
                worse = rates.held_out_rate(gain, power, *coarse.assume(samples))
                self.fit_loss += (rate - self._mean(samples, worse)).sum(axis=0)
        if self.link.plans[self.place][0].on_average:
            self.slope += self._mean(samples, rates.power_slope(*assumed)).sum(axis=0)
        return rate, claimed

    def _mean(self, samples: Samples, values: FloatArray, is_rate: bool = False) -> FloatArray:
        """Replicas are averaged first, as only draws are independent."""
        kept = values * samples.listening
        return kept[:, 0] if kept.shape[1] == 1 else kept.mean(axis=1)

    def _decay(self, rate: float, stderr: float) -> Any:
        """The gross rate through the frame; see `Result.decay`."""
        return ((rates.data_symbols(self.link.system, pilots_sent(self.scheme)), rate, stderr),)

    def _hidden_errors(self, draws: int, doubt: float) -> tuple[FloatArray, float]:
        """Variances, for each user and for the sum, that the spread of the draws cannot show.

        One is an outlier that these draws may have missed. Another is the rate lost to an
        imperfect fit. That falls about as the root of the samples, so it equals the further
        loss of a fit on a quarter of them. The last two are those of a mean power, whose
        relative error is `doubt`, and of stored data.
        """
        outlier, weights = self.outlier / draws**2, self.weights
        shifts = np.array([self.fit_loss, doubt * self.slope]) / draws
        data = self.data.variance() if self.data else np.zeros(len(weights) + 1)
        lost, power = shifts @ weights  # each station's power has an error of its own
        total = (
            (weights * outlier).max() ** 2 + lost**2 + power**2 / self.link.system.cells + data[-1]
        )
        return outlier**2 + (shifts**2).sum(axis=0) + data[:-1], float(total)

    def result(self) -> Result:
        """Turn the totals into net rates, by (21)."""
        scenario, scheme, served = self.link.system, self.scheme, self.link.plans[self.place][1]
        gross = np.concatenate(self.by_draw)
        draws = gross.size
        share = rates.data_share(scenario, pilots_sent(scheme))
        charge = float(self.link.charges[self.place].sum())
        net = share * gross - charge
        if not np.isfinite(net).all():
            raise FloatingPointError(f"{label(scheme)} gave a rate that is not finite: {scenario}")
        mean, square, claimed = self.sums / draws
        user_variance, variance = self._hidden_errors(draws, self.link.doubt(self.place))
        user_variance += np.maximum(square - mean**2, 0) / (draws - 1)
        variance += gross.var(ddof=1) / draws
        count = served if served and scenario.cells == 1 else self.selected / draws / scenario.cells
        stored = (np.concatenate(self.chunks), self.data.pool) if self.data else ()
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
            seed=self.link.seed,
            unconverged=self.unconverged,
            decay=self._decay(max(float(gross.mean()), 0.0), float(np.sqrt(variance))),
            _draws=Draws(net, channels_of(self.link), *stored),
        )


class AgedScore(Score):
    """Scores each stretch of the frame, and takes their mean."""

    def __init__(self, link: Downlink, i: int, receivers: Any, stage: Stage) -> None:
        super().__init__(link, i, receivers, stage)
        line = link.timelines[i]
        assert line
        self.timeline = line
        self.rng = stream(link.seed, stage, Source.SYMBOL)
        self.counts, self.by_group = (
            np.zeros(GROUPS),
            np.zeros((GROUPS, len(self.timeline.lengths))),
        )

    def _rates(self, samples: Samples) -> tuple[FloatArray, FloatArray]:
        found, line = [], self.timeline
        for some in batch_slices(
            len(samples.gain), 2 * samples.listening[0].size * len(line.lengths)
        ):
            gain, power, listening = (
                samples.gain[some],
                samples.power[some],
                samples.listening[some],
            )
            mixes = line.sample(self.rng, len(gain)) if line.bound else (line.gains, line.powers)
            heard = samples.heard and Heard(samples.heard.own[some], samples.heard.others[some])
            gain, power = (_mixed(*pair) for pair in zip((gain, power), mixes, strict=True))
            found.append(super()._rates(Samples(gain, power, listening, heard, 0, 0, None)))
        rate, claimed = map(np.concatenate, zip(*found, strict=True))
        return rate, claimed

    def _mean(self, samples: Samples, values: FloatArray, is_rate: bool = False) -> FloatArray:
        if is_rate:
            weights = (samples.listening * self.weights / values.shape[1]).reshape(
                len(values), 1, -1
            )
            by_stretch = weights @ values.reshape(len(values), -1, values.shape[-1])
            self.by_group += self._groups(len(values)) @ by_stretch[:, 0]
        return super()._mean(samples, values @ self.timeline.shares)

    def _groups(self, count: int) -> FloatArray:
        """Which group each of the next draws joins, (GROUPS, n)."""
        member = (self.counts.sum() + np.arange(count)) % GROUPS == np.arange(GROUPS)[:, None]
        self.counts += member.sum(axis=1)
        return member * 1.0

    def _decay(self, rate: float, stderr: float) -> Any:
        means = self.by_group[self.counts > 0] / self.counts[self.counts > 0, None]
        errors = means.std(axis=0, ddof=1) / np.sqrt(len(means))
        columns = self.timeline.lengths, self.by_group.sum(axis=0) / self.counts.sum(), errors
        return tuple(zip(*(column.tolist() for column in columns), strict=True))


class PlainAgedScore(AgedScore):
    """With no pilots, a symbol's rate is linear in the parts: a long frame costs no more."""

    def __init__(self, link: Downlink, i: int, receivers: Any, stage: Stage) -> None:
        super().__init__(link, i, receivers, stage)
        line, assumed = self.timeline, (receivers.gain[:, None], receivers.noise[:, None])
        zero: Any = np.zeros(1)
        base = rates.held_out_rate(zero, zero, *assumed)
        units = (line.gains, zero), (1j * line.gains, zero), (zero, line.powers)
        slopes = [rates.held_out_rate(g, p, *assumed) - base for g, p in units]
        self.by_stretch = np.concatenate([base, *slopes], axis=1)  # (U, F, S)
        self.by_frame = self.by_stretch @ line.shares
        self.terms = np.zeros((GROUPS, self.by_frame.size))
        self.claimed = rates.plug_in_rate(*assumed)[:, 0] @ line.shares
        self.power_slope = rates.power_slope(*assumed)[:, 0] @ line.shares

    def _rates(self, samples: Samples) -> tuple[FloatArray, FloatArray]:
        gain, power, listening = samples.gain[:, 0], samples.power[:, 0], samples.listening[:, 0]
        terms = np.concatenate([np.ones_like(power[..., :1]), gain.real, gain.imag, power], axis=-1)
        terms *= listening[..., None]
        self.terms += self._groups(len(terms)) @ terms.reshape(len(terms), -1)
        self.slope += listening.sum(axis=0) * self.power_slope
        return np.einsum("nuf,uf->nu", terms, self.by_frame), listening * self.claimed

    def _decay(self, rate: float, stderr: float) -> Any:
        weighted = self.weights[:, None, None] * self.by_stretch
        self.by_group = self.terms @ weighted.reshape(-1, weighted.shape[-1])
        return super()._decay(rate, stderr)


def _mixed(parts: Any, mix: FloatArray) -> Any:
    """Parts (n, R, U, I) times their weights, (U, I, S) or (n, U or 1, I, S): (n, R, U, S)."""
    if mix.ndim == 4:
        return (parts.swapaxes(1, 2) @ mix).swapaxes(1, 2)
    by_user = parts.reshape(-1, *parts.shape[2:]).swapaxes(0, 1) @ mix
    return by_user.swapaxes(0, 1).reshape(*parts.shape[:3], -1)


def channels_of(link: Downlink) -> str:
    """What two results must have in common for their draws to pair off."""
    system, channel = link.system, link.stations[0].channel
    stored = channel.label if channel and fading_of(link.stations[0]).chunks else ""
    sizes = system.cells, system.users, system.antennas, system.fewest_pilots
    return f"{link.seed} {sizes} {stored}"


def measure(
    scenario: System,
    schemes: Sequence[Scheme],
    served: Sequence[int | None],
    seed: int,
    draws: int,
    trial: bool = False,
) -> list[Result]:
    """Score schemes, each with its N, at one training length, in one pass over the channels.

    With `trial`, the draws are those set aside for making choices.
    """
    fitting, scoring = (Stage.TRIAL_FIT, Stage.TRIAL) if trial else (Stage.FIT, Stage.REPORT)
    link, scores = Downlink(scenario, schemes, served, seed, draws), []
    for i, receivers in enumerate(fit(link, fitting)):
        aged = AgedScore if schemes[i].upper_bound or schemes[i].forward_pilots else PlainAgedScore
        scores.append((aged if scenario.ages else Score)(link, i, receivers, scoring))
    for i, samples in link.samples(scoring, [draws] * len(schemes)):
        scores[i].add(samples)
    for i, scheme in enumerate(schemes):
        if link.doubt(i) > UNSETTLED and not trial:
            warnings.warn(
                f"{label(scheme)}: a few blocks take most of the power, so its mean is uncertain "
                "and may be infinite. Use more draws, or power='block'",
                stacklevel=1,
            )
    return [score.result() for score in scores]
