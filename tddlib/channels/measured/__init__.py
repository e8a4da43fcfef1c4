"""Stored channels. The base station learns from half of them, and the rest are scored."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from tddlib import checks
from tddlib.arrays import ComplexArray, FloatArray, IntArray, fingerprint, hermitian, squared
from tddlib.channels.correlated import ByContent
from tddlib.channels.fading import Drawn, Fading, Gaussian, Prior, check_size, prior_of
from tddlib.channels.measured import files, layout
from tddlib.streams import rayleigh

CHUNKS = 24  # in each half. Neighbouring rows are alike, so a chunk counts as one observation.
FEWEST_UNITS = 16
FIT_REUSE = 8  # times that a fit may meet each stored draw; more would teach it the rows


class Half:
    """Every second chunk of the stored rows."""

    def __init__(self, rows: layout.Rows, side: int) -> None:
        units = rows.unit[-1] + 1
        self.chunks = int(min(CHUNKS, units // 2))
        chunk = np.arange(units) * 2 * self.chunks // units
        mine = chunk % 2 == side
        self.rows, self.chunk = rows, chunk[mine] // 2
        self.count = np.bincount(rows.unit)[mine]
        self.start = np.searchsorted(rows.unit, np.flatnonzero(mine))

    def values(self, parity: int) -> ComplexArray:
        """The rows of the even or the odd chunks, shape (K or 1, rows, M)."""
        units = self.rows.unit[self.start[self.chunk % 2 == parity]]
        return self.rows.values[np.isin(self.rows.unit, units)].swapaxes(0, 1)

    def deal(self, rng: Generator, users: int) -> tuple[ComplexArray, IntArray]:
        """One block: H, (K, M), and each row's chunk, (K,)."""
        if not self.rows.pool:
            unit = rng.integers(len(self.start))
            return self.rows.values[self.start[unit]], np.full(users, self.chunk[unit])
        units = rng.choice(len(self.start), users, replace=False)
        rows = self.start[units] + (rng.random(users) * self.count[units]).astype(int)
        return self.rows.values[rows, 0], self.chunk[units]


class Measured(ByContent):
    """Channels from a file or an array. Print it to see what was done with the data.

    Args:
        source: a .npy, .npz, .mat, HDF5 or NetCDF file, or an array.
        variable: the array's name in the file, or the names of its real and imaginary parts.
        axes: for each axis "antenna", "user", "draw" or "position"; repeated names merge.
            Positions are a pool, dealt out to K distinct users in each block. An axis named
            "complex" holds the real and imaginary parts.
        scale: "each" gives each user or position unit mean power; "common" scales the whole
            set by one factor; "none" leaves it.

    Attributes:
        summary: what was read, dropped, scaled and set aside, in a sentence.
        dropped: the number of missing rows.
    """

    ages = False

    def __init__(
        self,
        source: str | PathLike[str] | ArrayLike,
        variable: str | Sequence[str] | None = None,
        axes: Sequence[str] | None = None,
        *,
        scale: str = "each",
    ) -> None:
        if isinstance(source, str | PathLike):
            path = Path(source).expanduser()
            self._name, (data, contents) = path.name, files.read_array(path, variable)
        elif variable is None:
            self._name, data = "an array", checks.numeric_array("source", source)
            contents = f"the array has shape {data.shape}"
        else:
            raise ValueError(f"variable = {variable!r} names part of a file, but this is an array")
        rows = layout.arrange(data, axes, contents)
        self._units, self._word = int(rows.unit[-1]) + 1, "positions" if rows.pool else "draws"
        if self._units < FEWEST_UNITS:
            raise ValueError(
                f"too little data: {self._units} distinct {self._word}, where {FEWEST_UNITS} are "
                f"needed to learn from some and score on the others; {contents}"
            )
        self._rows = layout.scaled(rows, scale)
        self._learnt, self._scored = Half(self._rows, 0), Half(self._rows, 1)
        self.digest = fingerprint(self._rows.values, rows.unit, np.array(rows.pool))
        self.dropped = rows.missing
        stored_db = 10 * np.log10(squared(rows.values).mean())
        who = {"each": f"each {'position' if rows.pool else 'user'}", "common": "the whole set"}
        self.summary = (
            f"{self._name}: {rows.values.shape[2]} antennas, "
            + ("" if rows.pool else f"{self.users} users, ")
            + f"{self._units:,} {self._word}. Rows dropped: {rows.missing:,} missing, "
            f"{rows.repeated:,} repeated. The stored power is {stored_db:.1f} dB, and "
            + (f"{who[scale]} was scaled to unit power. " if scale in who else "was left so. ")
            + f"The estimator learns from {len(self._learnt.start):,} {self._word}, and the rate "
            f"is scored on the other {len(self._scored.start):,}."
        )

    def __repr__(self) -> str:
        return f"Measured({self.summary})"

    @property
    def label(self) -> str:
        return f"Measured({self._name}, {self.digest[:8]})"

    @property
    def users(self) -> int | None:
        return None if self._rows.pool else self._rows.values.shape[1]

    def check(self, antennas: int, users: int) -> None:
        for field, given, stored in (
            ("antennas", antennas, self._rows.values.shape[2]),
            ("users", users, self.users or users),
        ):
            if given != stored:
                raise ValueError(
                    f"{field} = {given}, but by its axes {self._name} has {stored}: check the "
                    "axes' order, or pass a slice of the array"
                )
        if self._rows.pool and self._units < 4 * users:
            raise ValueError(
                f"too little data: users = {users} needs {4 * users} positions, "
                f"and {self._name} has {self._units}"
            )
        check_size(antennas, users)

    def prior(self, antennas: int) -> Prior:
        """Eigenvectors from one quarter of the data and eigenvalues from another, both ways.

        A plain sample covariance would deny every direction that it had not yet met.
        """
        quarters = [self._learnt.values(parity) for parity in (0, 1)]
        mean = np.concatenate(quarters, axis=1).mean(axis=1)
        first, second = (quarter - mean[:, None] for quarter in quarters)
        halves = []
        for directions, powers in ((first, second), (second, first)):
            values, vectors = np.linalg.eigh(hermitian(directions) @ directions)
            spectrum = squared(powers @ vectors).mean(axis=1)
            unmet = values < 1e-12 * values[:, -1:]  # these have no preferred basis
            shared = (spectrum * unmet).sum(axis=1) / np.maximum(unmet.sum(axis=1), 1)
            spectrum = np.where(unmet, shared[:, None], spectrum)
            halves.append(Prior(mean, spectrum, vectors).matrix(spectrum))
        return Prior.of(mean, (halves[0] + halves[1]) / 2)

    def fading(self, antennas: int, pilot_snr: FloatArray) -> Fading:
        return Replayed(prior_of(self, antennas), pilot_snr, self._learnt, self._scored)


class Replayed(Gaussian):
    """Pilots go through stored channels. The estimator takes them for Gaussian; no rate does."""

    gaussian = False

    def __init__(self, prior: Prior, pilot_snr: FloatArray, learnt: Half, scored: Half) -> None:
        super().__init__(prior, pilot_snr)
        self.learnt, self.scored = learnt, scored
        self.circular, self.chunks = False, scored.chunks
        if scored.rows.pool:
            self.pool = len(scored.start)
        else:
            self.most_fit_draws = FIT_REUSE * len(learnt.start)

    def draw(self, rng: Generator, count: int, scored: bool) -> Drawn:
        half = self.scored if scored else self.learnt
        blocks = [
            (*half.deal(rng, self.shape[0]), rayleigh(rng, *self.shape)) for _ in range(count)
        ]
        channel, chunk, noise = map(np.array, zip(*blocks, strict=True))
        observed = channel + noise / np.sqrt(self.pilot_snr)[:, None]
        return Drawn(self.estimate(observed), channel, chunk)

    def estimates(self, rng: Generator, *shape: int) -> ComplexArray:
        return self.draw(rng, int(np.prod(shape)), False).estimate.reshape(*shape, *self.shape)

    def channels(self, rng: Generator, count: int) -> ComplexArray:
        return np.array([self.scored.deal(rng, self.shape[0])[0] for _ in range(count)])
