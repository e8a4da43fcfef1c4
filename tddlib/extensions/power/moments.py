"""The long-term moments of a station's beams, from the draws that are set aside for design.

They are summed in G groups of draws. Leaving out each group in turn gives the design's error.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tddlib.extensions.ageing import aged
from tddlib.extensions.moving.timeline import Mix, Timeline, has_sight, pairs
from tddlib.fading import Fading
from tddlib.maths.arrays import ComplexArray, FloatArray, diagonal, squared
from tddlib.precoders.scaling import DesignBatch, Designed
from tddlib.scenario import System

MOST_GROUPS, FEWEST_GROUPS = 32, 4
GROUP_ENTRIES = 2**25  # G·U²: past 1024 users, memory allows fewer groups


class Listeners(NamedTuple):
    """All U users who hear a station."""

    system: System
    fading: Fading  # during the reverse pilots
    snr: FloatArray  # ρ^f from this station, (U,)
    cell_users: slice  # the K whom it serves


class Moments(NamedTuple):
    """Sums over each group. A gain has I parts and a power has J, as in a `Timeline`."""

    draws: FloatArray  # (G,)
    power: FloatArray  # of each beam, (G, K)
    gain: ComplexArray  # g at the beam's own user, (G, K, I)
    received: FloatArray  # |g|² from each beam to each user, (G, U, J, K)

    def mean(self, sums: np.ndarray, without: int | None = None) -> np.ndarray:
        """One of the sums as a mean over all the draws, or over all but one group."""
        kept = np.arange(len(self.draws)) != without
        return np.tensordot(kept / self.draws[kept].sum(), sums, 1)


def group_count(users: int) -> int:
    """G."""
    return int(np.clip(GROUP_ENTRIES // users**2, FEWEST_GROUPS, MOST_GROUPS))


def moments(listeners: Listeners, designed: Designed, draws: int) -> Moments:
    """From `draws` estimates of all the listeners, with the beams that they lead to."""
    system, fading, snr, cell_users = listeners
    groups = group_count(len(snr))
    forgotten = aged(fading, 0.0) if system.ages else None
    found = None
    for group, (estimate, meant, mismatch) in _by_group(designed, draws, groups):
        beams = meant if mismatch is None else fading.scale_antennas(meant, mismatch)
        columns = beams.T.copy()  # with blocks as columns, one beam's leak is summed over them
        parts = [estimate @ beams]
        if forgotten and has_sight(system):
            sight = forgotten.predict(estimate) @ beams
            parts = [parts[0] - sight, sight]
        received = [(parts[i] * parts[j].conj()).real.sum(axis=0) for i, j in pairs(len(parts))]
        received[0] += fading.leak(columns).T
        if forgotten:
            received.append(forgotten.leak(columns).T)
        gains = [diagonal(part[:, cell_users]).sum(axis=0) for part in parts]
        sums = (
            np.array(float(len(beams))),
            squared(meant).sum(axis=(0, 1)),  # the mismatch leaves the mean power as it is
            np.sqrt(snr[cell_users, None]) * np.stack(gains, axis=1),
            snr[:, None, None] * np.stack(received, axis=1),
        )
        found = found or Moments(*(np.zeros((groups, *part.shape), part.dtype) for part in sums))
        for total, part in zip(found, sums, strict=True):
            total[group] += part
    assert found
    return found


def _by_group(designed: Designed, draws: int, groups: int) -> Iterator[tuple[int, DesignBatch]]:
    done = 0
    for estimate, beams, mismatch in designed:
        group = (done + np.arange(len(beams))) * groups // draws
        for one in np.unique(group):
            inside = group == one
            errors = None if mismatch is None else mismatch[inside]
            yield int(one), DesignBatch(estimate[inside], beams[inside], errors)
        done += len(beams)


def over_frame(system: System) -> tuple[Mix, FloatArray]:
    """How the parts mix in each of the frame's S stretches, and the stretches' shares, (S,)."""
    if not system.ages:
        whole = np.ones((len(system.user_weights), 1, 1))
        return Mix(whole, whole), np.ones(1)
    line = Timeline(system, pilots=0, bound=False, sight=has_sight(system))
    return line.stretches, line.shares
