"""The downlink on stored channels, whose error is the stored row's own, and cannot be redrawn."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from tddlib.draws import Channels
from tddlib.extensions.measured.data_error import DataError, StoredDraws
from tddlib.extensions.measured.learning import warn_of_loss
from tddlib.extensions.measured.replayed import Replayed
from tddlib.link.blocks import Batch
from tddlib.link.downlink import Downlink
from tddlib.link.frame import Frame
from tddlib.link.plan import Plan
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray
from tddlib.plumbing.streams import Source, Stage, Streams
from tddlib.receivers.samples import ErrorTerm, Samples
from tddlib.result import Draws
from tddlib.scenario import Scenario, fading_of

FIT_REUSE = 8  # times that a fit may meet each stored draw; more would teach it the rows


class StoredBatch(Batch):
    """G comes from the true `channel`, (n, K, M), so nothing is averaged."""

    channel: ComplexArray

    @cached_property
    def effective(self) -> ComplexArray:
        return self.through(self.channel[:, None])

    @cached_property
    def expected(self) -> ComplexArray:
        return self.effective

    @cached_property
    def leak(self) -> FloatArray:
        return np.zeros((1, 1, 1))


class StoredDownlink(Downlink):
    """Only reported rates meet the scored half of the data. A sample's group is its chunk."""

    def __init__(self, scenario: Scenario, frame: Frame) -> None:
        super().__init__(scenario, frame)
        self._latest: IntArray  # the chunks of the batch in hand, (n, K)
        self._chunks: dict[Plan, list[IntArray]] = defaultdict(list)

    @property
    def fading(self) -> Replayed:
        """The model at this training length."""
        fading = fading_of(self.scenario)
        assert isinstance(fading, Replayed)
        return fading

    def batch(self, plan: Plan, streams: Streams, size: int) -> Batch:
        half = self.fading.scored if streams.stage == Stage.REPORT else self.fading.learnt
        dealt = self.fading.deal(half, streams[Source.ESTIMATE], size)
        snr = self.scenario.forward_snr
        taken = dealt.observed if plan.precoder.estimator.observes else dealt.estimate
        made, unconverged = self.precode(plan, self.rule(plan), taken, streams)
        sent = self.radiate(made, self.fading, streams)
        batch = StoredBatch(self.fading, snr, dealt.estimate, sent, unconverged, streams)
        batch.channel, batch.source = dealt.channel, (taken, made)
        self._latest = dealt.chunk.astype(np.int8)
        return batch

    def channels(self, streams: Streams, size: int) -> Channels:
        dealt = self.fading.deal(self.fading.learnt, streams[Source.ESTIMATE], size)
        return Channels(dealt.channel, dealt.estimate, dealt.observed)

    def samples(self, stage: Stage, wanted: Mapping[Plan, int]) -> Iterator[tuple[Plan, Samples]]:
        if stage == Stage.REPORT:
            warn_of_loss(self.scenario)
        for plan, samples in super().samples(stage, wanted):
            if stage in (Stage.TRIAL, Stage.REPORT):
                self._chunks[plan].append(self._latest)
            yield plan, samples._replace(group=self._latest[:, None])

    def replicas(self, plan: Plan) -> int:
        return 1

    def fit_draws(self, plan: Plan, usual: int) -> int:
        learnt = self.fading.learnt
        return (
            min(usual, FIT_REUSE * len(learnt.start)) if plan.pilots and not learnt.pool else usual
        )

    def error_terms(self, plan: Plan) -> list[ErrorTerm]:
        scored = self.fading.scored
        data = DataError(int(scored.chunk.max()) + 1, scored.positions, self.system.user_weights)
        return [*super().error_terms(plan), data]

    def per_draw_rates(self, plan: Plan, net: FloatArray) -> Draws:
        assert self.scenario.channel
        channels = f"{super().per_draw_rates(plan, net).channels} {self.scenario.channel.label}"
        chunk = np.concatenate(self._chunks.pop(plan))
        return StoredDraws(net, channels, chunk, self.fading.scored.positions)
