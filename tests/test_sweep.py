import itertools

import matplotlib.pyplot as plt
import pytest
from common import system, unequal

from tddlib import Scheme, evaluate, plot_sweep, sweep
from tddlib.precoders.custom import maximum_ratio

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
    clock = itertools.count(step=5)
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    sweep(system(), "ZF-UB", antennas=[8, 9], draws=10, progress=progress)
    assert ("2/2" in capsys.readouterr().err) == progress
