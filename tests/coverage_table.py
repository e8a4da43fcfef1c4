"""The spread of a rate over seeds, against its stated error, under each power convention."""

from dataclasses import replace

import numpy as np
from common import system

from tddlib import Network, Scheme, difference, evaluate

ONE_CELL = system([0, 7, 14, 20], users=4, training=4)
SYSTEMS = {
    "one cell": ONE_CELL,
    "moving users": replace(ONE_CELL, doppler=[0, 0.002, 0.01, 0.03]),
    "a network": Network.grid(cells=4, users=4, antennas=16, coherence=30, training=4, seed=3),
}
POWERS = "block", "beam", "average", "equal", "max-min"


def spread_over_error(values, errors):
    return np.std(values, axis=0, ddof=1) / np.sqrt(np.mean(np.square(errors), axis=0))


def ratios(kind, power, name, seeds):
    """For the net rate, for each user's, and for the lead over MR."""
    schemes = [Scheme.named(n, power=power) for n in (name, "MR")]
    runs = [
        [evaluate(SYSTEMS[kind], s, seed=seed, draws=200, progress=False) for s in schemes]
        for seed in range(seeds)
    ]
    own = [first for first, _ in runs]
    return (
        spread_over_error([r.net_rate for r in own], [r.stderr for r in own]),
        spread_over_error([r.user_rates for r in own], [r.user_stderr for r in own]),
        spread_over_error(*np.transpose([difference(*pair) for pair in runs])),
    )
