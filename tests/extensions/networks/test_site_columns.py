"""What a site's columns mean, and that none is passed over in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from tddlib import Network, sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COMPASS = np.array([0, 120, 240])
MAST = pd.DataFrame({"name": ["N", "SE", "SW"], "x_m": 0, "y_m": 0})
SECTORS = MAST.assign(azimuth_deg=90 - COMPASS)
TOWARDS = np.radians([0, 10, 120, 130, 240, 250])
USERS = pd.DataFrame({"x_m": 200 * np.sin(TOWARDS), "y_m": 200 * np.cos(TOWARDS)})
PAIR = pd.DataFrame({"name": ["A", "B"], "x_m": [0, 400], "y_m": 0})
BETWEEN = pd.DataFrame({"x_m": [50, 220, 380], "y_m": 30})


def site(stations=SECTORS, users=USERS, **given):
    return Network.site(stations, users, **{"panel": (2, 2)} | given)


def test_one_notice_names_every_unused_column_of_both_tables():
    tables = SECTORS.assign(Owner="x", z_m=60, bearing_deg=5), USERS.assign(lat=1, panel=2)
    listed = "stations' 'Owner', 'z_m', 'bearing_deg'; the users' 'lat', 'panel'"
    with pytest.warns(UserWarning, match=listed) as said:
        assert site(*tables) == site()
    assert len(said) == 1 and said[0].filename == __file__
    ignored = {"owner": None} | dict.fromkeys(["bearing_deg", "lat", "panel"], "ignore")
    meant = site(*tables, columns=ignored | {"Z (m)": "height_m"})
    assert meant == site(SECTORS.assign(height_m=60))


def test_a_known_column_can_be_ignored():
    assert site(SECTORS.assign(station_dbm=3), columns={"station_dbm": "ignore"}) == site()


def test_one_label_may_mean_two_things():
    stations, users = SECTORS.rename(columns={"name": "Cell"}), USERS.assign(Cell="SE")
    columns = {"stations": {"Cell": "name"}, "users": {"Cell": "station"}}
    assert site(stations, users, columns=columns).layout.roster().stations == ["SE"] * 6


@pytest.mark.parametrize("label", ["bearing_deg", "Bearing (°)", "bearing"])
def test_a_bearing_is_clockwise_from_north(label):
    network = site(MAST.assign(**{label: COMPASS}))
    assert network == site() and network.layout.roster().stations[::2] == ["N", "SE", "SW"]


@pytest.mark.parametrize("label", ["Azimuth", "sector_az_deg", "Azimut", "direction"])
def test_a_direction_with_no_convention_is_refused_and_both_remedies_work(label):
    with pytest.raises(ValueError, match="clockwise from north.*bearing_deg.*anticl.*azimuth_deg"):
        site(MAST.assign(**{label: COMPASS}))
    assert site(MAST.assign(**{label: COMPASS}), columns={label: "bearing_deg"}) == site()
    assert site(MAST.assign(**{label: 90 - COMPASS}), columns={label: "azimuth_deg"}) == site()


@pytest.mark.parametrize("label", ["Azimuth (°)", "azimuth deg"])
def test_another_spelling_of_azimuth_keeps_its_result_with_a_warning(label):
    stations = MAST.assign(**{label: COMPASS})
    with pytest.warns(UserWarning, match="anticlockwise from east.*clockwise from north.*bearing"):
        assert site(stations) == site(MAST.assign(azimuth_deg=COMPASS))
    with warnings.catch_warnings(action="error"):
        assert site(stations, columns={label: "bearing_deg"}) == site()


def test_a_direction_under_any_other_name_gets_two_warnings():
    with pytest.warns(UserWarning) as said:
        site(MAST.assign(Richtung=COMPASS))
    unused, shared = (str(warning.message) for warning in said)
    assert "'Richtung'" in unused and "row 1: 'N' shares its place" in shared
    assert shared.endswith("rows 2, 3")


def test_feet_are_converted():
    metres = site(SECTORS.assign(height_m=[100 * 0.3048, 25, 25]))
    assert site(SECTORS.assign(**{"Height (ft)": [100, None, None]})) == metres
    assert site(SECTORS.assign(AGL_ft=[100, None, None]), columns={"AGL_ft": "height_ft"}) == metres


@pytest.mark.parametrize(
    "tables",
    [
        (PAIR.assign(x_m=[0, 0.4]), BETWEEN),
        (PAIR, BETWEEN / 1000 + 1),
        (PAIR, BETWEEN + 5e5),
        (PAIR.assign(x_m=[11.570, 11.575], y_m=48.1), BETWEEN),
    ],
)
def test_tables_on_different_scales_get_a_warning(tables):
    with pytest.warns(UserWarning) as said:
        site(*tables)
    assert "different scales" in str(said[0].message)


def test_a_stations_power_moves_its_forward_links_alone():
    users = BETWEEN.assign(station=["A", "B", "B"])
    plain, own = site(PAIR, users), site(PAIR.assign(station_dbm=[46, None]), users, station_dbm=24)
    real = plain.present
    assert np.allclose(own.forward_snr_db[real] - plain.forward_snr_db[real], [16, -6])
    assert np.array_equal(own.reverse_snr_db, plain.reverse_snr_db)


def test_users_join_the_station_that_they_receive_best():
    assert site(PAIR, BETWEEN).layout.roster().stations == ["A", "B", "B"]
    assert site(PAIR.assign(station_dbm=[40, 30]), BETWEEN).layout.roster().stations[1] == "A"


def test_a_silent_stations_power_goes_to_no_other():
    idle = pd.DataFrame({"name": ["idle"], "x_m": -900, "y_m": 0, "station_dbm": 10})
    pair = PAIR.assign(station_dbm=[40, 33])
    assert site(pd.concat([idle, pair]), BETWEEN) == site(pair, BETWEEN)


def test_the_sites_power_is_never_said_to_act_where_it_cannot():
    some, every = (PAIR.assign(station_dbm=[40, second]) for second in (None, 20))
    table = sweep(site(some, BETWEEN), "MR", station_dbm=[20, 40], draws=20)
    alone = sweep(site(every, BETWEEN), "MR", draws=20)
    assert table.net_rate[0] == alone.net_rate[0] != table.net_rate[1]
    assert "station_dbm" not in alone
    with pytest.warns(UserWarning, match="station_dbm has no effect"):
        site(every, BETWEEN, station_dbm=10)
    with pytest.raises(ValueError, match="sweeping station_dbm would have no effect"):
        sweep(site(every, BETWEEN), "MR", station_dbm=[20, 40])


def test_a_downtilt_turns_the_whole_panel():
    tilts = [25, -8, 0]
    links = site(SECTORS.assign(downtilt_deg=tilts)).layout.every_link()
    towards = np.column_stack([USERS.x_m, USERS.y_m, np.full(6, -23.5)])
    for station, angles in enumerate(zip(90 - COMPASS, tilts, strict=True)):
        ahead, left, up = Rotation.from_euler("ZY", angles, degrees=True).inv().apply(towards).T
        metres = np.linalg.norm(towards, axis=1)
        phi, theta = np.degrees([np.arctan2(left, ahead), np.arcsin(up / metres)])
        assert np.allclose(np.exp(1j * np.radians(links.azimuth_deg[:, station] - phi)), 1)
        assert np.allclose(links.elevation_deg[:, station], theta)
        element = 8 - np.minimum(12 * (phi**2 + theta**2) / 65**2, 30)
        assert np.allclose(links.gain_db[:, station], element - 35.3 - 37.6 * np.log10(metres))


def test_a_user_on_the_tilted_broadside_gets_the_peak_gain():
    network = site(SECTORS.assign(downtilt_deg=np.degrees(np.arctan2(23.5, 200))))
    path = -35.3 - 37.6 * np.log10(np.hypot(200, 23.5))
    assert network.layout.every_link().gain_db[0, 0] - path == pytest.approx(8)


def test_the_sites_hash_tells_a_power_from_a_tilt():
    tables = SECTORS, SECTORS.assign(station_dbm=9), SECTORS.assign(downtilt_deg=9)
    assert len({site(table).layout.columns()["site"] for table in tables}) == 3


@pytest.mark.parametrize(
    ("stations", "given", "message"),
    [
        (SECTORS.assign(Panel="8x8"), {}, "'Panel' is refused.*one number of antennas"),
        (SECTORS, {"panel": [(2, 2), (4, 4), (2, 2)]}, "one number of antennas"),
        (SECTORS.assign(AGL_ft=9), {}, "in feet.*'AGL_ft': 'height_ft'"),
        (SECTORS.assign(AGL_ft=9), {"columns": {"AGL_ft": "height_m"}}, "in feet"),
        (PAIR.assign(downtilt_deg=[0, 4]), {}, "row 2: only a sector"),
        (SECTORS.assign(station_dbm=200), {}, "row 1: station_dbm = '200' is not between"),
        (
            SECTORS.assign(station_dbm=[1, 70, 1]),
            {"path_loss_db": 0, "path_loss_exponent": 2},
            "dbm = 70",
        ),
        (SECTORS, {"columns": {"nome": "ignore"}}, "no column 'nome': did you mean 'name'"),
        (SECTORS, {"columns": {"users": {"name": "ignore"}}}, "the users have no column 'name'"),
        (SECTORS, {"columns": {"name": "heigth_m"}}, "did you mean 'height_m'"),
        (SECTORS, {"columns": ["name"]}, "columns must map"),
        (SECTORS.assign(b=1), {"columns": {"b": "bearing_deg"}}, "beside azimuth_deg"),
        (SECTORS.assign(id=1), {"columns": {"id": "name"}}, "two columns are called name"),
        (pd.DataFrame({"lat": [1], "lon": 2}), {}, "use one kind for both"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(stations, given, message):
    with pytest.raises(ValueError, match=message):
        site(stations, **given)
