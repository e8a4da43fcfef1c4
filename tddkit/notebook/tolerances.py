"""How large an error may grow before the rate falls to a given share, read from a curve."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from tddkit.notebook.text import with_error


class Tolerance(NamedTuple):
    """The largest error that keeps the share. If the curve does not cross, `stderr` is NaN and
    `limit` is the nearer end of the errors tried."""

    limit: float
    stderr: float

    def text(self, unit: str) -> str:
        """ "6.9 ± 0.3°", "over 12°", or "none" if even no error falls short."""
        if math.isnan(self.stderr):
            return f"over {self.limit:g}{unit}" if self.limit else "none"
        return with_error(self.limit, self.stderr) + unit


def tolerance(shares: pd.DataFrame, share: float) -> Tolerance:
    """Where the output of `ratios`, indexed by rising errors from 0, first falls below `share`.

    A small error costs in proportion to its variance, so the curve is interpolated against the
    square. The standard error is that of the two neighbouring points, divided by the slope. The gap
    to a straight-line interpolation is added in quadrature, so that coarse steps show in it.
    """
    errors, kept = shares.index.to_numpy(dtype=float), shares["ratio"].to_numpy()
    if not (kept < share).any():
        return Tolerance(errors[-1], math.nan)
    after = int(np.argmax(kept < share))
    if not after:
        return Tolerance(0.0, math.nan)
    pair = [after - 1, after]
    (low, high), (above, below) = errors[pair] ** 2, kept[pair]
    part = (above - share) / (above - below)
    variance = low + part * (high - low)
    noise = np.interp(part, [0, 1], shares["stderr"].to_numpy()[pair])
    spread = noise * (high - low) / (above - below)
    limit, straight = math.sqrt(variance), np.interp(part, [0, 1], errors[pair])
    return Tolerance(limit, math.hypot(math.sqrt(variance + spread) - limit, limit - straight))


def compared(first: Tolerance, second: Tolerance) -> str:
    """What the first does to the second. Their errors are added, as if they were not paired."""
    noise = np.hypot(*np.nan_to_num([first.stderr, second.stderr]))
    if not noise and first.limit == second.limit:
        return "cannot be judged from the errors tried"
    if abs(first.limit - second.limit) <= 2 * noise:
        return "does not clearly change"
    return "loosens" if first.limit > second.limit else "tightens"
