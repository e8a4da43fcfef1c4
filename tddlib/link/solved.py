"""Precoders that were already solved, for a run that goes over the same blocks again with more.

A stage's streams always give the same blocks in the same order, so a block is known by its place.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from tddlib.maths.arrays import ComplexArray
from tddlib.plumbing.streams import Source, Streams
from tddlib.precoders.scaling import Beams

MOST_BYTES = 2**27  # past this, later blocks are solved each time


@dataclass
class Known:
    """The beams of a stage's first blocks, in batches of shape (n, M, K)."""

    batches: list[ComplexArray] = field(default_factory=list)
    count: int = 0
    state: Mapping[str, object] | None = None  # of the precoder's own generator, after them

    def between(self, start: int, stop: int) -> list[ComplexArray]:
        """Those that it has of these blocks."""
        found, first = [], 0
        for batch in self.batches:
            if first < stop and start < first + len(batch):
                found.append(batch[max(start - first, 0) : stop - first])
            first += len(batch)
        return found


class Solved:
    """The beams of one downlink, before their power is set."""

    def __init__(self) -> None:
        self.known: dict[Hashable, Known] = defaultdict(Known)
        self.room = MOST_BYTES

    def beams(
        self, name: Hashable, solve: Beams, taken: ComplexArray, streams: Streams
    ) -> tuple[ComplexArray, int]:
        """What `solve` gives for the streams' next blocks. `name` is equal for equal `solve`."""
        known, rng = self.known[name, streams.stage, streams.branch], streams[Source.PRECODER]
        start, streams.precoded = streams.precoded, streams.precoded + len(taken)
        parts, unconverged = known.between(start, streams.precoded), 0
        if known.count < streams.precoded:
            carries_on = start <= known.count
            if carries_on and known.state:
                rng.bit_generator.state = known.state
            fresh, unconverged = solve(taken[max(known.count - start, 0) :], rng)
            parts.append(fresh)
            # A count of failures cannot be split by block, so such a batch is not kept.
            if carries_on and not unconverged and fresh.nbytes <= self.room:
                known.batches.append(fresh)
                known.count, known.state = streams.precoded, rng.bit_generator.state
                self.room -= fresh.nbytes
        return np.concatenate(parts), unconverged
