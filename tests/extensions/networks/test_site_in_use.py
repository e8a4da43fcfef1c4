"""A site with sectors, a panel and very unequal cells, through the rest of the library."""

import io
import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import symbols
from common import ROOT
from sweep_tables import plotted, small

from tddlib import Network, Scattering, Scenario, Scheme, evaluate, sweep, user_table
from tddlib.studies.ours import scheduler

STATIONS = pd.DataFrame(
    {
        "name": ["east", "west", "pole"],
        "x_m": [0, 0, 260],
        "y_m": 0,
        "azimuth_deg": [20, 170, np.nan],
    }
)
USERS = pd.DataFrame({"x_m": [60, -70, 230, 110, 40], "y_m": [-25, 30, 60, 45, 50]})
CELLS = [[0, 3, 4], [1], [2]]  # each station's rows of USERS


def site(users=USERS, **changes):
    return Network.site(STATIONS, users, **{"panel": (2, 3), "coherence": 12} | changes)


def panel_covariance(azimuth, elevation):
    """Of a 2 × 3 panel, with spreads of 10° and 5°, by a sum over plane waves."""
    offsets, weights = np.polynomial.hermite_e.hermegauss(20)
    phi, theta = np.meshgrid(
        azimuth + np.radians(10) * offsets, elevation + np.radians(5) * offsets
    )
    phases = [c * np.sin(phi) * np.cos(theta) + r * np.sin(theta) for r, c in np.ndindex(2, 3)]
    waves = np.exp(1j * np.pi * np.reshape(phases, (6, -1)))
    return waves.conj() * np.outer(weights, weights).ravel() @ waves.T / weights.sum() ** 2


def test_a_site_has_the_rate_of_its_symbols():
    gain, covariance = np.full((3, 3, 3), -400.0), np.zeros((3, 3, 3, 6, 6), complex)
    real = np.zeros((3, 3, 1))
    for cell, rows in enumerate(CELLS):
        for user, row in enumerate(rows):
            real[cell, user] = 1
            for place, station in enumerate(STATIONS.itertuples()):
                east, north = USERS.x_m[row] - station.x_m, USERS.y_m[row] - station.y_m
                facing = np.radians(np.nan_to_num(station.azimuth_deg))
                azimuth = np.angle((east + 1j * north) * np.exp(-1j * facing))
                metres = np.linalg.norm([east, north, 23.5])
                elevation = -np.arcsin(23.5 / metres)
                link = cell, user, place
                gain[link] = -35.3 - 37.6 * np.log10(metres)
                if station.name != "pole":
                    gain[link] += 8 - min(
                        12 * np.degrees(np.hypot(azimuth, elevation) / 65) ** 2, 30
                    )
                covariance[link] = panel_covariance(azimuth, elevation)
    noise_dbm = -174 + 10 * np.log10(20e6) + 7
    snrs = gain + 30 - noise_dbm, gain + 20 - noise_dbm
    sent = symbols.net_rate(
        *snrs, 6, 12, 0, 3, 0, 4000, covariance=covariance, precode=lambda h: (h * real).conj().mT
    )
    result = evaluate(site(training=3), "MR", draws=4000)
    assert result.net_rate == pytest.approx(sent, rel=0.025)


@pytest.mark.parametrize(
    "scheme",
    ["MR", "Scheme-1", "RZF-FP(2)", "M-MMSE", "ZF-UB", "RZF [power=max-min]", "RZF [estimator=LS]"],
)
def test_empty_places_are_neither_served_nor_charged(scheme):
    network = site(training=3, calibration_deg=5, doppler=0.001)
    result = evaluate(network, scheme, draws=40)
    assert result.users_served == pytest.approx(5 / 3) and result.selection_charge == 0
    assert np.array_equal(np.array(result.user_rates) > 0, network.present.ravel())
    assert user_table(network, result).net_rate.sum() == pytest.approx(result.net_rate)


def test_only_the_cell_that_selects_is_charged_and_only_for_its_users():
    result = evaluate(site(training=3), Scheme.named("ZF-Sch", users_served=1), draws=40)
    assert result.selection_charge == pytest.approx(3 / 12)


def test_zero_forcing_names_the_station_with_too_many_users():
    with pytest.raises(ValueError, match="ZF-Sch select.*the station 'east'"):
        evaluate(site(panel=(1, 2)), "ZF")


@pytest.mark.parametrize("name", ["weights", "doppler"])
def test_replace_never_takes_the_tables_order_for_that_of_the_cells(name):
    users, listed = USERS.iloc[[2, 0, 1]], [0.01, 0.02, 0.03]  # one user a cell, so no padding
    wanted = site(users, **{name: listed})
    with pytest.raises(ValueError, match="not listed cell by cell"):
        replace(site(users), **{name: listed})
    assert replace(site(users), **{name: [[0.02], [0.03], [0.01]]}) == wanted
    for same in (wanted, pickle.loads(pickle.dumps(wanted))):
        assert replace(same, coherence=20) == site(users, coherence=20, **{name: listed})
    assert replace(site(USERS[:3]), **{name: listed}) == site(USERS[:3], **{name: listed})


def test_fairness_counts_only_the_real_users(monkeypatch):
    sizes, fair = [], scheduler.proportional_fair

    def watched(serve, weights, rounds):
        sizes.append(len(weights))
        return fair(serve, weights, rounds)

    monkeypatch.setattr(scheduler, "proportional_fair", watched)
    network = site(training=3)
    run = scheduler.fair_rounds(network, "RZF", seed=0, draws=20, rounds=2)
    assert sizes == [5] and np.array_equal(run.mean()[0] > 0, network.present.ravel())
    assert run.rates[0].tolist() == list(evaluate(network, "RZF", draws=20).user_rates)


@pytest.mark.parametrize(
    ("make", "name", "values"),
    [
        (site, "spread_deg", [None, 5]),
        (site, "reuse", [1, 3]),
        (small, "height_m", [0, 25]),
        (small, "panel", [None, (2, 4)]),
    ],
)
def test_a_sweep_is_one_line_through_the_systems_built_by_hand(make, name, values):
    table = sweep(make(), "MR-UB", draws=4, **{name: values})
    rates = [evaluate(make(**{name: value}), "MR-UB", draws=4).net_rate for value in values]
    saved = pd.read_csv(io.StringIO(table.to_csv(index=False)))
    assert plotted(table) == plotted(saved) == [np.round(rates, 8).tolist()]


@pytest.mark.parametrize("on_grid", [True, False])
def test_an_older_table_joins_the_line_of_a_new_one(on_grid):
    snrs = {"forward_snr_db": 10, "reverse_snr_db": 0}
    cell = Scenario(antennas=8, users=2, coherence=20, **snrs, channel=Scattering(20))
    table = sweep(small() if on_grid else cell, "MR-UB", draws=4, coherence=[20, 30, 40])
    added = ["shape", "wrap", "height_m", "elevation_spread_deg"] if on_grid else ["elevation_deg"]
    older = table[:2].drop(columns=[*added, "panel"])
    assert plotted(pd.concat([older, table[2:]])) == plotted(table)


def test_a_far_origin_changes_nothing():
    def moved(table):
        return table.assign(x_m=table.x_m + 512_345, y_m=table.y_m + 5_412_345)

    far = Network.site(moved(STATIONS), moved(USERS), panel=(2, 3), coherence=12, reuse=2)
    assert far == site(reuse=2)


def test_the_manuals_examples_run(capsys):
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / "docs/sites.md").read_text(), re.DOTALL)
    exec("\n".join(snippets), {})
    printed = capsys.readouterr().out
    assert "user 4" in printed and "['Hill N', 'Hill S']" in printed
