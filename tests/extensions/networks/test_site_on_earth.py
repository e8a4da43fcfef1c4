"""Latitude and longitude, against geodesics that are integrated on the ellipsoid."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from tddlib import Network

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:The median user")

A, E2 = 6_378_137, 0.00669437999014


def travel(latitude, longitude, bearing, metres):
    """The latitude and longitude at which a geodesic ends."""

    def slope(_, state):
        lat, _, course = state
        w = 1 - E2 * np.sin(lat) ** 2
        east = np.sin(course) * np.sqrt(w) / (A * np.cos(lat))
        return np.cos(course) * w**1.5 / (A * (1 - E2)), east, east * np.sin(lat)

    start = np.radians([latitude, longitude, bearing])
    lat, lon, _ = np.degrees(solve_ivp(slope, (0, metres), start, rtol=1e-10, atol=1e-12).y[:, -1])
    return lat, (lon + 180) % 360 - 180


@pytest.mark.parametrize(
    "first", [(0, 0), (48.1, 11.6), (-16.8, 179.9), (78.2, -179.8), (89.7, 40)]
)
@pytest.mark.parametrize(("apart", "share", "degrees"), [(50e3, 1e-4, 0.005), (390e3, 1e-3, 0.05)])
def test_distances_and_bearings_are_those_of_geodesics(first, apart, share, degrees):
    rng = np.random.default_rng(0)
    masts = [first, travel(*first, 80, apart)]
    facing, own = rng.uniform(0, 360, 2), np.repeat([0, 1], 6)
    bearing, metres = rng.uniform(0, 360, 12), np.tile(np.geomspace(20, 50e3, 6), 2)
    users = [travel(*masts[m], b, d) for m, b, d in zip(own, bearing, metres, strict=True)]
    site = Network.site(
        pd.DataFrame(masts, columns=["lat", "lon"]).assign(bearing_deg=facing),
        pd.DataFrame(users, columns=["lat", "lon"]),
    ).layout
    found = abs(site.user_table.places - site.station_table.places[own])
    assert found == pytest.approx(metres, rel=share)
    assert abs(np.diff(site.station_table.places)) == pytest.approx(apart, rel=share)
    error = site.every_link().azimuth_deg[np.arange(12), own] - (facing[own] - bearing)
    assert abs((error + 180) % 360 - 180).max() < degrees


def site(labels=("latitude", "longitude"), user=(60.001, 10.002), **more):
    stations = pd.DataFrame([(60, 10), (60, 10.4)], columns=labels).assign(**more)
    return Network.site(stations, pd.DataFrame([user], columns=labels))


@pytest.mark.parametrize(
    "labels",
    [("Lat", "Long"), ("lat", "lng"), ("Latitude (°)", "Longitude (°)"), ("LAT_DD", "LON_DD")],
)
def test_the_usual_short_forms_are_read(labels):
    assert site(labels) == site()


def test_an_azimuth_is_from_the_stations_own_east():
    assert site(azimuth_deg=[30, -100]) == site(bearing_deg=[60, 190])


def test_a_place_far_from_the_rest_is_refused():
    with pytest.raises(ValueError, match="users: row 1: latitude 10.002.*250 km.*swapped"):
        site(user=(10.002, 60.001))
    with pytest.raises(ValueError, match="250 km"):  # straight below the origin
        site(user=(-60, -169.8))
