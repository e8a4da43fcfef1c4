"""The downlink: from estimates, through the precoder, to what each user gets and hears."""

import warnings
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from tddlib.draws import Channels, batch_sizes, next_channels
from tddlib.fading import Fading
from tddlib.link.blocks import Batch
from tddlib.link.frame import Frame, Reception
from tddlib.link.plan import Plan
from tddlib.link.solved import Solved
from tddlib.link.symmetries import UNTURNED, Swapping, Turning
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from tddlib.maths.forward import pilot_groups
from tddlib.plumbing import memo, progress
from tddlib.plumbing.streams import Source, Stage, Streams, rayleigh, stream
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import Rule
from tddlib.receivers.pilots import summarise
from tddlib.receivers.samples import ErrorTerm, Receivers, Samples
from tddlib.result import Draws
from tddlib.scenario import (
    Scenario,
    System,
    dimensions,
    draw_mismatch,
    fading_of,
    papers_fading,
    user_classes,
)
from tddlib.shortcuts import Shortcut

MULTIPLY, ENTRY, BLOCK = 4e-10, 5e-8, 5e-6  # seconds on one ordinary core


class Downlink:
    """The paper's downlink, of one base station. `scenario` is what its precoder sees."""

    def __init__(self, scenario: Scenario, frame: Frame) -> None:
        self.scenario, self.frame = scenario, frame
        self.system: System = frame.system
        self._rules: dict[Hashable, Rule] = {}
        self.solved: Solved | None = None  # set for a run that may need more blocks later

    # The blocks.

    def samples(self, stage: Stage, wanted: Mapping[Plan, int]) -> Iterator[tuple[Plan, Samples]]:
        """At least the wanted number of blocks for each plan, in batches. All share a design."""
        first = next(iter(wanted))
        streams, done = Streams(first.seed, stage), 0
        noises = {plan: stream(plan.seed, stage, Source.PILOT_NOISE) for plan in wanted}
        progress.begin(f"{stage.doing}, training {self.system.training}", max(wanted.values()))
        turning, swapping = self._symmetries(first, stage)
        for size in batch_sizes(self.scenario, max(wanted.values()), self.replicas(first)):
            batch = self.batch(first, streams, size)
            plans = [plan for plan, count in wanted.items() if count > done]
            if turning and any(plan.pilots for plan in plans):  # only pilots can tell
                batch.any_phase = turning.holds(batch)
            alike = int(swapping.holds(batch).sum()) if swapping else 0
            for plan, reception in zip(plans, self.frame.receive(batch, plans), strict=True):
                samples = self.hear(plan, reception, batch.selected, noises[plan], done)
                yield plan, samples._replace(unconverged=batch.unconverged, alike=alike)
            done += size
            progress.advance(size)
        for plan in wanted:
            if plan.pilots and turning and turning.broken:
                warnings.warn(f"{plan.name}: {UNTURNED}", stacklevel=1)

    def _symmetries(self, plan: Plan, stage: Stage) -> tuple[Turning | None, Swapping | None]:
        """The checks that could earn a user's function a shortcut in this stage."""
        if not plan.precoder.earns_shortcuts or plan.decoder.learns_from_data:
            return None, None
        given = partial(self.precode, plan, self.rule(plan)), plan.seed, stage
        turns = self.replicas(plan) > 1 and fading_of(self.scenario).circular
        classes = user_classes(self.scenario)
        shares = stage in (Stage.FIT, Stage.TRIAL_FIT) and len(set(classes)) < len(classes)
        return Turning(*given) if turns else None, Swapping(*given, classes) if shares else None

    def batch(self, plan: Plan, streams: Streams, size: int) -> Batch:
        """Draw the next estimates, and precode them."""
        fading, snr = fading_of(self.scenario), self.scenario.forward_snr
        estimate, taken = plan.precoder.estimator.draw(fading, streams[Source.ESTIMATE], size)
        made, unconverged = self.precode(plan, self.rule(plan), taken, streams)
        sent, replicas = self.radiate(made, fading, streams), self.replicas(plan)
        turns = fading.circular and plan.precoder.may_take(Shortcut.TURNED_PHASES)
        source = taken, made
        return Batch(fading, snr, estimate, sent, unconverged, streams, replicas, turns, source)

    def channels(self, streams: Streams, size: int) -> Channels:
        """The next blocks, with their true channels. No rate is scored on them."""
        return next_channels(self.scenario, streams, size)

    def precode(
        self, plan: Plan, rule: Rule, taken: ComplexArray, streams: Streams
    ) -> tuple[ComplexArray, int]:
        """The station's precoders, (n, M, K), and the blocks that did not converge."""
        if self.solved is None:
            beams, unconverged = rule.beams(taken, streams[Source.PRECODER])
        else:
            name = memo.key((plan.precoder, plan.served, plan.seed))
            beams, unconverged = self.solved.beams(name, rule.beams, taken, streams)
        return rule.scale(beams), unconverged

    def radiate(self, precoder: ComplexArray, fading: Fading, streams: Streams) -> ComplexArray:
        """The beams that leave the antennas, (n, M, K)."""
        if not self.system.miscalibrated:
            return precoder
        mismatch = draw_mismatch(self.system, streams[Source.CALIBRATION], len(precoder))
        return fading.scale_antennas(precoder, mismatch)

    def rule(self, plan: Plan) -> Rule:
        """The plan's precoding function. It is designed once."""
        if (design := plan.design) not in self._rules:
            self._rules[design] = plan.precoder.rule(
                self.scenario, plan.served, plan.seed, plan.draws
            )
        return self._rules[design]

    def hear(
        self, plan: Plan, reception: Reception, selected: BoolArray, rng: Generator, done: int
    ) -> Samples:
        """Add noise to the pilots, and with `told` score users as if they knew who is selected."""
        gain, power, pilots = reception
        received, listening = None, np.ones(gain.shape[:3], dtype=bool)
        if plan.pilots:
            noise = 0 if plan.decoder.learns_from_data else rayleigh(rng, *pilots.shape)
            received = summarise(pilots + noise, self.pilot_groups(plan))
        if plan.told and plan.precoder.selects:
            listening &= selected[:, None]
        turns = ((done + np.arange(len(gain))) % 2).astype(np.int8)
        group = np.broadcast_to(turns[:, None, None], listening.shape)
        return Samples(gain, power, listening, group, received, int(selected.sum()))

    def replicas(self, plan: Plan) -> int:
        """R."""
        return 1 if plan.decoder.learns_from_data else plan.precoder.replicas

    def pilot_groups(self, plan: Plan) -> IntArray:
        """Each user's own forward pilot, shape (U,)."""
        return pilot_groups(self.scenario.users, plan.pilots)

    # The receivers.

    def ready_receivers(self, plan: Plan, stage: Stage) -> Receivers | None:
        """Receivers that need no blocks of their own to be fitted on, if there are such."""
        return None

    def fit_draws(self, plan: Plan, usual: int) -> int:
        """The blocks on which to fit, given the usual number."""
        return usual

    def classes(self, plan: Plan, seen_alike: bool = False) -> IntArray:
        """Labels 0, 1, ..., shape (U,), shared by users who can share a receiver.

        `seen_alike` says that the scheme treated equal users alike in all the blocks of the fit.
        """
        if not seen_alike and not plan.precoder.may_take(Shortcut.SHARED_RECEIVER):
            return np.arange(self.scenario.users)
        groups = self.pilot_groups(plan)
        return user_classes(self.scenario, np.bincount(groups)[groups])

    # The result.

    def cells(self, plan: Plan) -> list[tuple[Scenario, int | None]]:
        """What each station's precoder sees, and its N."""
        return [(self.scenario, plan.served)]

    def charge(self, plan: Plan, mean_selected: float) -> float:
        """The selection charge, in bit/symbol."""
        short = self._stopped_short(plan, mean_selected)
        each = ((cell, None if short else served) for cell, served in self.cells(plan))
        return sum(replace(plan, served=served).charge(cell) for cell, served in each)

    def users_served(self, plan: Plan, mean_selected: float) -> float:
        """N."""
        if plan.served is None or self._stopped_short(plan, mean_selected):
            return mean_selected
        return plan.served

    def _stopped_short(self, plan: Plan, mean_selected: float) -> bool:
        """Whether a rule chose fewer than N users in some block. Even N = K then selects."""
        rule, asked = plan.precoder.selection, sum(n or 0 for _, n in self.cells(plan))
        return rule is not None and rule.may_stop_short and mean_selected < asked

    def error_terms(self, plan: Plan) -> list[ErrorTerm]:
        """What else was drawn, and so adds to the error bar."""
        return plan.precoder.power.error_terms(plan.name, self.rule(plan))

    def per_draw_rates(self, plan: Plan, net: FloatArray) -> Draws:
        """The blocks' net rates, with a name for their channels by which results pair off."""
        system = self.system
        sizes = len(system.user_weights), system.users, system.antennas, system.fewest_pilots
        return Draws(net, f"{plan.seed} {sizes}")

    # What is known before any block is drawn.

    def check(self, precoder: Precoder) -> int:
        """The largest N; or ValueError, if the precoder cannot serve this system."""
        precoder.check(self.scenario)
        return precoder.most_served(self.scenario)

    def counts(self, precoder: Precoder) -> range | None:
        """The values of N to search; None if N is decided block by block."""
        return precoder.counts(self.scenario)

    def pass_key(self, design: Hashable) -> Hashable:
        """Equal for designs that can share one pass over the channels."""
        return design

    def block_seconds(self, precoder: Precoder, pilots: int) -> float:
        """One core's time for a block, to within a factor of a few."""
        users, antennas = self.scenario.users, dimensions(self.scenario)
        products = (
            users * antennas * (users + (0 if papers_fading(self.scenario) else 2 * antennas))
        )
        entries = users * (antennas + self.frame.entries(pilots))
        replica = ENTRY * entries + MULTIPLY * products
        return BLOCK + MULTIPLY * precoder.work(self.scenario) + precoder.replicas * replica
