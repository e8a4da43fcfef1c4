import importlib
import io
import itertools
import os
import sys
import threading
import warnings
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from common import system, unequal
from tqdm import tqdm

from tddlib import Scattering, Scheme, evaluate, plot_sweep, sweep
from tddlib.fading import Rayleigh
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
    monkeypatch.setattr("tqdm.tqdm", partial(tqdm, disable=False))  # the tests hide bars
    clock = itertools.count(step=5)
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


def test_workers_give_the_same_numbers_and_warnings():
    def slipped(h_hat, scenario):  # local, as in a notebook
        return h_hat.mT

    s = system(users=2, channel=Scattering(0, 0))
    frames = []
    for workers in (1, 2):
        with pytest.warns(UserWarning) as said:
            schemes = [Scheme(slipped), "ZF", "SVH-FP(1)"]
            frames.append(sweep(s, schemes, spread_deg=[0, 20], draws=100, workers=workers))
        assert any("cannot separate" in str(warning.message) for warning in said)
    pd.testing.assert_frame_equal(*frames, rtol=1e-9)


def rates(function, workers):
    frame = sweep(system(), Scheme(function), antennas=[8, 9], draws=50, workers=workers)
    return frame.net_rate.tolist()


def test_workers_see_modules_patches_and_the_folder_as_they_are_now(tmp_path, monkeypatch):
    def mine(h, s):
        import my_beams

        return h.conj().mT * abs(h.mT) ** (my_beams.POWER + float(Path("power").read_text()))

    (tmp_path / "my_beams.py").write_text("POWER = 1")
    monkeypatch.syspath_prepend(tmp_path)
    seen = []
    for power in (0, -1):
        (folder := tmp_path / str(power)).mkdir()
        monkeypatch.chdir(folder)
        Path("power").write_text(str(power))
        importlib.import_module("my_beams").POWER = power
        monkeypatch.setattr(Rayleigh, "leak", lambda self, a, p=power: np.full((1, 1), -p))
        with warnings.catch_warnings(action="error"):
            seen.append(rates(mine, 2))
        assert seen[-1] == rates(mine, 1)
    assert seen[0] != seen[1]
    del sys.modules["my_beams"]


@pytest.mark.parametrize("fault", ["other beams", "cannot travel", "gave no beams"])
def test_a_function_that_a_worker_cannot_repeat_runs_here_with_the_reason(fault, monkeypatch):
    monkeypatch.setattr("tddlib.engine.workers.PATIENCE", 1 if "no beams" in fault else 20)
    home = os.getpid()

    def homebound(h, s):
        if os.getpid() == home:
            return h.conj().mT
        return {"other beams": np.linalg.pinv, "cannot travel": int}.get(fault, hang)(h)

    with pytest.warns(UserWarning, match=f"'homebound' runs in this process.*{fault}"):
        assert rates(homebound, 2) == rates(homebound, 1)


def hang(_):
    threading.Event().wait(60)


def test_workers_that_start_afresh_give_the_same(monkeypatch):
    monkeypatch.setattr("tddlib.engine.workers.FORK", False)
    lock = threading.Lock()
    with warnings.catch_warnings(action="error", category=UserWarning):
        travelled = rates(lambda h, s: np.linalg.pinv(h), 2)
    with pytest.warns(UserWarning, match="cannot travel"):
        assert rates(lambda h, s: lock and np.linalg.pinv(h), 2) == pytest.approx(travelled)


def test_an_error_in_a_worker_keeps_its_type():
    with pytest.raises(ZeroDivisionError, match="raised ZeroDivisionError"):
        rates(lambda h, s: h.conj().mT * (1 / (s.antennas - 9)), 2)


def test_a_name_on_the_x_axis_stays_text():
    frame = sweep(system(), "ZF-UB", antennas=[8, 9], draws=10)
    plot_sweep(frame.assign(channel=["run_$a_$b", "c"]), x="channel").figure.canvas.draw()
    assert plt.gca().get_xticklabels()[0].get_text() == r"run_\$a_\$b"
