"""Stored channels. The base station learns from half of them, and the rest are scored.

In order: `formats` and `files` read, `layout` arranges, `survey` inspects, `gains` scales, `split`
halves, and `replayed` deals blocks to the `downlink`.
"""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tddlib.extensions.ageing import Ageless
from tddlib.extensions.correlated.gaussian import Prior, check_size, prior_of
from tddlib.extensions.correlated.supplied import ByContent
from tddlib.extensions.measured import files, formats, gains, layout, split, survey
from tddlib.extensions.measured.replayed import Half, Replayed
from tddlib.fading import Fading
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray
from tddlib.plumbing import checks
from tddlib.plumbing.input_arrays import fingerprint, numeric_array

FEWEST_UNITS = 16
FEW_INDEPENDENT = 32

Variable = str | Sequence[str] | None


class Rows(NamedTuple):
    """The rows that hold channels. A unit is a draw or a position, and may have several rows."""

    values: ComplexArray  # (rows, K, M), or (rows, 1, M) for a pool of positions
    power: FloatArray  # of each row, an antenna, (rows, K)
    unit: IntArray  # of each row, (rows,)
    start: IntArray  # each unit's first row, its number of rows, and its outermost index
    size: IntArray
    outer: IntArray
    pool: bool
    repeated: int  # rows that were dropped as copies

    @property
    def word(self) -> str:
        return "positions" if self.pool else "draws"


class Measured(ByContent, Ageless):
    """Channels from files or an array. Print it to see what was done with the data.

    Args:
        source: a .npy, .npz, .mat, HDF5 or NetCDF file, or an array. A list of files, or a pattern
            such as "run_*.npy", adds a first axis that runs over the files.
        variable: the array's name in the file, or the names of its real and imaginary parts. In
            MATLAB's structs and cells, "data.H", "set{2}.H", or "set{:}.H" for a new first axis.
        axes: for each axis "antenna", "user", "draw" or "position"; repeated names merge. "drop",
            "subcarrier" and "time" are draws too. Positions are a pool, dealt out to K distinct
            users in each block. An axis named "complex" holds the real and imaginary parts.
            Of an axis named "station", `select` must pick one.
        scale: "each" takes out the path loss of each user or position; "common" scales the whole
            set by one factor; "none" leaves it.
        select: the indices to keep, from 0, by an axis's name or its place in `axes`.
        keep_all: keep the draws that seem to hold no channel.

    Attributes:
        summary: what was read, found, scaled and set aside.
        findings: what may mislead. Each is also a warning.
        dropped: the number of missing rows.
        gains_db: the stored mean power of each user or position.
        independent: how many independent draws or positions the data is worth.
        levels: for each axis, its indices and their power in dB.
        likeness: lags, and how alike rows are that far apart: 1 for copies, 0 if independent.
    """

    def __init__(
        self,
        source: object,
        variable: Variable = None,
        axes: Sequence[str] | None = None,
        *,
        scale: str = "each",
        select: Mapping[str | int, object] | None = None,
        keep_all: bool = False,
    ) -> None:
        plan, keep_all = layout.Layout(axes, select), checks.flag("keep_all", keep_all)
        try:
            rows = self._usable_rows(source, variable, plan, keep_all)
            scaled = self._scale(rows, scale)
            halves = self._split(rows)
        except MemoryError:
            raise ValueError(
                "the channels do not fit in memory: pick a part of them, with select={...}"
            ) from None
        self.summary = self._summary(rows, scaled, halves)
        for finding in self.findings:
            warnings.warn(f"{self._name}: {finding}", stacklevel=2)

    def _read(
        self, source: object, variable: Variable, plan: layout.Layout
    ) -> tuple[np.ndarray, str]:
        paths = files.paths_of(source)
        if isinstance(paths, Path):
            self._name = paths.name
            return files.read_array(paths, variable, plan)
        if paths:
            self._name = f"{paths[0].name} and {len(paths) - 1:,} more files"
            return files.read_stack(paths, variable, plan)
        if variable is not None:
            raise ValueError(f"variable = {variable!r} names part of a file, but this is an array")
        self._name, data = "an array", numeric_array("source", source, single=True)
        contents = f"the array has shape {data.shape}"
        return formats.take(data, plan(data.shape, contents)), contents

    def _usable_rows(
        self, source: object, variable: Variable, plan: layout.Layout, keep_all: bool
    ) -> Rows:
        """Read and survey the data. Drop what is missing, repeated or no channel."""
        data, contents = self._read(source, variable, plan)
        values, axes = plan.arrange(data, contents)
        del data
        power, wanted, self.levels, self.findings = survey.survey(values, axes, keep_all)
        values, pool = values.reshape(*power.shape, -1), axes[0].kind == "position"
        found = "; ".join([*self.findings, contents])
        present = (power > 0).all(axis=1)
        if not present.any():
            raise ValueError(
                "every row is missing: each holds NaN, or is all zeros. Leave out any dead antenna "
                f"or absent user with select; {found}"
            )
        self.dropped = int((~present).sum())
        usable = np.flatnonzero(present & wanted)
        first_of_each = {hash(values[row].tobytes()): row for row in usable[::-1]}
        kept = np.sort(np.fromiter(first_of_each.values(), int))
        units = np.unique_all(kept // (layout.count(axes, "draw") if pool else 1))
        rows = Rows(
            values=values[kept] if len(kept) < len(values) else values,
            power=power[kept],
            unit=units.inverse_indices,
            start=units.indices,
            size=units.counts,
            outer=kept[units.indices] // (len(values) // len(axes[0].picked)),
            pool=pool,
            repeated=len(usable) - len(kept),
        )
        if len(rows.start) < FEWEST_UNITS:
            raise ValueError(
                f"too little data: {len(rows.start)} distinct {rows.word}, where {FEWEST_UNITS} "
                f"are needed to learn from some and score on the others; {found}"
            )
        return rows

    def _scale(self, rows: Rows, scale: str) -> str:
        """Take the path loss out of the rows, in place. Returns what was done, in words."""
        values, power = rows.values, rows.power
        sample = values[split.spread(np.arange(len(values)), values, 200)].astype(complex)
        self.findings += survey.sameness(sample, rows.pool)
        gain, scaled, found = gains.path_gains(power, rows.unit, rows.pool, sample, scale)
        self.findings += found
        values /= np.sqrt(gain).astype(values.real.dtype)[..., None]
        stored = np.bincount(rows.unit, power[:, 0]) / rows.size if rows.pool else power.mean(0)
        self.gains_db = 10 * np.log10(stored)
        return scaled

    def _split(self, rows: Rows) -> split.Split:
        """Set aside the half to learn from, and the half to score."""
        halves = split.split(rows.values, rows.start, rows.outer, rows.pool)
        self.independent, self.likeness = (
            round(halves.independent),
            (halves.lags, halves.likeness),
        )
        self._units = len(rows.start)

        def half(side: int) -> Half:
            on_side = (halves.chunk >= 0) & (halves.chunk % 2 == side)
            chunk = halves.chunk[on_side] // 2
            return Half(rows.values, rows.pool, rows.start[on_side], rows.size[on_side], chunk)

        self._learnt, self._scored = half(0), half(1)
        self.digest = fingerprint(rows.values, rows.unit, np.array(rows.pool), halves.chunk)
        if self.independent < min(self._units, FEW_INDEPENDENT):
            self.findings.append(
                f"the rows are so alike that they count as about {self.independent} independent "
                f"{rows.word}. That is too few: the rate may be off by more than its error bar"
            )
        return halves

    def _summary(self, rows: Rows, scaled: str, halves: split.Split) -> str:
        antennas, word, learnt = rows.values.shape[2], rows.word, len(self._learnt.start)
        users = "" if rows.pool else f"{self.users} users, "
        listed = ", ".join(f"{gain:z.1f}" for gain in self.gains_db)
        if len(self.gains_db) > 16:
            listed = f"{self.gains_db.min():z.1f} to {self.gains_db.max():z.1f}"
        sentences = [
            f"{self._name}: {antennas} antennas, {users}{self._units:,} {word}",
            f"Rows dropped: {self.dropped:,} missing, {rows.repeated:,} repeated",
            f"The stored power is {10 * np.log10(rows.power.mean()):z.1f} dB; "
            f"by {'position' if rows.pool else 'user'}, {listed} dB",
            scaled,
        ]
        if halves.shuffled:
            sentences.append("Rows that are alike were shuffled apart, and were put side by side")
        if self.independent < self._units:
            sentences.append(f"The {word} are worth about {self.independent:,} independent ones")
        sentences.append(
            f"The estimator learns from {learnt:,} {word}, and the rate is scored on "
            f"{len(self._scored.start):,} others"
        )
        if min(self.independent / 2, learnt) < 10 * antennas:
            sentences.append("That is little to learn from, so the rate errs low")
        sentences += [f"Warning: {finding}" for finding in self.findings]
        return " ".join(f"{sentence}." for sentence in sentences)

    def __repr__(self) -> str:
        return f"Measured({self.summary})"

    @property
    def label(self) -> str:
        return f"Measured({self._name}, {self.digest[:8]})"

    @property
    def users(self) -> int | None:
        return None if self._learnt.pool else self._learnt.values.shape[1]

    def check(self, antennas: int, users: int) -> None:
        for field, given, stored in (
            ("antennas", antennas, self._learnt.values.shape[2]),
            ("users", users, self.users or users),
        ):
            if given != stored:
                raise ValueError(
                    f"{field} = {given}, but by its axes {self._name} has {stored}: check the "
                    "axes' order, or pick some with select"
                )
        fewest = min(len(self._learnt.start), len(self._scored.start))
        if self._learnt.pool and (self._units < 4 * users or fewest <= users):
            raise ValueError(
                f"too little data: users = {users} needs {4 * users} positions that are not alike, "
                f"and {self._name} has {min(self._units, self.independent)}"
            )
        check_size(antennas, users)

    def prior(self, antennas: int) -> Prior:
        return self._learnt.learn()

    def fading(self, antennas: int, pilot_snr: FloatArray) -> Fading:
        return Replayed(prior_of(self, antennas), pilot_snr, self._learnt, self._scored)
