"""The effective channel and the forward pilots."""

import numpy as np
from common import seeded
from hypothesis import given
from hypothesis import strategies as st
from one_block import gaussian

from tddlib import maths


def test_pilots_are_those_of_the_paper():
    assert maths.forward_pilots(1, 4).T.tolist() == [[1, 1, 1, 1]]
    assert np.allclose(
        maths.forward_pilots(2, 4).T, np.sqrt(2) * np.array([[1, 0, 1, 0], [0, 1, 0, 1]])
    )


@seeded
@given(st.integers(1, 9), st.integers(1, 12))
def test_pilots_take_the_same_energy_as_data(users, count):
    assert np.allclose((maths.forward_pilots(count, users) ** 2).sum(axis=1), count)


def test_the_effective_channel_entry_by_entry():
    rng, snr = np.random.default_rng(0), [0.5, 3, 20]
    h, a = gaussian(rng, 3, 4), gaussian(rng, 4, 3)
    g = [[np.sqrt(snr[k]) * sum(h[k] * a[:, i]) for i in range(3)] for k in range(3)]
    assert np.allclose(maths.effective_channel(h, a, snr), g)
    gain, power = maths.gain_and_power(g)
    assert np.allclose(gain, [g[k][k] for k in range(3)])
    assert np.allclose(power, [sum(abs(entry) ** 2 for entry in row) for row in g])


def test_no_pilots_are_no_columns():
    assert maths.forward_pilots(0, 3).shape == (3, 0)
