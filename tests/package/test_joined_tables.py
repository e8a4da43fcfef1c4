"""Joined tables give a line for each system."""

import io

import pandas as pd
import pytest
from common import system
from sweep_tables import plotted, small

from tddlib import (
    Scattering,
    sweep,
)
from tddlib.tables import over_drops


@pytest.mark.parametrize(
    "other",
    [
        small(doppler=0.005),
        small(training=5),
        small(spread_deg=None),
        small(station_dbm=20),
        small(weights=2),
    ],
)
def test_joined_tables_of_two_networks_stay_two_lines(other):
    # On drops of their own, so that nothing but the settings can tell them apart.
    options = {"schemes": "MR-UB", "draws": 4, "antennas": [8, 16]}
    first, second = sweep(small(), **options, drop=[0, 1]), sweep(other, **options, drop=[2, 3])
    saved = pd.read_csv(io.StringIO(second.to_csv(index=False)))
    assert plotted(pd.concat([first, saved])) == plotted(first) + plotted(second)


def test_joined_points_make_a_line_only_if_all_else_is_equal():
    def table(s, antennas):
        return sweep(s, "MR-UB", antennas=[antennas], draws=4)

    assert len(plotted(pd.concat([table(system(), 8), table(system(), 9)]))) == 1
    for other in (system(training=9), system(channel=Scattering(0)), system(doppler=0.01)):
        assert len(plotted(pd.concat([table(system(), 8), table(other, 9)]))) == 2
    channels = [Scattering(-10, 30), Scattering(40, 5, 2)]
    both = sweep(system(), "MR-UB", spread_deg=[5, 9], channel=channels, draws=4)
    assert plotted(both) == both.net_rate.to_numpy().reshape(2, 2).T.round(8).tolist()


def test_rows_that_nothing_tells_apart_are_kept_apart_with_a_warning():
    tables = [sweep(small(doppler=d), "MR-UB", drop=[0, 1], draws=4) for d in (0, 0.01)]
    with pytest.warns(UserWarning, match="cannot tell apart"):
        means = over_drops(pd.concat(tables).drop(columns="doppler"))
    assert means.net_rate.tolist() == [table.net_rate.mean() for table in tables]


def test_a_table_of_the_first_format_plots_along_its_snr():
    options = {"forward_snr_db": [0, 10, 20], "antennas": [8, 16], "reverse_below_forward_db": 10}
    fresh = sweep(system(training=None), "MR-UB", draws=4, **options)
    assert plotted(fresh.loc[:, :"chosen"]) == plotted(fresh) and len(plotted(fresh)) == 2
