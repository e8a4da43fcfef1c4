"""Systems and strategies that several test files use."""

from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from tddlib import Scattering, Scenario
from tddlib.engine.cases import Case
from tddlib.engine.dispatch import evaluate_cases

ROOT = Path(__file__).parents[1]
seeded = settings(derandomize=True, max_examples=30, deadline=None, database=None)
# A system on which the code of Massive MIMO Networks (Björnson et al., 2017) was run.
BOOK = Scenario(
    antennas=32,
    coherence=200,
    training=6,
    forward_snr_db=[20.78, 17.78, 15.78, 12.78, 9.78, 5.78],
    reverse_snr_db=[6.01, 3.01, 1.01, -1.99, -4.99, -8.99],
    channel=Scattering([-60, -30, -5, 10, 35, 55], 10),
)


def system(snr=20, **changes):
    """The system of Table I."""
    fields = {"antennas": 8, "users": 8, "coherence": 30, "training": 8}
    snrs = {"forward_snr_db": snr, "reverse_snr_db": np.subtract(snr, 10)}
    return Scenario(**fields | snrs | changes)


def evaluate_all(scenario, schemes, **sampling):
    return evaluate_cases([Case(scenario, scheme, **sampling) for scheme in schemes])


def unequal(**changes):
    return system([0, 5, 10, 15], **{"users": 4, "weights": [2, 1, 1, 0.5]} | changes)


@st.composite
def scenarios(draw):
    """Small systems with K <= M, and users who differ in everything."""
    users = draw(st.integers(1, 5))

    def each(low, high):
        return draw(st.lists(st.floats(low, high), min_size=users, max_size=users))

    return Scenario(
        antennas=users + draw(st.integers(0, 6)),
        coherence=30,
        training=users + draw(st.integers(0, 4)),
        forward_snr_db=each(-10, 30),
        reverse_snr_db=each(-10, 20),
        weights=each(0.2, 3),
    )
