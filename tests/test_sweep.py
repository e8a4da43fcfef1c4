import io
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from common import system, unequal

from tddlib import Scattering, Scheme, evaluate, plot_sweep, sweep
from tddlib.precoders.classic import maximum_ratio

plt.switch_backend("agg")


def test_rows_equal_single_evaluations():
    frame = sweep(system(), ["zf-ub", "MR-FP(1)"], antennas=[8, 16], users=[2, 4], draws=100)
    assert len(frame) == 8 and list(frame.scheme.unique()) == ["ZF-UB", "MR-FP(1)"]
    for row in frame.itertuples():
        r = evaluate(system(antennas=row.antennas, users=row.users), row.scheme, draws=100)
        assert (row.net_rate, row.stderr, row.training) == (r.net_rate, r.stderr, r.training)


def test_reverse_snr_can_follow_the_forward():
    snrs = [10, [0, 1, 2, 3]]
    frame = sweep(unequal(), "ZF-UB", forward_snr_db=snrs, reverse_below_forward_db=7, draws=10)
    assert frame.reverse_snr_db.tolist() == [3, (-7, -6, -5, -4)]
    assert len(plot_sweep(frame).lines) == 1


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"antenas": [8]}, "did you mean 'antennas'"),
        ({"antennas": 8}, "must be a list"),
        ({"antennas": []}, "is empty"),
        ({"antennas": itertools.count(8)}, "limit is 1,000"),
        ({"antennas": range(8, 48), "coherence": range(30, 70)}, "limit is 1,000"),
        ({"users": [2, 9]}, "training = 8 is less than users = 9.*at sweep point users = 9"),
        ({"reverse_snr_db": [0], "reverse_below_forward_db": 10}, "cannot be swept"),
        ({"forward_snr_db": np.zeros((1, 8))}, "may be 8 points or one value for each user"),
        ({"spread_deg": [5]}, "needs a Scattering channel"),
        ({"antennas": [8], "workers": 0}, "workers = 0"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(axes, message):
    with pytest.raises(ValueError, match=message):
        sweep(system(), Scheme(lambda h, s: pytest.fail("simulated")), **axes)


def test_plot_keeps_names_as_text_and_namesakes_apart():
    odd = Scheme(maximum_ratio, name=r"_a $\bad$")
    ax = plot_sweep(sweep(system(), [odd, odd], antennas=[16, 8], draws=10))
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 2
    assert ax.lines[0].get_xdata().tolist() == [8, 16]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


@pytest.mark.parametrize("progress", [True, False])
def test_long_work_shows_a_bar(progress, capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE")  # the tests hide bars
    clock = itertools.count(step=60)
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    sweep(system(), "ZF-UB", antennas=[8, 9], draws=10, progress=progress)
    assert ("2/2" in capsys.readouterr().err) == progress
    evaluate(system(), "ZF-UB", draws=10, progress=progress)
    assert ("10/10 draws" in capsys.readouterr().err) == progress


def test_a_row_from_loadmat_is_a_list_of_points():
    frame = sweep(system(), "ZF-UB", forward_snr_db=np.array([[0, 10, 20]]), draws=10)
    assert frame.forward_snr_db.tolist() == [0, 10, 20]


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
