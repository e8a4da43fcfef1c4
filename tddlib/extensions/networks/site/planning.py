"""Pilot groups for a site whose table gives none."""

import numpy as np

from tddlib.extensions.networks.site.records import Stations
from tddlib.maths.arrays import IntArray

STARTS = 32  # at most: the stations from which a plan is grown, of which the best is kept


def assign_groups(stations: Stations, reuse: int) -> IntArray:
    """One of `reuse` groups for each station, (stations,), so that near ones differ.

    Two stations in a group cost the inverse fourth power of the distance between the areas that
    they serve. A plan is grown greedily, and then improved one station at a time.
    """
    centres = _centres(stations)
    apart = abs(centres[:, None] - centres)
    cost = np.maximum(apart, 1e-3 * apart.max() + 1e-9) ** -4.0
    np.fill_diagonal(cost, 0)
    firsts = np.unique(np.linspace(0, len(cost) - 1, STARTS).astype(int))
    plans = [_improved(cost, _grown(cost, first, reuse), reuse) for first in firsts]
    return min(plans, key=lambda plan: cost[plan[:, None] == plan].sum())


def _centres(stations: Stations) -> np.ndarray:
    """A sector serves the area in front of it, about a third of the way to the next mast."""
    masts = np.unique(stations.places)
    apart = abs(masts[:, None] - masts) + np.diag(np.full(len(masts), np.inf))
    reach = np.median(apart.min(axis=1)) / 3 if len(masts) > 1 else 1.0
    facing = np.exp(1j * np.radians(stations.azimuth_deg))
    return stations.places + stations.is_sector * reach * facing


def _grown(cost: np.ndarray, first: int, reuse: int) -> IntArray:
    """Each next station is the one that is most hemmed in, and it takes its cheapest group."""
    groups, by_group = np.full(len(cost), -1), np.zeros((len(cost), reuse))
    station = first
    for _ in range(len(cost)):
        groups[station] = by_group[station].argmin()
        by_group[:, groups[station]] += cost[station]
        station = int(np.where(groups < 0, by_group.sum(axis=1), -1).argmax())
    return groups


def _improved(cost: np.ndarray, groups: IntArray, reuse: int) -> IntArray:
    """Move one station at a time, while that lowers the cost."""
    while True:
        by_group = cost @ (groups[:, None] == np.arange(reuse))
        now = by_group[np.arange(len(cost)), groups]
        saving = now - by_group.min(axis=1)
        station = saving.argmax()
        if saving[station] <= 1e-9 * now[station]:
            return groups
        groups[station] = by_group[station].argmin()
