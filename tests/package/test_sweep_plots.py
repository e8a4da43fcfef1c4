"""Plots of fresh, saved and joined sweeps."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from common import system

from tddlib import Scattering, Scheme, plot_sweep, sweep
from tddlib.precoders.classic import maximum_ratio

plt.switch_backend("agg")


def test_plot_keeps_names_as_text_and_namesakes_apart():
    odd = Scheme(maximum_ratio, name=r"_a $\bad$")
    ax = plot_sweep(sweep(system(), [odd, odd], antennas=[16, 8], draws=10))
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 2
    assert ax.lines[0].get_xdata().tolist() == [8, 16]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


def drawn(frame):
    ax = plot_sweep(frame)
    plt.close()
    lines = [
        (x.get_label(), list(x.get_xdata()), np.round(x.get_ydata(), 9).tolist()) for x in ax.lines
    ]
    return ax.get_xlabel(), lines


def saved(frame):
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)))


@pytest.mark.parametrize(
    ("axes", "count"),
    [
        ({"forward_snr_db": [0, 20], "antennas": [8, 16, 32]}, 3),
        ({"training": [4, 8, 16]}, 1),
        ({"forward_snr_db": [0, 10], "reverse_below_forward_db": 10}, 1),
        ({"weights": [[1, 2, 3, 4], 1], "coherence": [30, 60]}, 2),
        ({"spread_deg": [5, 20], "rician_factor": [0, 1]}, 2),
        ({"antennas": [8, 16], "channel": [None, Scattering(0, 30)]}, 2),
    ],
)
def test_a_saved_table_plots_as_a_fresh_one(axes, count):
    s = system(users=4, training=None, channel=Scattering([-40, -10, 10, 40]))
    fresh = sweep(s, "RZF-UB", draws=10, **axes)
    assert len(drawn(fresh)[1]) == count
    assert drawn(saved(fresh)) == drawn(fresh)
    assert drawn(saved(fresh).drop(columns="swept")) == drawn(fresh)  # as version 0.1 saved it


def test_joined_tables_get_a_line_each():
    parts = [sweep(system(snr), "ZF-UB", antennas=[8, 16], draws=10) for snr in (0, 20)]
    label, lines = drawn(pd.concat(map(saved, parts)))
    assert label == "Antennas M" and [line[1] for line in lines] == [[8, 16]] * 2


def test_a_name_on_the_x_axis_stays_text():
    frame = sweep(system(), "ZF-UB", antennas=[8, 9], draws=10)
    plot_sweep(frame.assign(channel=["run_$a_$b", "c"]), x="channel").figure.canvas.draw()
    assert plt.gca().get_xticklabels()[0].get_text() == r"run_\$a_\$b"
