"""Ours: stored channels. The base station learns from half of them, and the rest are scored.

In order: `formats` and `files` read, `layout` arranges, `survey` inspects, `gains` scales, `split`
halves, and `replayed` deals blocks.
"""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tddlib import checks
from tddlib.arrays import FloatArray, fingerprint
from tddlib.channels.correlated import ByContent
from tddlib.channels.fading import Fading, Prior, check_size, prior_of
from tddlib.channels.measured import files, formats, gains, layout, split, survey
from tddlib.channels.measured.replayed import Half, Replayed

FEWEST_UNITS = 16
FEW_INDEPENDENT = 32


class Measured(ByContent):
    """Channels from files or an array. Print it to see what was done with the data.

    Args:
        source: a .npy, .npz, .mat, HDF5 or NetCDF file, or an array. A list of files, or a pattern
            such as "run_*.npy", adds a first axis that runs over the files.
        variable: the array's name in the file, or the names of its real and imaginary parts. In
            MATLAB's structs and cells, "data.H", "set{2}.H", or "set{:}.H" for a new first axis.
        axes: for each axis "antenna", "user", "draw" or "position"; repeated names merge. "drop",
            "subcarrier" and "time" are draws too. Positions are a pool, dealt out to K distinct
            users in each block. An axis named "complex" holds the real and imaginary parts.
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

    ages = False

    def __init__(
        self,
        source: Any,
        variable: str | Sequence[str] | None = None,
        axes: Sequence[str] | None = None,
        *,
        scale: str = "each",
        select: Mapping[str | int, Any] | None = None,
        keep_all: bool = False,
    ) -> None:
        try:
            self._load(
                source,
                variable,
                layout.Layout(axes, select),
                scale,
                checks.flag("keep_all", keep_all),
            )
        except MemoryError:
            raise ValueError(
                "the channels do not fit in memory: pick a part of them, with select={...}"
            ) from None
        for finding in self.findings:
            warnings.warn(f"{self._name}: {finding}", stacklevel=2)

    def _read(self, source: Any, variable: Any, plan: layout.Layout) -> tuple[np.ndarray, str]:
        paths = files.paths_of(source)
        if isinstance(paths, Path):
            self._name = paths.name
            return files.read_array(paths, variable, plan)
        if paths:
            self._name = f"{paths[0].name} and {len(paths) - 1:,} more files"
            return files.read_stack(paths, variable, plan)
        if variable is not None:
            raise ValueError(f"variable = {variable!r} names part of a file, but this is an array")
        self._name, data = "an array", checks.numeric_array("source", source, single=True)
        contents = f"the array has shape {data.shape}"
        return formats.take(data, plan(data.shape, contents)), contents

    def _load(
        self, source: Any, variable: Any, plan: layout.Layout, scale: str, keep_all: bool
    ) -> None:
        data, contents = self._read(source, variable, plan)
        values, axes = plan.arrange(data, contents)
        del data
        power, wanted, self.levels, self.findings = survey.survey(values, axes, keep_all)
        values, pool = values.reshape(*power.shape, -1), axes[0].kind == "position"
        present = (power > 0).all(axis=1)
        if not present.any():
            raise ValueError(
                "every row is missing: each holds NaN, or is all zeros. Leave out any dead antenna "
                f"or absent user with select; {'; '.join([*self.findings, contents])}"
            )
        usable = np.flatnonzero(present & wanted)
        kept = np.sort(list({hash(values[row].tobytes()): row for row in usable[::-1]}.values()))
        each = layout.count(axes, "draw") if pool else 1
        _, start, unit, count = np.unique(kept // each, True, True, True)
        word, self.dropped = "positions" if pool else "draws", int((~present).sum())
        if len(start) < FEWEST_UNITS:
            raise ValueError(
                f"too little data: {len(start)} distinct {word}, where {FEWEST_UNITS} are needed "
                "to learn from some and score on the others; "
                f"{'; '.join([*self.findings, contents])}"
            )
        outer = kept[start] // (len(values) // len(axes[0].picked))
        values, power = values[kept] if len(kept) < len(values) else values, power[kept]

        sample = values[split.spread(np.arange(len(kept)), values, 200)].astype(complex)
        self.findings += survey.sameness(sample, pool)
        gain, scaled, found = gains.path_gains(power, unit, pool, sample, scale)
        values /= np.sqrt(gain).astype(values.real.dtype)[..., None]
        stored = np.bincount(unit, power[:, 0]) / count if pool else power.mean(axis=0)
        self.gains_db, self._units = 10 * np.log10(stored), len(start)

        halves = split.split(values, start, outer, pool)
        self.independent, self.likeness = round(halves.independent), (halves.lags, halves.likeness)
        self._learnt, self._scored = (
            Half(values, pool, start[own], count[own], halves.chunk[own] // 2)
            for own in ((halves.chunk >= 0) & (halves.chunk % 2 == side) for side in (0, 1))
        )
        self.digest = fingerprint(values, unit, np.array(pool), halves.chunk)
        alike = self.independent < len(start)
        if alike and self.independent < FEW_INDEPENDENT:
            found.append(
                f"the rows are so alike that they count as about {self.independent} independent "
                f"{word}. That is too few: the rate may be off by more than its error bar"
            )
        self.findings += found
        little = min(self.independent / 2, len(self._learnt.start)) < 10 * values.shape[2]
        listed = ", ".join(f"{gain:z.1f}" for gain in self.gains_db)
        if len(stored) > 16:
            listed = f"{self.gains_db.min():z.1f} to {self.gains_db.max():z.1f}"
        self.summary = (
            f"{self._name}: {values.shape[2]} antennas, "
            + ("" if pool else f"{self.users} users, ")
            + f"{len(start):,} {word}. Rows dropped: {self.dropped:,} missing, "
            f"{len(usable) - len(kept):,} repeated. The stored power is "
            f"{10 * np.log10(power.mean()):z.1f} dB; by {'position' if pool else 'user'}, "
            f"{listed} dB. {scaled}. "
            + "Rows that are alike were shuffled apart, and were put side by side. "
            * halves.shuffled
            + f"The {word} are worth about {self.independent:,} independent ones. " * alike
            + f"The estimator learns from {len(self._learnt.start):,} {word}, and the rate is "
            f"scored on {len(self._scored.start):,} others."
            + " That is little to learn from, so the rate errs low." * little
            + "".join(f" Warning: {finding}." for finding in self.findings)
        )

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
