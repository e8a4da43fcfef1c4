"""The table of precoders of Remark 9."""

import numpy as np
import pytest
from common import system

from tddlib.draws import draw_estimates
from tddlib.studies.ours import precoder_table


def test_a_table_knows_its_own_entries_in_any_phase():
    s, rng = system(users=3, antennas=3), np.random.default_rng(0)
    entries = draw_estimates(s, rng, 50)
    table = precoder_table.Table(entries, np.linalg.inv(entries))
    turned = entries * np.exp(2j * np.pi * rng.random((50, 3, 1)))
    assert np.allclose(table.look_up(turned), np.linalg.inv(turned))


def test_a_built_table_grows_towards_the_ideal_curve():
    s, sizes = system(15, users=2, antennas=2), [8, 64, 512]
    built, ideal = (
        precoder_table.rate_kept(s, sizes, 0, 400)[:, 0],
        precoder_table.ideal_table(s, 0, 400),
    )
    assert built[0] < built[1] < built[2] < 1
    assert built == pytest.approx(np.interp(np.log10(sizes), *ideal.T[:2]), abs=0.1)
