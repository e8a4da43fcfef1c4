"""Schemes at work: every station's blocks, added up into what each user gets and hears."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib import rates
from tddlib.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from tddlib.draws import draw_batches, slices_for
from tddlib.engine import progress
from tddlib.engine.blocks import Batch, Reception, receive, replicas_of
from tddlib.engine.timeline import Timeline
from tddlib.network import stations
from tddlib.precoders.max_min import max_min
from tddlib.precoders.scaling import Rule
from tddlib.receivers.pilots import Heard, summarise
from tddlib.scenario import Scenario, System, fading_of
from tddlib.schemes import Scheme, pilots_sent, precoder_of
from tddlib.streams import Source, Stage, rayleigh, stream

DOING = {Stage.FIT: "fitting receivers", Stage.REPORT: "scoring"}
# Blocks × users in one pass over a network's stations. Each pass sets every station up again.
PASS_ENTRIES = 2**18


class Samples(NamedTuple):
    """What each user gets and hears in some blocks, each (n, R, U). See also `Reception`."""

    gain: ComplexArray
    power: FloatArray
    listening: BoolArray  # False where a user is told that it is not selected
    heard: Heard | None  # None with no pilots
    selected: int  # in all these blocks
    unconverged: int
    chunk: IntArray | None  # see `Drawn`


class Downlink:
    """Schemes on the same channels, each with its N. Equal precoders are computed once.

    `draws` is the number of blocks that will be scored; designs take a number to match.
    """

    def __init__(
        self,
        system: System,
        schemes: Sequence[Scheme],
        served: Sequence[int | None],
        seed: int,
        draws: int,
    ) -> None:
        self.system, self.schemes, self.seed, self.draws = system, schemes, seed, draws
        self.stations = stations(system)
        self.plans = list(zip(map(precoder_of, schemes), served, strict=True))
        self.first = [self.plans.index(plan) for plan in self.plans]  # who computes each precoder
        self.replicas = replicas_of(self.stations[0], self.plans[0][0])
        sight = fading_of(self.stations[0]).mean is not None
        self.timelines = [Timeline(system, s, sight) if system.ages else None for s in schemes]
        self.charges = np.zeros((len(schemes), system.cells))
        self._rules: dict[tuple[int, int], Rule] = {}
        for i in set(self.first):
            if system.cells > 1 and schemes[i].power == "max-min":
                units = [self.rule(i, cell) for cell in range(system.cells)]
                for cell, rule in enumerate(max_min(self.stations, units, seed, draws)):
                    self._rules[i, cell] = rule

    def rule(self, i: int, cell: int) -> Rule:
        """Scheme i's rule at a station. It is made when first needed, while that one is set up."""
        if (key := (self.first[i], cell)) not in self._rules:
            (precoder, served), station = self.plans[i], self.stations[cell]
            if served and self.system.cells > 1:  # Theorem 2 may leave a cell fewer than N
                served = min(served, (precoder.counts(station) or [served])[-1])
            self._rules[key] = precoder.rule(station, served, self.seed, self.draws)
            for j in np.flatnonzero(np.equal(self.first, key[0])).tolist():
                self.charges[j, cell] = charge_for(station, self.schemes[j], served)
        return self._rules[key]

    def doubt(self, i: int) -> float:
        """The relative standard error of a typical station's mean power."""
        doubts = [self.rule(i, cell).doubt for cell in range(self.system.cells)]
        return float(np.sqrt(np.mean(np.square(doubts))))

    def samples(self, stage: Stage, draws: Sequence[int]) -> Iterator[tuple[int, Samples]]:
        """A stage's blocks in batches, with the place of their scheme: `draws` or more for each."""
        seed, cells = self.seed, range(self.system.cells)
        noises = [stream(seed, stage, Source.PILOT_NOISE) for _ in self.schemes]
        channels = [stream(seed, stage, Source.ESTIMATE, cell) for cell in cells]
        streams = [
            {i: {s: stream(seed, stage, s, cell) for s in Source} for i in set(self.first)}
            for cell in cells
        ]
        doing = f"{DOING.get(stage, 'choosing')}, training {self.system.training}"
        progress.begin(doing, max(draws) * len(cells))
        for some in self._passes(max(draws)):
            active = [i for i, count in enumerate(draws) if count > some.start]
            sent: dict[int, list[Reception]] = {i: [] for i in active}
            for cell, station in enumerate(self.stations):
                pieces: dict[int, list[Reception]] = {i: [] for i in active}
                count, scored = some.stop - some.start, stage == Stage.REPORT
                for drawn in draw_batches(station, channels[cell], count, self.replicas, scored):
                    batches = {
                        i: Batch(
                            station, drawn, self.rule(i, cell), self.replicas, streams[cell][i]
                        )
                        for i in sorted({self.first[i] for i in active})
                    }
                    for i in active:
                        batch = batches[self.first[i]]
                        pieces[i].append(receive(batch, self.schemes[i], self.timelines[i]))
                    progress.advance(len(drawn.estimate))
                for i in active:
                    _add_station(sent[i], pieces[i])
            for i in active:  # only a lone station iterates or replays, and its pass is one batch
                yield i, self._hear(i, sent[i], noises[i], batches[self.first[i]])

    def _passes(self, draws: int) -> list[slice]:
        if self.system.cells == 1:
            return list(slices_for(self.stations[0], draws, self.replicas))
        count = -(-draws // max(PASS_ENTRIES // (self.system.cells * self.system.users), 400))
        return [slice(draws * n // count, draws * (n + 1) // count) for n in range(count)]

    def _hear(self, i: int, sent: list[Reception], rng: Generator, last: Batch) -> Samples:
        selected = np.concatenate([station.selected for station in sent], axis=1)
        gain = np.concatenate([station.gain for station in sent], axis=2)
        scheme, (*_, power, clean), heard = self.schemes[i], sent[0], None
        if pilots_sent(scheme):
            heard = summarise(clean + rayleigh(rng, *clean.shape), self.system.cells)
        listening = selected[:, None] | (not (scheme.told and self.plans[i][0].selects))
        listening = np.broadcast_to(listening, gain.shape[:3])
        return Samples(gain, power, listening, heard, selected.sum(), last.unconverged, last.chunk)


def _add_station(sent: list[Reception], pieces: list[Reception]) -> None:
    """Join a station's batches. The first station's entry takes all the power and the pilots."""
    whole = (
        pieces[0]
        if len(pieces) == 1
        else Reception(*map(np.concatenate, zip(*pieces, strict=True)))
    )
    if sent:
        sent[0].power[...] += whole.power
        sent[0].pilots[...] += whole.pilots
        whole = whole._replace(power=sent[0].power, pilots=sent[0].pilots)
    sent.append(whole)


def charge_for(scenario: Scenario, scheme: Scheme, served: int | None) -> float:
    """The selection charge, due when users are told of a selection that follows the fading."""
    due = scheme.told and not scheme.upper_bound
    if due and precoder_of(scheme).follows_fading(scenario, served):
        return rates.selection_charge(scenario)
    return 0.0
