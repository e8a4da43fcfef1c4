"""Hexagonal grids, grids with no wrap, and layouts that survive a sweep."""

from dataclasses import dataclass

import numpy as np
import pytest

from tddlib import Network, evaluate, sweep
from tddlib.extensions.networks.grid import Grid
from tddlib.extensions.networks.network import fields_on
from tddlib.extensions.networks.tilings import Hexagons

SMALL = {"users": 2, "antennas": 4, "spread_deg": None}


@pytest.mark.parametrize("cells", [7, 19, 37])
def test_round_the_wrap_every_station_sees_what_the_central_one_does(cells):
    tiling = Hexagons(cells, wrap=True)
    apart = abs(tiling.nearest(tiling.stations[:, None] - tiling.stations, 1))
    assert np.allclose(np.sort(apart), np.sort(abs(tiling.stations)))
    assert (np.isclose(apart, 1).sum(axis=1) == 6).all()


def test_the_wrap_finds_a_users_shortest_path():
    grid = Grid(shape="hexagon", cells=19, users=20, shadowing_db=0)
    drop, period = grid.dropped(), 250 * (5 - 2 * np.exp(1j * np.pi / 3))
    a, b = np.indices((7, 7)).reshape(2, -1) - 3
    copies = grid.stations[:, None] + period * (a + b * np.exp(1j * np.pi / 3))
    shortest = abs(drop.places[..., None, None] - copies).min(axis=-1)
    assert np.allclose(drop.gain_db, -35.3 - 37.6 * np.log10(shortest))


def test_users_are_uniform_in_their_hexagons():
    places = Hexagons(7, wrap=True).scatter(np.random.default_rng(0), 200_000)
    towards_neighbours = (places[:, None] * np.exp(-1j * np.pi / 3 * np.arange(6))).real
    assert 0.499 < towards_neighbours.max() <= 0.5
    assert abs(places.mean()) < 0.003
    assert np.mean(abs(places) ** 2) == pytest.approx(5 / 36, rel=0.005)


@pytest.mark.parametrize("reuse", [3, 4, 7])
def test_cells_that_share_pilots_are_the_root_of_the_reuse_apart(reuse):
    grid = Grid(shape="hexagon", cells=19, reuse=reuse, wrap=False)
    apart = abs(grid.stations[:, None] - grid.stations)[grid.groups[:, None] == grid.groups]
    assert apart[apart > 0].min() == pytest.approx(250 * reuse**0.5)
    assert len(set(grid.groups)) == reuse


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shape": "hexagon", "reuse": 3}, r"one of \[1, 7\], or else give wrap=False"),
        ({"shape": "hexagon", "cells": 19, "reuse": 4}, "wrap=False"),
        ({"cells": 9, "reuse": 4}, "wrap=False"),
        ({"shape": "hexagon", "reuse": 2, "wrap": False}, r"one of \[1, 3, 4, 7\]$"),
        ({"shape": "hexagon", "cells": 16}, "1, 7, 19"),
        ({"shape": "hexagons"}, "did you mean 'hexagon'"),
    ],
)
def test_a_pattern_that_does_not_tile_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Network.grid(**given)


def test_hexagons_survive_a_sweep():
    given = SMALL | {"shape": "hexagon", "wrap": False, "training": 8}
    table = sweep(Network.grid(**given), "MR", reuse=[3, 4], drop=[0, 1], draws=50)
    alone = evaluate(Network.grid(**given, reuse=4, seed=1), "MR", draws=50)
    assert table.net_rate[3] == alone.net_rate and set(table["shape"]) == {"hexagon"}


@dataclass(frozen=True, kw_only=True)
class Walled(Grid):
    wall_db: float = 0

    def dropped(self):
        drop = super().dropped()
        other_cells = 1 - np.eye(self.cells)[:, None]
        return drop._replace(gain_db=drop.gain_db - self.wall_db * other_cells)


def test_a_subclass_of_grid_survives_a_sweep():
    def walled(drop, wall_db):
        layout = Walled(cells=4, users=2, drop=drop, wall_db=wall_db)
        return Network(**fields_on(layout, {"antennas": 4, "training": 2}), layout=layout)

    table = sweep(walled(0, 20), "MR", drop=[0, 1], draws=50)
    rates = [evaluate(walled(1, wall), "MR", draws=50).net_rate for wall in (20, 0)]
    assert table.net_rate[1] == rates[0] > rates[1]
    assert set(table.layout) == {"Walled(wall_db=20)"}
