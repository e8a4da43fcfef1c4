"""A network's downlink: each station's blocks, added up at every user.

Stations are set up one at a time, so memory holds few of them. All plans share that work.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib.extensions.networks.mmse import MulticellMmse
from tddlib.extensions.networks.network import Network, stations
from tddlib.extensions.networks.station import OwnCell, Station
from tddlib.extensions.power.long_term import LongTerm
from tddlib.extensions.power.moments import Listeners
from tddlib.link.blocks import Batch
from tddlib.link.downlink import BLOCK, ENTRY, MULTIPLY, Downlink
from tddlib.link.fitting import MIN_FIT_DRAWS
from tddlib.link.frame import Frame, Reception
from tddlib.link.plan import Plan
from tddlib.maths import effective_noise
from tddlib.maths.arrays import BoolArray, ComplexArray, IntArray, diagonal
from tddlib.maths.forward import pilot_groups
from tddlib.plumbing import progress
from tddlib.plumbing.streams import Source, Stage, Streams, stream
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import FEWEST_DRAWS, Beams, Rule, designed
from tddlib.receivers.samples import Assumed, ErrorTerm, Receivers, Samples
from tddlib.receivers.tree import SMALLEST_BOX
from tddlib.scenario import Scenario, fading_of, fixed_training, typical_correlation

# Blocks × users in one pass over the stations. Each pass sets every station up again.
PASS_ENTRIES = 2**18
FEWEST_IN_A_PASS = 400  # blocks, so that each can be fitted on the others
PILOT_ENTRIES = 2**23  # blocks × users × pilots, which comes first


class Sent(NamedTuple):
    """What the stations so far send in one pass: their own users' gains, and sums at all users."""

    selected: BoolArray
    reception: Reception

    @staticmethod
    def joined(batches: list["Sent"]) -> "Sent":
        """One station's batches, in a row."""
        selected, receptions = zip(*batches, strict=True)
        parts = map(np.concatenate, zip(*receptions, strict=True))
        return Sent(np.concatenate(selected), Reception(*parts))

    def plus(self, other: "Sent") -> "Sent":
        """With the next station added."""
        so_far, more = self.reception, other.reception
        so_far.power[...] += more.power
        so_far.pilots[...] += more.pilots
        gain = np.concatenate([so_far.gain, more.gain], axis=2)
        return Sent(np.concatenate([self.selected, other.selected], 1), so_far._replace(gain=gain))


class StationBatch(Batch):
    """One station's K beams, as all U users hear them."""

    fading: Station

    def gain(self, effective: ComplexArray) -> ComplexArray:
        return diagonal(effective[..., self.fading.links.cell_users, :]).copy()


class FromOthers(Receivers):
    """With no pilots, fit the receiver of each block on the other blocks of its pass.

    No block is scored by a receiver that has met it, and no blocks are spent on a fit.
    """

    def assume(self, samples: Samples) -> Assumed:
        def others(values: np.ndarray | int) -> np.ndarray:
            counted = samples.listening * values
            return counted.sum(axis=0) - counted

        count = others(1)
        share = (count >= 2 * SMALLEST_BOX) / np.maximum(count, 1)
        gain = share * others(samples.gain)
        return gain, effective_noise(gain, share * others(samples.power))


class NetworkDownlink(Downlink):
    """L stations. One training length and one N serve them all."""

    def __init__(self, network: Network, frame: Frame) -> None:
        self.network, self.stations = network, stations(network)
        super().__init__(self.stations[0], frame)
        # By design. A station's rule is made when it is first needed, while that one is set up.
        self._station_rules: dict[Hashable, list[Rule]] = defaultdict(list)
        self._station_served: dict[Hashable, list[int | None]] = defaultdict(list)

    def samples(self, stage: Stage, wanted: Mapping[Plan, int]) -> Iterator[tuple[Plan, Samples]]:
        for most in sorted({*map(self._pass_limit, wanted)}):
            alike = {
                plan: count for plan, count in wanted.items() if self._pass_limit(plan) == most
            }
            yield from self._in_passes(stage, alike, most)

    def _pass_limit(self, plan: Plan) -> int:
        users = len(self.network.user_weights)
        pilots = max(min(plan.pilots, self.network.users), 1)
        return min(max(PASS_ENTRIES // users, FEWEST_IN_A_PASS), PILOT_ENTRIES // (users * pilots))

    def _in_passes(
        self, stage: Stage, wanted: Mapping[Plan, int], most: int
    ) -> Iterator[tuple[Plan, Samples]]:
        seed, draws = next(iter(wanted)).seed, max(wanted.values())
        cells, passes = range(len(self.stations)), math.ceil(draws / most)
        channels = [stream(seed, stage, Source.ESTIMATE, cell) for cell in cells]
        streams = [defaultdict[Hashable, Streams](partial(Streams, seed, stage, c)) for c in cells]
        noises = {plan: stream(seed, stage, Source.PILOT_NOISE) for plan in wanted}
        progress.begin(f"{stage.doing}, training {self.network.training}", draws * len(cells))
        done = 0
        for size in np.diff(draws * np.arange(passes + 1) // passes).tolist():
            plans = [plan for plan, count in wanted.items() if count > done]
            total: dict[Plan, Sent] = {}
            for cell in cells:
                for plan, sent in self._send(cell, plans, size, channels[cell], streams[cell]):
                    total[plan] = total[plan].plus(sent) if cell else sent
            for plan in plans:
                selected, reception = total.pop(plan)
                yield plan, self.hear(plan, reception, selected, noises[plan], done)
            done += size

    def _send(
        self,
        cell: int,
        plans: list[Plan],
        blocks: int,
        channels: Generator,
        streams: Mapping[Hashable, Streams],
    ) -> Iterator[tuple[Plan, Sent]]:
        """One station's next blocks, under each plan. Plans of one design share their batches."""
        sharing: dict[Hashable, list[Plan]] = defaultdict(list)
        for plan in plans:
            sharing[plan.design].append(plan)
        rules = {design: self._rule(alike[0], cell) for design, alike in sharing.items()}
        station, snr = self._station(cell), self.network.forward_snr_from(cell)
        pieces: dict[Plan, list[Sent]] = defaultdict(list)
        # One draw serves them all, since an estimator that observes gets the MMSE estimate too.
        drawer = max((plan.precoder.estimator for plan in plans), key=lambda e: e.observes)
        for size in station.batch_sizes(blocks):
            estimate, observed = drawer.draw(station, channels, size)
            for design, alike in sharing.items():
                taken = observed if alike[0].precoder.estimator.observes else estimate
                made, unconverged = self.precode(alike[0], rules[design], taken, streams[design])
                precoder = self.radiate(made, station, streams[design])
                batch = StationBatch(station, snr, estimate, precoder, unconverged, streams[design])
                for plan, reception in zip(alike, self.frame.receive(batch, alike), strict=True):
                    pieces[plan].append(Sent(batch.selected, reception))
            progress.advance(size)
        for plan in plans:
            yield plan, Sent.joined(pieces.pop(plan))

    def _cell(self, cell: int) -> OwnCell:
        fading = fading_of(self.stations[cell])
        assert isinstance(fading, OwnCell)
        return fading

    def _station(self, cell: int) -> Station:
        return self._cell(cell).station

    def _station_later(self, cell: int) -> Station:
        """A station's model of all users during the data."""
        network = self.network
        if not network.ages:
            return self._station(cell)
        return self._station(cell).aged(typical_correlation(network))

    def _rule(self, plan: Plan, cell: int) -> Rule:
        rules, power = self._station_rules[plan.design], plan.precoder.power
        if isinstance(power, LongTerm) and not rules:
            rules += self._long_term_rules(plan, power)
        elif len(rules) == cell:
            rules.append(power.rule(self.stations[cell], self._beams(plan, cell), iter(()), 0))
        return rules[cell]

    def _beams(self, plan: Plan, cell: int) -> Beams:
        """From all users' estimates to the station's beams, both in its real basis."""
        scenario, served = self.stations[cell], plan.served
        if served:  # Theorem 2 may leave a cell fewer than N
            served = min(served, (plan.precoder.counts(scenario) or [served])[-1])
        self._station_served[plan.design].append(served)
        if isinstance(plan.precoder, MulticellMmse):
            return plan.precoder.among(self._station_later(cell), fixed_training(scenario))
        return self._cell(cell).for_station(plan.precoder.chain(scenario, served, plan.seed))

    def _long_term_rules(self, plan: Plan, power: LongTerm) -> list[Rule]:
        """These powers are found for all the stations at once."""
        network, draws = self.network, max(plan.draws, FEWEST_DRAWS)
        beams, found = [], []
        for cell in range(network.cells):
            beams.append(self._beams(plan, cell))
            station, streams = self._station(cell), Streams(plan.seed, Stage.DESIGN, cell)
            draw = partial(plan.precoder.estimator.draw, station, streams[Source.ESTIMATE])
            blocks = designed(network, beams[-1], map(draw, station.batch_sizes(draws)), streams)
            listeners = Listeners(
                network, station, network.forward_snr_from(cell), station.links.cell_users
            )
            found.append(power.survey(listeners, blocks, draws))
        return power.rules(network, beams, found)

    def replicas(self, plan: Plan) -> int:
        return 1

    def pilot_groups(self, plan: Plan) -> IntArray:
        return np.tile(pilot_groups(self.network.users, plan.pilots), len(self.stations))

    def ready_receivers(self, plan: Plan, stage: Stage) -> Receivers | None:
        fewest = MIN_FIT_DRAWS if stage == Stage.FIT else MIN_FIT_DRAWS // 2
        if plan.pilots or self.network.ages or plan.draws < fewest:
            return None
        return FromOthers()

    def classes(self, plan: Plan, seen_alike: bool = False) -> IntArray:
        return np.arange(len(self.network.user_weights))

    def cells(self, plan: Plan) -> list[tuple[Scenario, int | None]]:
        return list(zip(self.stations, self._station_served[plan.design], strict=True))

    def users_served(self, plan: Plan, mean_selected: float) -> float:
        return mean_selected / len(self.stations)

    def error_terms(self, plan: Plan) -> list[ErrorTerm]:
        return plan.precoder.power.error_terms(plan.name, self._rule(plan, 0))

    def check(self, precoder: Precoder) -> int:
        if precoder.shares_power:
            raise ValueError(
                "it designs for one cell alone, and cannot run on a network: use MR, ZF, RZF, "
                "M-MMSE, Scheme-1, ZF-Sch, RZF-Sch, Scheme-2 or your own function"
            )
        if precoder.earns_shortcuts:
            raise ValueError(
                f"replicas = {precoder.replicas}: on a network no scheme has replicas, so yours is "
                "already run as the built-in ones are. Leave it out"
            )
        if isinstance(precoder, MulticellMmse) and precoder.estimator.observes:
            raise ValueError(
                "on a network it is built on the MMSE estimates of all the cells' users, and an "
                "estimator sees only its own cell's: use RZF with this estimator"
            )
        for cell, station in enumerate(self.stations):
            try:
                precoder.check(station)
            except ValueError as error:
                raise ValueError(f"{error}{self._where(cell)}") from None
        return max(map(precoder.most_served, self.stations))

    def _where(self, cell: int) -> str:
        """A station's name for a refusal, if the cells differ in size."""
        network = self.network
        if network.layout is None or network.present.all():
            return ""
        roster = network.layout.roster()
        user = np.flatnonzero(roster.slots // network.users == cell)[0]
        return f". That is at the station {roster.stations[user]!r}"

    def counts(self, precoder: Precoder) -> range:
        most = max(map(precoder.most_served, self.stations))
        return range(1 if precoder.takes_count else most, most + 1)

    def pass_key(self, design: Hashable) -> Hashable:
        return None

    def block_seconds(self, precoder: Precoder, pilots: int) -> float:
        network = self.network
        cells, users, antennas = network.cells, network.users, network.antennas
        products = users * antennas * (users + (0 if network.angle_deg is None else antennas / 2))
        entries = users * (antennas / math.sqrt(cells) + self.frame.entries(pilots))
        at_users = cells * (ENTRY * entries + MULTIPLY * products)
        return cells * (BLOCK + MULTIPLY * precoder.work(self.scenario) + at_users)
