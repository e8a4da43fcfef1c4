"""Standard errors for a statistic that is not a plain mean, such as the rate of Theorem 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tddlib.maths.arrays import mean_and_stderr as mean_and_stderr

BATCHES = 20


def batch_means(statistic: Callable[[np.ndarray], Any], blocks: np.ndarray) -> tuple[Any, Any]:
    """`statistic(blocks)`, and its standard error from its scatter over batches of the blocks.

    The first axis counts independent blocks. The statistic may be an array.
    """
    if len(blocks) < 2 * BATCHES:
        raise ValueError(f"a standard error needs {2 * BATCHES} blocks or more, not {len(blocks)}")
    parts = [statistic(batch) for batch in np.array_split(blocks, BATCHES)]
    return statistic(blocks), np.std(parts, axis=0, ddof=1) / np.sqrt(BATCHES)
