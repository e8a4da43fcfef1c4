"""Square and hexagonal cells. Places are complex numbers, with neighbouring stations 1 apart."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tddlib.maths.arrays import IntArray

SIXTH = np.exp(1j * np.pi / 3)  # of a turn


@dataclass(frozen=True)
class Tiling(ABC):
    """L cells, each with a station at its centre. `wrap` joins opposite edges of the whole."""

    cells: int
    wrap: bool

    @abstractmethod
    def check(self) -> None:
        """Raise ValueError if so many cells make no such pattern."""

    @property
    @abstractmethod
    def stations(self) -> np.ndarray:
        """Their places, (L,)."""

    @property
    @abstractmethod
    def corners(self) -> np.ndarray:
        """Of a cell, about its station, in order."""

    @abstractmethod
    def reuses(self) -> list[int]:
        """The numbers of pilot groups that make a regular pattern on it."""

    @abstractmethod
    def groups(self, reuse: int) -> IntArray:
        """Each cell's pilot group, (L,)."""

    @abstractmethod
    def scatter(self, rng: Generator, count: int) -> np.ndarray:
        """Uniform places in a cell, about its station, (count,)."""

    @abstractmethod
    def nearest(self, paths: np.ndarray, spacing: float) -> np.ndarray:
        """Each path, or a shorter one round the wrap, for stations that are `spacing` apart."""


class Squares(Tiling):
    """Numbered along the rows, from the south-west."""

    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2

    @property
    def side(self) -> int:
        """Cells along one edge."""
        return math.isqrt(self.cells)

    def check(self) -> None:
        if self.side**2 != self.cells:
            raise ValueError(f"cells = {self.cells}: a square grid has 1, 4, 9, 16, ... cells")

    @property
    def stations(self) -> np.ndarray:
        row, column = np.divmod(np.arange(self.cells), self.side)
        return column + 0.5 + 1j * (row + 0.5)

    def reuses(self) -> list[int]:
        def fits(period: int) -> bool:
            return period <= self.side and not (self.wrap and self.side % period)

        tiles = [n * n for n in range(1, self.side + 1) if fits(n)]
        return sorted([*tiles, 2] if fits(2) else tiles)

    def groups(self, reuse: int) -> IntArray:
        (row, column), tile = np.divmod(np.arange(self.cells), self.side), math.isqrt(reuse)
        return (row + column) % 2 if reuse == 2 else row % tile * tile + column % tile

    def scatter(self, rng: Generator, count: int) -> np.ndarray:
        return (rng.random((count, 2)) - 0.5) @ [1, 1j]

    def nearest(self, paths: np.ndarray, spacing: float) -> np.ndarray:
        width = self.side * spacing
        return ((paths.view(np.float64) + width / 2) % width - width / 2).view(np.complex128)


class Hexagons(Tiling):
    """Rings about a central cell. They are numbered ring by ring, anticlockwise from the east."""

    corners = np.exp(1j * np.pi * (np.arange(6) / 3 + 1 / 6)) / np.sqrt(3)

    @property
    def rings(self) -> int:
        """L = 3 n (n + 1) + 1, for n rings."""
        return math.isqrt(self.cells // 3)

    def check(self) -> None:
        if 3 * self.rings * (self.rings + 1) + 1 != self.cells:
            raise ValueError(f"cells = {self.cells}: a hexagonal grid has 1, 7, 19, 37, ... cells")

    @property
    def _steps(self) -> tuple[IntArray, IntArray]:
        """Each station is at q + r × SIXTH. These are q and r, each (L,)."""
        q, r = np.indices((2 * self.rings + 1,) * 2).reshape(2, -1) - self.rings
        ring = np.max(np.abs([q, r, q + r]), axis=0)
        order = np.lexsort((np.angle(q + r * SIXTH) % (2 * np.pi), ring))[: self.cells]
        return q[order], r[order]

    @property
    def stations(self) -> np.ndarray:
        q, r = self._steps
        return q + r * SIXTH

    def reuses(self) -> list[int]:
        # With the wrap, only one group for all or one for each is offered: 7 and 19 are prime.
        patterns = [] if self.wrap or self.cells == 1 else [3, 4, 7]
        return sorted({1, *patterns, self.cells})

    def groups(self, reuse: int) -> IntArray:
        q, r = self._steps
        patterns = {1: 0 * q, 3: (q - r) % 3, 4: q % 2 + 2 * (r % 2), 7: (q + 3 * r) % 7}
        return np.arange(self.cells) if reuse == self.cells else patterns[reuse]

    def scatter(self, rng: Generator, count: int) -> np.ndarray:
        # A hexagon is three rhombuses, each spanned by two corners a third of a turn apart.
        which, along, across = rng.random((count, 3)).T
        first = 2 * (3 * which).astype(int)
        return along * self.corners[first] + across * self.corners[(first + 2) % 6]

    def nearest(self, paths: np.ndarray, spacing: float) -> np.ndarray:
        shift, shortest = spacing * (2 * self.rings + 1 - self.rings * SIXTH), paths
        for turn in range(6):  # the six copies of the whole that surround it
            other = paths - shift * SIXTH**turn
            shortest = np.where(abs(other) < abs(shortest), other, shortest)
        return shortest


TILINGS: dict[str, type[Tiling]] = {"square": Squares, "hexagon": Hexagons}
