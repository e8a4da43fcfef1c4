"""An upright planar panel at half a wavelength. Antenna row × columns + column is at that place.

Its response is exp(jπ(column · sin φ cos θ + row · sin θ)), at the azimuth φ and the elevation θ
from its broadside. So a covariance depends only on the rows and columns between two antennas.
"""

import numpy as np

from tddlib.extensions.correlated.quadrature import gaussian_nodes
from tddlib.maths.arrays import ComplexArray, FloatArray
from tddlib.plumbing import checks
from tddlib.plumbing.settings import Setting
from tddlib.plumbing.streams import batch_slices

Panel = tuple[int, int]  # rows and columns


class PanelSetting(Setting):
    """Two whole numbers, or None for a line."""

    def check(self, value: object) -> Panel | None:
        if value is None:
            return None
        sizes = None if isinstance(value, str) else checks.numbers("panel", value, -np.inf, np.inf)
        if not isinstance(sizes, tuple) or len(sizes) != 2:
            raise ValueError(f"panel = {value!r}: must be (rows, columns), such as (4, 8)")
        rows, columns = (checks.whole("panel", size, 1, checks.MAX_ANTENNAS) for size in sizes)
        return rows, columns


PANEL = PanelSetting(
    "panel", "panel", home="channel", needs="a Scattering channel or a Network", absent="none"
)


def check_antennas(panel: Panel | None, antennas: int) -> None:
    """Raise ValueError unless a panel has that many antennas."""
    if panel and panel[0] * panel[1] != antennas:
        raise ValueError(
            f"antennas = {antennas}, but panel = {panel} has {panel[0] * panel[1]}. To change a "
            "panel's size, change `panel`, and make any `antennas` beside it agree"
        )


def panel_covariances(
    panel: Panel, azimuth: FloatArray, elevation: FloatArray, spreads: FloatArray
) -> ComplexArray:
    """E[a†a] for n links, (n, M, M). Angles are in radians, (n,); `spreads` has both, (n, 2)."""
    return panel_lags(panel, azimuth, elevation, spreads).take(lag_places(panel), axis=1)


def lag_places(panel: Panel) -> np.ndarray:
    """Where in `panel_lags` each entry of a covariance is, (M, M)."""
    rows, columns = panel
    row, column = np.divmod(np.arange(rows * columns), columns)
    place = row * (2 * columns - 1) + column
    return place - place[:, None] + place[-1]


def panel_lags(
    panel: Panel, azimuth: FloatArray, elevation: FloatArray, spreads: FloatArray
) -> ComplexArray:
    """The covariance at each offset in rows and in columns, (n, (2 rows − 1)(2 columns − 1))."""
    rows, columns = panel
    half = np.empty((len(azimuth), 2 * rows - 1, columns), dtype=np.complex128)
    for across, up in np.unique(spreads, axis=0):
        links = np.flatnonzero((spreads == (across, up)).all(axis=1))
        turns, turn_weights = gaussian_nodes(across, np.pi * (columns - 1))
        tilts, tilt_weights = gaussian_nodes(up, np.pi * np.hypot(rows - 1, columns - 1))
        for some in batch_slices(len(links), len(turns) * len(tilts)):
            phi, theta = azimuth[links[some], None] + turns, elevation[links[some], None] + tilts
            by_column = _over_azimuth(columns, phi, theta, turn_weights)
            by_row = np.exp(
                1j * np.pi * np.arange(1 - rows, rows)[:, None] * np.sin(theta)[:, None]
            )
            half[links[some]] = by_row * tilt_weights @ by_column
    mirrored = half[:, ::-1, :0:-1].conj()  # the opposite offset has the conjugate
    return np.concatenate([mirrored, half], axis=2).reshape(len(half), -1)


def _over_azimuth(
    columns: int, phi: FloatArray, theta: FloatArray, weights: FloatArray
) -> ComplexArray:
    """The mean over φ of exp(jπ c sin φ cos θ), for each θ and each c: (n, θ's nodes, columns)."""
    step = np.exp(1j * np.pi * np.cos(theta)[:, :, None] * np.sin(phi)[:, None])
    waves = np.broadcast_to(weights, step.shape).astype(np.complex128)
    means = np.empty((*theta.shape, columns), dtype=np.complex128)
    for column in range(columns):  # a product is far cheaper than an exponential
        means[..., column] = waves.sum(axis=-1)
        waves *= step
    return means
