import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from common import system, unequal

from tddlib import Scheme, evaluate, plot_sweep, sweep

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
