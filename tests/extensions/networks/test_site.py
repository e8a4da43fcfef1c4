"""A site from two tables, against links that are worked out one by one."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from common import unequal

from tddlib import Network, Scheme, evaluate, sweep, user_table
from tddlib.tables import over_drops

STATIONS = pd.DataFrame(
    {
        "name": ["east", "west", "far", "lamp"],
        "x_m": [0, 0, 5000, 300],
        "y_m": [0, 0, 5000, 200],
        "height_m": [30, 30, 30, 8],
        "azimuth_deg": [10, 190, 0, None],
    }
)
USERS = pd.DataFrame(
    {
        "name": ["a", "b", "c", "d", "e"],
        "x_m": [120, -90, 310, 60, 150],
        "y_m": [10, -40, 230, -30, -60],
    }
)


def site(stations=STATIONS, users=USERS, **given):
    return Network.site(stations, users, **{"panel": (2, 2), "training": 12} | given)


def link(user, station):
    """The gain in dB, and the azimuth and elevation from broadside."""
    east, north, up = user.x_m - station.x_m, user.y_m - station.y_m, 1.5 - station.height_m
    sector = not math.isnan(station.azimuth_deg)
    azimuth = math.degrees(math.atan2(north, east)) - (station.azimuth_deg if sector else 0)
    azimuth = math.remainder(azimuth, 360)
    elevation = math.degrees(math.atan2(up, math.hypot(east, north)))
    element = 8 - min(12 * (azimuth / 65) ** 2 + 12 * (elevation / 65) ** 2, 30) if sector else 0
    return element - 35.3 - 37.6 * math.log10(math.hypot(east, north, up)), azimuth, elevation


def test_each_link_follows_from_the_two_positions():
    network, active = site(), STATIONS[STATIONS.name != "far"]
    links = np.array([[link(u, s) for s in active.itertuples()] for u in USERS.itertuples()])
    home = links[..., 0].argmax(axis=1)
    assert home.tolist() == [0, 1, 2, 0, 0]
    place = home, [0, 0, 0, 1, 2]
    noise_dbm = -174 + 10 * math.log10(20e6) + 7
    assert np.allclose(network.forward_snr_db[place], links[..., 0] + 30 - noise_dbm)
    assert np.allclose(network.reverse_snr_db[place], links[..., 0] + 20 - noise_dbm)
    assert np.allclose(network.angle_deg[place], links[..., 1])
    assert np.allclose(network.elevation_deg[place], links[..., 2])
    assert network.present.sum(axis=1).tolist() == [3, 1, 1]


def test_a_station_with_no_user_is_silent():
    rates = [evaluate(site(table), "RZF", draws=100) for table in (STATIONS, STATIONS.drop(2))]
    assert rates[0].user_rates == rates[1].user_rates


def test_the_table_may_name_a_users_station_in_any_case():
    network = site(users=USERS.assign(station=["", "", "EAST", None, ""]))
    assert network.layout.roster().stations == ["east", "west", "east", "east", "east"]
    with pytest.raises(ValueError, match="row 3: 'c' names the unknown station 'eats'.*'east'"):
        site(users=USERS.assign(station=["", "", "eats", "", ""]))


def test_the_users_table_follows_the_file_and_adds_up():
    weights = [1, 2, 3, 0.5, 1]
    network = site(users=USERS.assign(weight=weights))
    # Only the cell of three selects, but the table charges the other two users' weights as well.
    for name, extra in (("RZF", 0), ("ZF-Sch [users_served=2]", (2 + 3) / 200)):
        result = evaluate(network, name, draws=400)
        table = user_table(network, result)
        assert table.name.tolist() == list("abcde")
        assert table.station.tolist() == ["east", "west", "lamp", "east", "east"]
        assert table.net_rate @ weights == pytest.approx(result.net_rate - extra)
        assert np.allclose(table.mbps, 20 * table.net_rate) and (table.stderr > 0).all()
    assert result.selection_charge > 0


def test_one_users_effective_sinr_is_that_of_its_rate():
    cell = unequal(training=4)
    result = evaluate(cell, "ZF", draws=400)
    table = user_table(cell, result, bandwidth_mhz=5)
    assert np.allclose(25 / 30 * np.log2(1 + 10 ** (table.sinr_db / 10)), result.user_rates)
    assert table.forward_snr_db.tolist() == [0, 5, 10, 15]
    assert np.allclose(table.mbps, 5 * table.net_rate)
    with pytest.raises(ValueError, match="other users or frames"):
        user_table(replace(cell, coherence=40), result)


def test_a_user_with_no_rate_has_no_nan():
    cell = unequal(training=4, weights=[0, 1, 1, 1])
    table = user_table(cell, evaluate(cell, "Scheme-1", draws=100))
    assert table.sinr_db[0] == -np.inf and not table.isna().any(axis=None)


def test_a_grids_users_are_numbered():
    grid = Network.grid(cells=4, users=2, antennas=4, training=2)
    table = user_table(grid, evaluate(grid, "MR", draws=50))
    assert (table.name[3], table.station[3]) == ("cell 2 user 2", "cell 2")
    assert table.forward_snr_db[3] == grid.forward_snr_db[1, 1, 1]


def masts(count):
    places = 500 * np.exp(1j * np.pi / 3 * np.arange(count - 1))
    places = np.repeat([0, *places], 3)
    azimuths = [30, 150, 270] * count
    return pd.DataFrame({"x_m": places.real, "y_m": places.imag, "azimuth_deg": azimuths})


def test_near_stations_get_different_pilots():
    assert all(len(set(m)) == 3 for m in site(masts(7), reuse=3).layout.groups.reshape(7, 3))
    row = pd.DataFrame({"x_m": np.random.default_rng(0).permutation(9) * 400, "y_m": 100})
    groups = site(row, reuse=3).layout.groups[np.argsort(row.x_m)]
    assert all(len(set(groups[start : start + 3])) == 3 for start in range(7))


def test_a_site_survives_a_sweep_with_each_users_weight_and_speed():
    given = {"shadowing_db": 8, "weights": [1, 2, 3, 4, 5], "doppler": [0, 0.001, 0, 0.002, 0]}
    given["training"] = 15
    table = sweep(site(**given), "MR", reuse=[1, 3], drop=range(4), draws=50)
    for row in table.itertuples():
        alone = site(**given, reuse=row.reuse, seed=row.drop)
        assert row.net_rate == evaluate(alone, "MR", draws=50).net_rate
    assert len({site(**given, seed=n).forward_snr_db.shape for n in range(4)}) > 1
    assert over_drops(table).drops.tolist() == [4, 4]


def test_a_masts_sectors_share_their_shadowing():
    shadowed, plain = (site(shadowing_db=db).layout.every_link().gain_db for db in (8, 0))
    assert np.allclose((shadowed - plain)[:, 0], (shadowed - plain)[:, 1])
    assert not np.allclose((shadowed - plain)[:, 0], (shadowed - plain)[:, 3])


def test_a_users_precoder_meets_only_real_users():
    sizes = set()

    def spy(h_hat, scenario):
        sizes.add(h_hat.shape[-2])
        return h_hat.conj().mT

    evaluate(site(), Scheme(spy), draws=50)
    assert sizes == {1, 3}


@pytest.mark.filterwarnings("ignore:The median user")
@pytest.mark.parametrize(
    ("scale", "origin", "remedy"), [(1e-3, 0, "multiply them by 1000"), (1e-5, 48, "latitude")]
)
def test_other_units_get_a_warning(scale, origin, remedy):
    stations, users = (
        t.assign(x_m=origin + scale * t.x_m, y_m=origin + scale * t.y_m) for t in (STATIONS, USERS)
    )
    with pytest.warns(UserWarning, match=remedy):
        site(stations, users)


def crowd(count):
    x, y = np.random.default_rng(0).uniform(50, 200, (2, count))
    return pd.DataFrame({"x_m": x, "y_m": y / 10})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: site(users=USERS.assign(x_m=300, y_m=[200, 0, 1, 2, 3])), "row 1.*mast of 'lamp'"),
        (lambda: site(STATIONS.assign(pilot_group=0), reuse=2), "give one"),
        (lambda: site(users=USERS.assign(weight=1), weights=2), "give one"),
        (lambda: site(users=USERS.assign(weight=[1, 0, 1, 1, 1])), "'west' have a weight of zero"),
        (lambda: site(doppler=[0, 0.01]), "each of the table's 5 users"),
        (lambda: site(reuse=5), "more than the 4 stations"),
        (lambda: site(cell_m=100), "a site has no 'cell_m'"),
        (lambda: site(users=crowd(300)), "300 users join 'east'"),
        (lambda: site(users=crowd(5000)), "more than 4,096 rows"),
        (lambda: sweep(site(), "MR", drop=[0, 1]), "give shadowing_db"),
        (lambda: sweep(site(), "MR", cells=[4]), "needs a grid"),
    ],
)
def test_what_cannot_be_a_site_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
