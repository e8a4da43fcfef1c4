import numpy as np
import pytest

from tddlib import draws as channel


@pytest.mark.parametrize(("training", "users"), [(1, 1), (4, 4), (7, 3)])
def test_reverse_pilots_are_orthonormal(training, users):
    pilots = channel.reverse_pilots(training, users)
    assert np.allclose(pilots.conj().T @ pilots, np.eye(users))
