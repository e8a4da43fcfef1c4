"""A site from above: its masts and sectors, and its users coloured by rate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Wedge
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from tddlib.extensions.networks.site import BEAMWIDTH_DEG, Site
from tddlib.extensions.networks.site.records import Stations, Users
from tddlib.maths.arrays import FloatArray, IntArray

MOST_NAMED = 40  # stations; more names would hide the map
LONGEST_NAME = 20  # characters
SECTOR_SIZE = 0.07  # of the map's longer side
LEAST_SIDE = 0.5  # likewise, so that a site along a road has room for its names
WEAKEST_NAMED = 5
NAME_STYLE: dict[str, Any] = {"fontsize": 9, "parse_math": False, "zorder": 5}
RED = "#a01515"
# Where a user's name may stand, in points from the user, nearest first.
OFFSETS = np.outer([10, 24, 40, 56], np.exp(1j * np.pi / 4 * np.array([2, 6, 0, 4, 1, 3, 5, 7])))


def weakest_users(mbps: FloatArray) -> IntArray:
    """Their rows in the users' table, the weakest first."""
    return np.argsort(mbps, kind="stable")[:WEAKEST_NAMED]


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
    _name_users(ax, site.user_table, weakest_users(mbps), places)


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
    ax.text(place.real, place.imag, _shortened(name), **_aligned(outward), **NAME_STYLE)


def _name_users(ax: Axes, users: Users, rows: IntArray, marked: np.ndarray) -> None:
    """Each name takes the nearest place that is on the map, and clear of other names and marks."""
    places = users.places[rows]
    ax.scatter(places.real, places.imag, s=120, facecolors="none", edgecolors=RED, zorder=4)
    ax.get_figure().draw_without_rendering()  # type: ignore[union-attr]
    marks = ax.transData.transform(np.column_stack([marked.real, marked.imag]))
    taken = [text.get_window_extent() for text in ax.texts]

    def put(label: Annotation, offset: complex) -> Bbox:
        label.set(position=(offset.real, offset.imag), **_aligned(offset / abs(offset)))
        label.get_window_extent()  # only this moves an annotation to its new place
        return Text.get_window_extent(label).padded(3)  # without its line

    def clashes(box: Bbox) -> tuple[int, int, bool]:
        outside = 4 - ax.bbox.count_contains(box.corners())
        return outside, box.count_overlaps(taken), box.padded(3).count_contains(marks) > 0

    for name, place in zip(users.names[rows], places, strict=True):
        label = ax.annotate(
            _shortened(str(name)),
            (place.real, place.imag),
            (0, 0),
            textcoords="offset points",
            arrowprops={"arrowstyle": "-", "color": RED, "linewidth": 0.6, "shrinkB": 5},
            color=RED,
            style="italic",
            in_layout=False,
            **NAME_STYLE,
        )
        taken.append(put(label, min(OFFSETS.ravel(), key=lambda at: clashes(put(label, at)))))


def _aligned(outward: complex) -> dict[str, Any]:
    return {
        "ha": "left" if outward.real > 0.3 else "right" if outward.real < -0.3 else "center",
        "va": "bottom" if outward.imag > 0.2 else "top" if outward.imag < -0.2 else "center",
    }


def _shortened(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
