"""Ours: one station of a network, with its links to every user and its contaminated estimates.

Users who share a pilot reach the station as one signal y, of covariance Q = I + Σ ρ^r τ^r R. Each
one's linear MMSE estimate is y Q⁻¹ R √(ρ^r τ^r), so one draw for each pilot gives them all.

A line array's covariances are Hermitian and Toeplitz. The basis B = (I + jJ) / √2, where J reverses
the antennas, makes them all real, which halves the work. Drawn blocks are in that basis. With
independent fading, each covariance is a 1 × 1 matrix that stands for a multiple of I.
"""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from tddlib.arrays import ComplexArray, FloatArray, IntArray, total_power
from tddlib.channels.fading import Drawn, Fading, Memory, aged_error
from tddlib.channels.scattering import line_lags
from tddlib.streams import rayleigh

BATCH_DIVISOR = 24  # batches this much larger than usual pay for reading all the links' matrices


class Links(NamedTuple):
    """A station's links to the U = L·K users, cell by cell."""

    antennas: int
    own: slice
    pilot_snr: FloatArray  # ρ^r τ^r, (U,)
    group: IntArray  # each cell's pilot group, numbered from 0, (L,)
    angle: FloatArray | None  # radians, (U,); None for independent fading
    spread: FloatArray  # radians, (U,)

    def covariances(self) -> FloatArray:
        """R in the real basis, shape (U, M, M)."""
        if self.angle is None:
            return np.ones((len(self.pilot_snr), 1, 1))
        lags = line_lags(self.antennas, self.angle, self.spread)
        lags = np.concatenate([lags[:, :0:-1].conj(), lags], axis=1)
        real, imaginary = (
            sliding_window_view(part.copy(), self.antennas, axis=1)
            for part in (lags.real, lags.imag)
        )
        return real[:, ::-1] + imaginary

    def on_antennas(self, matrices: FloatArray) -> ComplexArray:
        """B X B† for matrices X, (n, M, M), in the real basis."""
        full = matrices * np.eye(self.antennas) if self.angle is None else matrices
        return _turn(_turn(full, -1, -1), -2, 1)


class Station(Fading):
    """`draw`, `errors` and `leak` are for all U users. The rest is for the station's own K."""

    circular = True

    def __init__(self, links: Links, memory: Memory = 1.0, now: "Station | None" = None) -> None:
        super().__init__(links.antennas, links.pilot_snr, memory)
        self.links, self.own, self._now = links, links.own, now
        self.white = links.angle is None
        self.entries = len(links.pilot_snr) * links.antennas // BATCH_DIVISOR + 1
        self.shape = links.own.stop - links.own.start, links.antennas

    def aged(self, memory: Memory) -> Fading:
        return Station(self.links, memory, self)

    @cached_property
    def _solved(self) -> tuple[FloatArray, FloatArray]:
        """W, (L, K, M, M), which turns a whitened y into an estimate; and C, (U, M, M)."""
        covariances, group = self.links.covariances(), self.links.group
        if self._now:
            filters, errors = self._now._solved
            return filters, aged_error(errors, covariances, self.memory[:, None, None])
        by_cell = covariances.reshape(len(group), -1, *covariances.shape[1:])
        snr = self.pilot_snr.reshape(len(group), -1)
        members = group == np.arange(group.max() + 1)[:, None]
        shares = (members[..., None] * snr).transpose(2, 0, 1)
        heard = shares @ by_cell.reshape(*snr.shape, -1).swapaxes(0, 1)
        heard = heard.swapaxes(0, 1).reshape(-1, *by_cell.shape[1:]) + np.eye(by_cell.shape[-1])
        whiten, filters = np.linalg.inv(np.linalg.cholesky(heard)), np.empty_like(by_cell)
        for cell, own in enumerate(filters):
            np.matmul(
                whiten[group[cell]] * np.sqrt(snr[cell, :, None, None]), by_cell[cell], out=own
            )
            by_cell[cell] -= own.mT @ own
        return filters, covariances

    @cached_property
    def error_variance(self) -> FloatArray:  # type: ignore[override]
        return np.diagonal(self._solved[1][self.own], axis1=1, axis2=2).mean(axis=1)

    @cached_property
    def estimate_variance(self) -> FloatArray:  # type: ignore[override]
        own = self._solved[0][self.own.start // self.shape[0]]
        return self.memory[self.own] ** 2 * (own**2).sum(axis=(1, 2)) / own.shape[-1]

    @property
    def error_covariance(self) -> ComplexArray:
        return self.links.on_antennas(self._solved[1][self.own])

    def uplink_error(self) -> np.ndarray:
        total = np.tensordot(self.pilot_snr, self._solved[1], 1)
        return total * np.eye(self.shape[1]) if self.white else total

    def draw(self, rng: Generator, count: int, scored: bool) -> Drawn:
        pilots = rayleigh(rng, count, self.links.group.max() + 1, *self.shape)
        return Drawn(_coloured(pilots, self.links.group, self._solved[0]))

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        everyone = self.draw(rng, int(np.prod(shape)), False).estimate
        return self.shown(everyone).reshape(*shape, *self.shape)

    def errors(self, rng: Generator, *shape: int) -> ComplexArray:
        # Errors on one pilot are correlated, but a user's rate depends on its own alone.
        cells = len(self.links.group)
        white = rayleigh(rng, int(np.prod(shape)), cells, *self.shape)
        return _coloured(white, np.arange(cells), self._roots).reshape(*shape, -1, self.shape[1])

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
        sent = parts @ parts.mT.copy()  # the real part of AA†
        return np.maximum(sent.reshape(len(sent), -1).take(lower, axis=1) @ errors.T, 0)

    @cached_property
    def _triangles(self) -> tuple[IntArray, FloatArray]:
        """The places of a lower triangle, and each C there, with the upper one folded in."""
        errors, size = self._solved[1], self.shape[1]
        lower = np.flatnonzero(np.tri(size))
        return lower, errors.reshape(len(errors), -1).take(lower, axis=1) * (2 - np.eye(size)).flat[
            lower
        ]

    def shown(self, estimate: ComplexArray) -> ComplexArray:
        return _turn(estimate[..., self.own, :], -1, -1)

    def sent(self, precoder: ComplexArray) -> ComplexArray:
        return _turn(precoder, -2, -1)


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
    for cell, own in enumerate(matrices):
        product = (parts[source[cell]] @ own).swapaxes(0, 1)
        rows[:, cell].real, rows[:, cell].imag = product[:count], product[count:]
    return rows.reshape(count, -1, antennas)
