"""Forward pilots, Theorems 4 and 5, and the net rate."""

import numpy as np
from common import seeded
from hypothesis import given
from hypothesis import strategies as st

from tddlib.receivers.pilots import pilot_symbols


def test_pilots_are_those_of_the_paper():
    assert pilot_symbols(4, 1).T.tolist() == [[1, 1, 1, 1]]
    assert np.allclose(pilot_symbols(4, 2).T, np.sqrt(2) * np.array([[1, 0, 1, 0], [0, 1, 0, 1]]))


@seeded
@given(st.integers(1, 9), st.integers(1, 12))
def test_pilots_take_the_same_energy_as_data(users, count):
    assert np.allclose((pilot_symbols(users, count) ** 2).sum(axis=1), count)
