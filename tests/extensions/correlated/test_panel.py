"""Planar panels, against random plane waves."""

from dataclasses import replace

import numpy as np
import pytest
from common import system

from tddlib import Network, Scattering, evaluate, sweep
from tddlib.extensions.correlated import scattering
from tddlib.extensions.networks.network import stations


def by_plane_waves(panel, azimuth, elevation, spread, tilt):
    """E[a†a] by Gauss-Hermite quadrature, with the response written out."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    phi = np.radians(azimuth + spread * nodes)[:, None, None]
    theta = np.radians(elevation + tilt * nodes)[None, :, None]
    row, column = np.divmod(np.arange(panel[0] * panel[1]), panel[1])
    a = np.exp(1j * np.pi * (column * np.sin(phi) * np.cos(theta) + row * np.sin(theta)))
    return np.einsum("p,t,ptm,ptn->mn", weights, weights, a.conj(), a) / weights.sum() ** 2


@pytest.mark.parametrize("panel", [(2, 3), (4, 8), (5, 1), (1, 6)])
@pytest.mark.parametrize(("spread", "tilt"), [(10, 5), (0, 8), (15, 0)])
def test_a_panels_covariance_is_the_mean_over_plane_waves(panel, spread, tilt):
    model = Scattering(37, spread, panel=panel, elevation_deg=-14, elevation_spread_deg=tilt)
    found = model.covariance(panel[0] * panel[1])[0]
    assert np.allclose(found, by_plane_waves(panel, 37, -14, spread, tilt), atol=1e-8)


def test_the_far_lags_of_a_large_panel_match_the_general_quadrature():
    model = Scattering([-70, 20], [30, 4], panel=(8, 16), elevation_deg=-25, elevation_spread_deg=9)
    places = scattering.positions("panel", 128, (8, 16))
    for found, angle, spread in zip(model.covariance(128), [-70, 20], [30, 4], strict=True):
        slow = scattering.covariance(places, *np.radians([angle, spread, 9, -25]))
        assert np.allclose(found, slow, atol=1e-8)


def test_a_line_of_sight_reaches_a_panel_from_its_direction():
    mean = Scattering(30, panel=(2, 2), elevation_deg=-30, rician_factor=1).mean(4)[0]
    phases = np.pi * np.array([0, 3**0.5 / 4, -0.5, 3**0.5 / 4 - 0.5])
    assert np.allclose(mean, np.exp(1j * phases) / 2**0.5)


def test_a_networks_stations_have_those_covariances():
    network = Network.grid(cells=4, users=2, panel=(2, 4), height_m=30, training=2)
    for user, found in enumerate(stations(network)[1].channel_covariance):
        angles = network.angle_deg[1, user, 1], network.elevation_deg[1, user, 1]
        assert angles[1] < 0
        assert np.allclose(found, by_plane_waves((2, 4), *angles, 10, 5), atol=1e-8)


def test_a_panel_of_one_row_on_the_horizon_is_a_line():
    sizes = {"cells": 4, "users": 2, "training": 2}
    line = Network.grid(**sizes, antennas=6)
    panel = Network.grid(**sizes, panel=(1, 6), elevation_spread_deg=0)
    rates = [evaluate(network, "RZF", draws=200).net_rate for network in (line, panel)]
    assert rates[0] == pytest.approx(rates[1], rel=1e-6)


def test_one_cell_of_a_grid_keeps_its_panel():
    cell = Network.grid(cells=1, users=3, panel=(2, 4), height_m=20, training=3)
    lone = system(
        users=3,
        training=3,
        coherence=200,
        forward_snr_db=cell.forward_snr_db.ravel(),
        reverse_snr_db=cell.reverse_snr_db.ravel(),
        channel=Scattering(
            cell.angle_deg.ravel(),
            panel=(2, 4),
            elevation_deg=cell.elevation_deg.ravel(),
            elevation_spread_deg=5,
        ),
    )
    rates = [evaluate(s, "ZF", draws=100).net_rate for s in (cell, lone)]
    assert rates[0] == pytest.approx(rates[1])


def test_a_sweep_of_panels_sets_the_antennas():
    network = Network.grid(cells=4, users=2, antennas=4, training=2)
    table = sweep(network, "MR", panel=[None, (2, 3), (4, 2)], draws=50)
    assert table.antennas.tolist() == [4, 6, 8]
    alone = evaluate(Network.grid(cells=4, users=2, panel=(4, 2), training=2), "MR", draws=50)
    assert table.net_rate[2] == alone.net_rate


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: system(channel=Scattering(0, panel=(2, 3))), "panel = .2, 3. has 6"),
        (lambda: Scattering(0, panel=8), "rows, columns"),
        (lambda: Scattering(0, panel="4x8"), "rows, columns"),
        (lambda: Scattering(0, array="panel"), "needs its"),
        (lambda: Scattering(0, array="cylinder", panel=(2, 2)), "no other array"),
        (lambda: Network.grid(antennas=9, panel=(2, 4)), "change `panel`"),
        (lambda: replace(Network.grid(panel=(2, 4)), antennas=16), "change `panel`"),
        (lambda: sweep(Network.grid(panel=(2, 4)), "MR", antennas=[8, 16]), "change `panel`"),
        (lambda: Network.grid(elevation_spread_deg=3), "a panel or heights"),
    ],
)
def test_what_does_not_fit_a_panel_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
