"""Latitude and longitude on WGS 84, as metres on the plane that touches the Earth at a site.

A place is longitude + j·latitude, in degrees. Working with vectors from the Earth's centre makes
the date line and the poles like anywhere else.
"""

import numpy as np

from tddlib.maths.arrays import FloatArray

EQUATOR_M, FLATTENING = 6_378_137.0, 1 / 298.257223563
REACH_M = 250_000  # at this distance from its origin, the plane shortens a length by 0.08%

Origin = tuple[float, float]  # latitude and longitude


def middle(places: np.ndarray) -> Origin:
    """A point amid these places, which one stray among many does not move far."""
    x, y, z = np.median(_axes(places)[2], axis=0)
    return float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))


def offsets(places: np.ndarray, origin: Origin) -> FloatArray:
    """Metres east, north and up from the origin, (n, 3)."""
    centre = np.array([complex(*origin[::-1])])
    return (_from_centre(places) - _from_centre(centre)) @ _axes(centre)[:, 0].T


def on_plane_deg(azimuth_deg: FloatArray, places: np.ndarray, origin: Origin) -> FloatArray:
    """Directions anticlockwise from each place's own east, as angles from the plane's x axis."""
    east, north, _ = _axes(places)
    angle = np.radians(azimuth_deg)[:, None]
    facing = np.cos(angle) * east + np.sin(angle) * north
    x, y, _ = _axes(np.array(complex(*origin[::-1]))) @ facing.T
    return np.degrees(np.arctan2(y, x))


def _axes(places: np.ndarray) -> FloatArray:
    """The unit vectors east, north and up at each place, (3, ..., 3)."""
    lon, lat = np.radians(places.real), np.radians(places.imag)
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return np.array([east, np.cross(up, east), up])


def _from_centre(places: np.ndarray) -> FloatArray:
    """In metres, on the ellipsoid, (n, 3)."""
    up, squashed = _axes(places)[2], (1 - FLATTENING) ** 2
    radius = EQUATOR_M / np.sqrt(1 - (1 - squashed) * up[:, 2:] ** 2)
    return radius * up * [1, 1, squashed]
