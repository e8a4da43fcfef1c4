"""Whether a site's two tables fit each other, and look like metres."""

import warnings

import numpy as np

from tddlib.extensions.networks.site.csv_files import and_others
from tddlib.extensions.networks.site.records import Stations, Users
from tddlib.plumbing import checks

NEAR_M = 10  # a median user who is this close to a mast suggests other units
# By how many times two tables may differ in their distance from the origin, and in their width.
SIZES_APART, WIDTHS_APART = 50, 1000


def check_names(stations: Stations, users: Users) -> None:
    """Raise ValueError if a user must join a station that is not in the table."""
    unknown = (users.station != "") & ~users.naming(stations).any(axis=1)
    for user in np.flatnonzero(unknown)[:1]:
        wanted = str(users.station[user])
        raise ValueError(
            f"{_who(users, user)} names the unknown station {wanted!r}: "
            f"{checks.suggest(wanted, stations.names[:20].tolist())}"
        )


def check_places(stations: Stations, users: Users, closest_m: float) -> None:
    """Raise ValueError for a user who stands on a mast, unless the units are what is wrong."""
    apart = abs(users.places[:, None] - stations.places)
    nearest = apart.min(axis=1)
    on_mast = nearest == 0 if _other_units(stations, users) else nearest < closest_m
    for user in np.flatnonzero(on_mast)[:1]:
        mast = str(stations.names[apart[user].argmin()])
        raise ValueError(
            f"{_who(users, user)} stands on the mast of {mast!r}: it is {nearest[user]:.3g} m from "
            f"it along the ground, and closest_m = {closest_m:g}"
        )


def warn_of_units(stations: Stations, users: Users) -> None:
    """One warning, with the remedy, if the positions look like degrees or kilometres."""
    if finding := _other_units(stations, users):
        warnings.warn(finding, stacklevel=4)


def warn_of_shared_places(stations: Stations) -> None:
    """Of a station on another's mast that has no direction: it was probably meant as a sector."""
    sharing = (stations.places[:, None] == stations.places).sum(axis=1) > 1
    found = np.flatnonzero(sharing & ~stations.is_sector)
    for station in found[:1]:
        warnings.warn(
            f"stations: row {stations.rows[station]}: {str(stations.names[station])!r} shares its "
            "place with another station but has no direction, so it sends equally all round. If it "
            "is a sector, give its bearing_deg or azimuth_deg"
            + and_others(stations.rows[found].tolist()),
            stacklevel=3,
        )


def warn_of_scales(stations: Stations, users: Users) -> None:
    """Of two tables whose x_m and y_m seem to differ in their unit or their origin."""
    if stations.origin:
        return
    both = stations.places, users.places
    sizes = [np.median(abs(places[places != 0])) if places.any() else 0 for places in both]
    widths = [max(np.ptp(places.real), np.ptp(places.imag)) for places in both]
    for pair, most, words in (
        (sizes, SIZES_APART, "are typically {:.3g} m from the origin, and the users {:.3g} m"),
        (widths, WIDTHS_APART, "span {:.3g} m, and the users {:.3g} m"),
    ):
        if 0 < most * min(pair) < max(pair):
            warnings.warn(
                f"The two tables seem to be on different scales: the stations "
                f"{words.format(*pair)}. In both, x_m and y_m must be metres from one origin",
                stacklevel=3,
            )
            return


def _other_units(stations: Stations, users: Users) -> str:
    typical = np.median(abs(users.places[:, None] - stations.places).min(axis=1))
    if typical >= NEAR_M or stations.origin:
        return ""
    places = np.concatenate([stations.places, users.places])
    extent = max(np.ptp(places.real), np.ptp(places.imag))
    seen = f"x_m and y_m are read as metres, so the median user is {typical:.2g} m from a mast."
    on_earth = abs(places.view(np.float64)).max() <= 180
    if on_earth and typical < 0.2 and abs(places).min() > 3 * extent:
        return f"{seen} They look like degrees: if so, call the columns longitude and latitude"
    return f"{seen} If they are kilometres, multiply them by 1000"


def _who(users: Users, user: int) -> str:
    return f"users: row {users.rows[user]}: {str(users.names[user])!r}"
