"""A site from above: its masts and sectors, and its users coloured by rate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Wedge

from tddlib.extensions.networks.site import BEAMWIDTH_DEG, Site
from tddlib.extensions.networks.site.records import Stations
from tddlib.maths.arrays import FloatArray

MOST_NAMED = 40  # stations; more names would hide the map
LONGEST_NAME = 20  # characters
SECTOR_SIZE = 0.07  # of the map's longer side
LEAST_SIDE = 0.5  # likewise, so that a site along a road has room for its names


def draw_site(ax: Axes, site: Site, mbps: FloatArray) -> None:
    """`mbps` has a rate for each row of the users' table."""
    stations, users = site.station_table, site.user_table.places
    places = np.concatenate([stations.places, users])
    extent = max(np.ptp(places.real), np.ptp(places.imag))
    links = np.array([users, stations.places[site.every_link().home]])
    ax.plot(links.real, links.imag, color="0.8", linewidth=0.7, zorder=1)
    _draw_stations(ax, stations, SECTOR_SIZE * extent)
    dots = ax.scatter(
        users.real, users.imag, c=mbps, cmap="viridis", vmin=0, edgecolors="k", lw=0.4, zorder=4
    )
    ax.figure.colorbar(dots, ax=ax, label="A user's net rate (Mbit/s)", shrink=0.8)
    for along, set_limits in ((places.real, ax.set_xlim), (places.imag, ax.set_ylim)):
        middle = (along.min() + along.max()) / 2
        half = max(np.ptp(along), LEAST_SIDE * extent) / 2 + 1.5 * SECTOR_SIZE * extent
        set_limits(middle - half, middle + half)
    ax.grid(False)
    ax.set(aspect=1, xlabel="x (m)", ylabel="y (m)")


def _draw_stations(ax: Axes, stations: Stations, radius: float) -> None:
    ax.plot(stations.places.real, stations.places.imag, "k^", markersize=7, zorder=3)
    for row, place in enumerate(stations.places):
        azimuth, sector = stations.azimuth_deg[row], stations.is_sector[row]
        if sector:
            edges = azimuth - BEAMWIDTH_DEG / 2, azimuth + BEAMWIDTH_DEG / 2
            ax.add_patch(Wedge((place.real, place.imag), radius, *edges, fc="#f6d9b8", ec="C1"))
        if len(stations) <= MOST_NAMED:
            offset = np.exp(1j * np.radians(azimuth)) if sector else -0.3j
            _draw_name(ax, str(stations.names[row]), place + 1.1 * radius * offset, offset)


def _draw_name(ax: Axes, name: str, place: complex, outward: complex) -> None:
    name = " ".join(name.split())
    ax.text(
        place.real,
        place.imag,
        name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…",
        ha="left" if outward.real > 0.3 else "right" if outward.real < -0.3 else "center",
        va="bottom" if outward.imag > 0.2 else "top" if outward.imag < -0.2 else "center",
        fontsize=9,
        parse_math=False,
        zorder=5,
    )
