"""One station of a network, with its links to every user and its contaminated estimates.

Users who share a pilot reach the station as one signal y, of covariance Q = I + Σ ρ^r τ^r R. Each
one's linear MMSE estimate is y Q⁻¹ R √(ρ^r τ^r), so one draw for each pilot gives them all.

Reversing the antennas of a line or a panel conjugates its covariances. So the basis
B = (I + jJ) / √2, where J reverses them, makes them all real, which halves the work. Drawn blocks
are in that basis. With independent fading, each covariance is a 1 × 1 matrix that stands for a
multiple of I.
"""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from tddlib.extensions.ageing import Ageing, Memory, aged_error
from tddlib.extensions.correlated.panel import Panel, lag_places, panel_lags
from tddlib.extensions.correlated.scattering import line_lags
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray, total_power
from tddlib.plumbing.streams import batch_slices, rayleigh
from tddlib.precoders.scaling import Beams

BATCH_DIVISOR = 24  # batches this much larger than usual pay for reading all the links' matrices


class Links(NamedTuple):
    """A station's links to the U = L·K users, cell by cell."""

    antennas: int
    cell_users: slice  # the K users of its cell
    served: IntArray  # those of them who are present
    pilot_snr: FloatArray  # ρ^r τ^r, (U,)
    group: IntArray  # each cell's pilot group, numbered from 0, (L,)
    angle: FloatArray | None  # radians, (U,); None for independent fading
    spread: FloatArray  # radians, (U,)
    panel: Panel | None = None  # None for a line whose users are all on the horizon
    elevation: FloatArray | None = None  # radians, (U,), with a panel
    elevation_spread: float = 0.0

    def covariances(self) -> FloatArray:
        """R in the real basis, shape (U, M, M)."""
        if self.angle is None:
            return np.ones((len(self.pilot_snr), 1, 1))
        if self.panel and self.elevation is not None:
            spreads = np.column_stack(
                [self.spread, np.full_like(self.spread, self.elevation_spread)]
            )
            lags = panel_lags(self.panel, self.angle, self.elevation, spreads)
            places = lag_places(self.panel)
            return lags.real.take(places, axis=1) + lags.imag.take(places[::-1], axis=1)
        lags = line_lags(self.antennas, self.angle, self.spread)
        lags = np.concatenate([lags[:, :0:-1].conj(), lags], axis=1)
        real, imaginary = (
            sliding_window_view(part.copy(), self.antennas, axis=1)
            for part in (lags.real, lags.imag)
        )
        return real[:, ::-1] + imaginary

    def all_columns(self, precoder: ComplexArray) -> ComplexArray:
        """Beams for the users who are present, with a zero column for each other: (n, M, K)."""
        users = self.cell_users.stop - self.cell_users.start
        if len(self.served) == users:
            return precoder
        columns = np.zeros((*precoder.shape[:-1], users), dtype=precoder.dtype)
        columns[..., self.served - self.cell_users.start] = precoder
        return columns

    def on_antennas(self, matrices: FloatArray) -> ComplexArray:
        """B X B† for matrices X, (n, M, M), in the real basis."""
        full = matrices * np.eye(self.antennas) if self.angle is None else matrices
        return _turn(_turn(full, -1, -1), -2, 1)


class Station(Ageing):
    """The fading of all U users at one station, in the real basis."""

    circular = True

    def __init__(self, links: Links, memory: Memory = 1.0, now: "Station | None" = None) -> None:
        self.links, self._now, self.white = links, now, links.angle is None
        self.memory: FloatArray = np.full(len(links.pilot_snr), memory)
        self._cell_shape = links.cell_users.stop - links.cell_users.start, links.antennas

    def aged(self, memory: Memory) -> "Station":
        return Station(self.links, memory, self)

    def batch_sizes(self, draws: int) -> list[int]:
        """The batches of `draws` blocks."""
        entries = len(self.memory) * max(self._cell_shape) // BATCH_DIVISOR + 1
        return [some.stop - some.start for some in batch_slices(draws, entries)]

    @cached_property
    def _solved(self) -> tuple[FloatArray, FloatArray]:
        """W, (L, K, M, M), which turns a whitened y into an estimate; and C, (U, M, M)."""
        covariances, group = self.links.covariances(), self.links.group
        if self._now:
            filters, errors = self._now._solved
            return filters, aged_error(errors, covariances, self.memory[:, None, None])
        by_cell = covariances.reshape(len(group), -1, *covariances.shape[1:])
        snr = self.links.pilot_snr.reshape(len(group), -1)
        whiten, filters = np.linalg.inv(self._pilot_factors(by_cell)), np.empty_like(by_cell)
        for cell, cell_filters in enumerate(filters):
            np.matmul(
                whiten[group[cell]] * np.sqrt(snr[cell, :, None, None]),
                by_cell[cell],
                out=cell_filters,
            )
            by_cell[cell] -= cell_filters.mT @ cell_filters
        return filters, covariances

    def _pilot_factors(self, by_cell: FloatArray) -> FloatArray:
        """The Cholesky factor of each pilot's Q, (groups, K, M, M), from R, (L, K, M, M)."""
        group, snr = self.links.group, self.links.pilot_snr.reshape(by_cell.shape[:2])
        members = group == np.arange(group.max() + 1)[:, None]
        shares = (members[..., None] * snr).transpose(2, 0, 1)
        users = shares @ by_cell.reshape(*snr.shape, -1).swapaxes(0, 1)
        noise = np.eye(by_cell.shape[-1])
        return np.linalg.cholesky(users.swapaxes(0, 1).reshape(-1, *by_cell.shape[1:]) + noise)

    @cached_property
    def _pilot_roots(self) -> FloatArray:
        """What turns a whitened y back into y, (groups, K, M, M)."""
        return self._pilot_factors(self.links.covariances().reshape(self._solved[0].shape)).mT

    @cached_property
    def error_variance(self) -> FloatArray:  # type: ignore[override]
        return np.diagonal(self._solved[1], axis1=1, axis2=2).mean(axis=1)

    @cached_property
    def estimate_variance(self) -> FloatArray:  # type: ignore[override]
        filters = self._solved[0]
        held = np.einsum("lkij,lkij->lk", filters, filters).ravel() / filters.shape[-1]
        return self.memory**2 * held

    @property
    def error_covariance(self) -> np.ndarray:
        return self._solved[1]

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        return self._estimates(self._whitened(rng, shape), shape)

    def observations(self, rng: Generator, *shape: int) -> tuple[ComplexArray, ComplexArray]:
        """A user's observation is y / √(ρ^r τ^r), so it also holds all who share its pilot."""
        whitened, links = self._whitened(rng, shape), self.links
        by_group = _coloured(whitened, np.arange(whitened.shape[1]), self._pilot_roots)
        estimate = self._estimates(whitened, shape)
        y = by_group.reshape(whitened.shape)[:, links.group].reshape(estimate.shape)
        return estimate, y / np.sqrt(links.pilot_snr)[:, None]

    def _whitened(self, rng: Generator, shape: tuple[int, ...]) -> ComplexArray:
        """Each pilot's y, whitened: (n, groups, K, M)."""
        return rayleigh(rng, int(np.prod(shape)), self.links.group.max() + 1, *self._cell_shape)

    def _estimates(self, whitened: ComplexArray, shape: tuple[int, ...]) -> ComplexArray:
        rows = _coloured(whitened, self.links.group, self._solved[0])
        return rows.reshape(*shape, -1, self.links.antennas)

    def scale_antennas(self, precoder: ComplexArray, factors: ComplexArray) -> ComplexArray:
        return _turn(factors[..., None] * _turn(precoder, -2, 1), -2, -1)

    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        # Errors on one pilot are correlated, but a user's rate depends on its own alone.
        cells = np.arange(len(self.links.group))
        white = rayleigh(rng, int(np.prod(shape)), len(cells), *self._cell_shape)
        return _coloured(white, cells, self._roots).reshape(*shape, -1, self.links.antennas)

    @cached_property
    def _roots(self) -> FloatArray:
        filters, errors = self._solved
        with suppress(np.linalg.LinAlgError):
            floor = 1e-12 * np.eye(errors.shape[-1])
            return np.linalg.cholesky(errors + floor, upper=True).reshape(filters.shape)
        # At the highest SNRs, rounding leaves C indefinite.
        values, vectors = np.linalg.eigh(errors)
        return (vectors * np.sqrt(values.clip(0))[:, None] @ vectors.mT).reshape(filters.shape)

    def leak(self, precoder: ComplexArray) -> FloatArray:
        if self.white:
            return total_power(precoder)[:, None] * self._solved[1].ravel()
        parts, (lower, errors) = np.ascontiguousarray(precoder).view(np.float64), self._triangles
        leaks = []
        for some in batch_slices(len(parts), len(lower) // BATCH_DIVISOR + 1):
            sent = parts[some] @ parts[some].mT.copy()  # the real part of AA†
            leaks.append(sent.reshape(len(sent), -1).take(lower, axis=1) @ errors.T)
        return np.maximum(np.concatenate(leaks), 0)

    @cached_property
    def _triangles(self) -> tuple[IntArray, FloatArray]:
        """The places of a lower triangle, and each C there, with the upper one folded in."""
        errors, size = self._solved[1], self.links.antennas
        lower = np.flatnonzero(np.tri(size))
        folds = (2 - np.eye(size)).flat[lower]
        return lower, errors.reshape(len(errors), -1).take(lower, axis=1) * folds


class OwnCell(Ageing):
    """What a precoder knows of that: the users whom it serves, on the antennas."""

    circular = True

    def __init__(self, station: Station) -> None:
        self.station, self.served = station, station.links.served
        self.white, self.memory = station.white, station.memory[self.served]

    def for_station(self, beams: Beams) -> Beams:
        """Beams for a cell, as beams for its station."""
        links = self.station.links  # the station itself is too large to keep

        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            precoder, unconverged = beams(_own_rows(estimate, links.served), rng)
            return links.all_columns(_turn(precoder, -2, -1)), unconverged

        return precode

    def aged(self, memory: Memory) -> Ageing:
        everyone = np.ones_like(self.station.memory)
        everyone[self.served] = memory
        return OwnCell(self.station.aged(everyone))

    @property
    def error_variance(self) -> FloatArray:  # type: ignore[override]
        return self.station.error_variance[self.served]

    @property
    def estimate_variance(self) -> FloatArray:  # type: ignore[override]
        return self.station.estimate_variance[self.served]

    @cached_property
    def error_covariance(self) -> ComplexArray:
        return self.station.links.on_antennas(self.station.error_covariance[self.served])

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        return _own_rows(self.station.estimates(rng, *shape), self.served)

    def observations(self, rng: Generator, *shape: int) -> tuple[ComplexArray, ComplexArray]:
        estimate, observed = self.station.observations(rng, *shape)
        return _own_rows(estimate, self.served), _own_rows(observed, self.served)

    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        return _own_rows(self.station.errors(rng, *shape), self.served)


def _own_rows(rows: ComplexArray, served: IntArray) -> ComplexArray:
    return _turn(rows.take(served, axis=-2), -1, -1)


def _turn(values: np.ndarray, axis: int, sign: int) -> ComplexArray:
    """Apply B (`sign` +1) or B† (−1) along an axis."""
    return (values + sign * 1j * np.flip(values, axis)) * np.sqrt(0.5)


def _coloured(white: ComplexArray, source: IntArray, matrices: FloatArray) -> ComplexArray:
    """Rows (n, ., K, M) times real matrices (L, K, M, M), as (n, U, M). Cell l has source[l]."""
    count, _, users, antennas = white.shape
    if matrices.shape[-1] == 1:
        return (white[:, source] * matrices[..., 0]).reshape(count, -1, antennas)
    parts = np.concatenate([white.real, white.imag]).transpose(1, 2, 0, 3).copy()
    rows = np.empty((count, len(source), users, antennas), dtype=np.complex128)
    for cell, cell_matrices in enumerate(matrices):
        product = (parts[source[cell]] @ cell_matrices).swapaxes(0, 1)
        rows[:, cell].real, rows[:, cell].imag = product[:count], product[count:]
    return rows.reshape(count, -1, antennas)
