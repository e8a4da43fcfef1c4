"""A random drop of users on a regular grid of square or hexagonal cells."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tddlib import scenario
from tddlib.extensions.networks import layout
from tddlib.extensions.networks.layout import MAX_CELLS, Drop, Layout, Roster
from tddlib.extensions.networks.tilings import TILINGS, Tiling
from tddlib.maths.arrays import IntArray
from tddlib.plumbing import checks
from tddlib.plumbing.settings import declare

SETTINGS = declare(
    layout.count("cells", "cells", symbol="L", limits=(1, MAX_CELLS)),
    scenario.SETTINGS["users"],
    layout.REUSE,
    layout.DROP,
    layout.amount("cell_m", "distance between stations", "m", limits=(5, 100_000)),
    *layout.LINK_BUDGET,
    layout.setting("shape", "cell shape"),
    layout.setting("wrap", "wrap-around"),
    layout.amount("height_m", "station height", "m", limits=(0, 1000)),
)
USUAL_CELLS = {"square": 16, "hexagon": 7}


@dataclass(frozen=True, kw_only=True)
class Grid(Layout):
    """Cells with a station at the centre of each. See `Layout` for the link budget.

    A user's shadowing is drawn again until its own station is its strongest.

    Attributes:
        cells, users: L, by default 16 squares or 7 hexagons; and K, in each.
        reuse: the number of pilot groups. For squares it is 1, 2 for a chequerboard, or a square
            tile such as 4. For hexagons it is 1 or L, and with no wrap also 3, 4 or 7.
        cell_m: the distance between neighbouring stations, which is a square's side.
        shape: "square" or "hexagon".
        wrap: join opposite edges, so that every cell has neighbours all round.
        height_m: of the stations, above the users.
    """

    if TYPE_CHECKING:
        cells: int = 0  # always an int once constructed
    else:
        cells: int | None = None
    users: int = 10
    reuse: int = 1
    cell_m: float = 250
    shape: str = "square"
    wrap: bool = True
    height_m: float = 0

    settings, noun = SETTINGS, "grid"

    def __post_init__(self) -> None:
        if not isinstance(self.shape, str) or self.shape not in TILINGS:
            raise ValueError(f"shape = {self.shape!r}: {checks.suggest(self.shape, TILINGS)}")
        object.__setattr__(self, "wrap", checks.flag("wrap", self.wrap))
        if self.cells is None:
            object.__setattr__(self, "cells", USUAL_CELLS[self.shape])
        super().__post_init__()
        self.tiling.check()
        self._check_reuse()
        if self.closest_m > self.cell_m / 2:
            raise ValueError(
                f"closest_m = {self.closest_m:g} is over half of cell_m = {self.cell_m:g}"
            )
        layout.check_size(self.cells, self.users, 1)

    def _check_reuse(self) -> None:
        if self.reuse not in (able := self.tiling.reuses()):
            unwrapped = TILINGS[self.shape](self.cells, wrap=False).reuses()
            raise ValueError(
                f"reuse = {self.reuse} does not tile {self.cells} {self.shape}s"
                + (" that wrap round" if self.wrap else "")
                + f": it must be one of {able}"
                + (", or else give wrap=False" if self.reuse in unwrapped else "")
            )

    @property
    def tiling(self) -> Tiling:
        """Its cells' geometry."""
        return TILINGS[self.shape](self.cells, self.wrap)

    @property
    def stations(self) -> np.ndarray:
        """Their places in metres, as complex numbers, shape (L,)."""
        return self.cell_m * self.tiling.stations

    @property
    def groups(self) -> IntArray:
        """Each cell's pilot group, shape (L,)."""
        return self.tiling.groups(self.reuse)

    def dropped(self) -> Drop:
        return dropped(self)

    def roster(self) -> Roster:
        return layout.numbered(self.cells, self.users)


def dropped(grid: Grid) -> Drop:
    """The grid's drop."""
    rng, count = np.random.default_rng(grid.drop), grid.cells * grid.users
    home = np.arange(count) // grid.users
    places = np.zeros(count, dtype=np.complex128)
    while (near := abs(places) < grid.closest_m).any():
        places[near] = grid.cell_m * grid.tiling.scatter(rng, near.sum())
    places += grid.stations[home]
    paths = places[:, None] - grid.stations
    if grid.wrap:
        paths = grid.tiling.nearest(paths, grid.cell_m)
    median = grid.median_gain_db(np.hypot(abs(paths), grid.height_m))
    gain, redraw = median.copy(), np.full(count, grid.shadowing_db > 0)
    while redraw.any():
        gain[redraw] = rng.normal(median[redraw], grid.shadowing_db)
        redraw = gain.argmax(axis=1) != home
    paths = paths.reshape(grid.cells, grid.users, grid.cells)
    elevation = np.degrees(np.arctan2(-grid.height_m, abs(paths))) if grid.height_m else None
    return Drop(
        places.reshape(paths.shape[:2]),
        gain.reshape(paths.shape),
        np.angle(paths, deg=True),
        elevation,
        grid.groups,
    )
