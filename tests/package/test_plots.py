"""`plot_sweep` takes any column, from a fresh table or a saved one, whatever schemes are called."""

import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from common import system
from matplotlib.colors import to_rgb

from tddlib import Network, plot_sweep, sweep
from tddlib.plotting import band
from tddlib.tables import over_drops

plt.switch_backend("agg")


@pytest.fixture(params=["fresh", "saved"])
def plot(request):
    def draw(frame, **columns):
        if request.param == "saved":
            frame = pd.read_csv(io.StringIO(frame.to_csv(index=False)))
        return plot_sweep(frame, **columns)

    yield draw
    plt.close("all")


@pytest.fixture(scope="module")
def cell():
    return sweep(system(training=None), "MR-UB", antennas=[16, 4, 8], users=[1, 2], draws=4)


@pytest.fixture(scope="module")
def drops():
    network = Network.grid(cells=4, users=2, antennas=4, training=8)
    return sweep(network, "MR-UB", antennas=[4, 8], drop=range(3), draws=4)


def along(ax):
    return [list(line.get_xdata()) for line in ax.lines]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("y", ["mbps", "fairness", "power", "unconverged", "net_rate", "good"])
def test_any_y_is_the_mean_of_the_drops_within_their_scatter(y, drops, plot):
    values = np.array([[1, 0, 0], [0, 1, 1]], bool) if y == "good" else [[1, 2, 6], [0, 7, 8]]
    ax = plot(drops.assign(**{y: np.ravel(values)}), y=y)
    means, errors = np.mean(values, axis=1), np.std(values, axis=1, ddof=1) / 3**0.5
    assert along(ax) == [[4, 8]] and ax.lines[0].get_ydata() == pytest.approx(means)
    edge = ax.collections[0].get_paths()[0].vertices
    assert [np.ptp(edge[edge[:, 0] == m, 1]) for m in (4, 8)] == pytest.approx(4 * errors)


def test_a_result_as_x_is_averaged_too(drops, plot):
    means = drops.groupby("antennas").net_rate.mean()
    (x,) = along(plot(drops.assign(mbps=20 * drops.net_rate), x="mbps"))
    assert x == pytest.approx(sorted(20 * means))


def test_a_derived_x_runs_along_the_setting_that_moves_it(cell, plot):
    ax = plot(cell.assign(ratio=cell.antennas / cell.users), x="ratio")
    assert along(ax) == [[4, 8, 16], [2, 4, 8]]
    assert legend(ax) == ["MR-UB, users K = 1", "MR-UB, users K = 2"]
    assert ax.lines[1].get_ydata() == pytest.approx(cell.net_rate[[3, 5, 1]].tolist())
    assert along(plot(cell.assign(load=10 * cell.users), x="load")) == [[10, 20]] * 3
    chosen = cell[cell.users == 1].assign(training=[2, 3, 2])
    assert along(plot(chosen, x="training")) == [[2, 2, 3]]
    falling = plot(chosen.assign(training=[3, 2, 2]), x="training").lines[0]
    assert falling.get_ydata() == pytest.approx(chosen.net_rate[::-1].tolist())


def test_an_own_x_may_be_all_that_tells_joined_tables_apart(drops, plot):
    joined = pd.concat([drops.assign(loss=n, net_rate=drops.net_rate / n) for n in (1, 2)])
    ax = plot(joined, x="loss")
    assert along(ax) == [[1, 2]] * 2
    assert ax.lines[0].get_ydata() == pytest.approx(drops.net_rate[:3].mean() / np.array([1, 2]))


def test_an_own_x_may_follow_several_settings_at_once(cell, plot):
    scaled = cell[cell.antennas == 4 * cell.users]
    assert along(plot(scaled.assign(entries=[4, 16]), x="entries")) == [[4, 16]]


def test_schemes_can_be_the_x_axis(plot):
    table = sweep(system(), ["MR-UB", "ZF-UB"], draws=4)
    ax = plot(table, x="scheme")
    assert along(ax) == [["MR-UB"], ["ZF-UB"]]
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx(table.net_rate.tolist())
    (bar,) = ax.collections[-1].get_segments()
    assert np.ptp(bar[:, 1]) == pytest.approx(4 * table.stderr[1])


@pytest.mark.parametrize("name", ["1", "2.5", "NA", "nan", "None", "", "$", "$a_$", "_a", "[a]"])
@pytest.mark.parametrize("other", ["7", "MR"])
def test_a_scheme_may_have_any_name(name, other, drops, plot):
    odd = drops.assign(scheme=name, chosen=name, net_rate=1.0)
    ax = plot(pd.concat([odd, drops.assign(scheme=other)]))
    ax.figure.canvas.draw()
    assert along(ax) == [[4, 8]] * 2 and len(set(legend(ax))) == 2
    assert ax.lines[0].get_ydata().tolist() == [1, 1]


def test_names_that_are_equal_as_numbers_stay_apart(drops):
    table = pd.concat([drops.assign(scheme=name) for name in ("1", "1.0", "01")])
    assert legend(plot_sweep(table)) == ["1", "1.0", "01"]
    plt.close()


def test_the_legend_gives_the_power_when_it_differs(plot):
    table = sweep(system(), ["RZF-UB", "M-MMSE-UB", "MR-UB [power=beam]"], draws=4)
    expected = ["RZF-UB, block power", "M-MMSE-UB, beam power", "MR-UB [power=beam]"]
    assert legend(plot(table)) == expected
    assert legend(plot(table[1:])) == legend(plot(table[1:].drop(columns="power")))
    older = table.assign(power=["block", "beam", None], scheme=list("abc"))
    assert legend(plot(older))[2] == "c, unknown power"


def test_one_name_under_two_powers_is_two_lines(drops, plot):
    ax = plot(pd.concat([drops, drops.assign(power="beam", drop=drops["drop"] + 3)]))
    assert legend(ax) == ["MR-UB, block power", "MR-UB, beam power"]
    assert ax.lines[1].get_markerfacecolor() == "white" != ax.lines[0].get_markerfacecolor()


def test_the_power_that_best_chose_parts_neither_drops_nor_lines(drops, plot):
    best = drops.assign(scheme="best", power=["block", "beam", "block", *["beam"] * 3])
    assert over_drops(best).power.tolist() == ["block, beam", "beam"]
    ax = plot(best)
    assert legend(ax) == ["best, block or beam power"]
    means = drops.groupby("antennas").net_rate.mean()
    assert ax.lines[0].get_ydata() == pytest.approx(means.tolist())


def test_a_table_without_power_joins_a_newer_one(drops, plot):
    assert along(plot(pd.concat([drops[:3].drop(columns="power"), drops[3:]]))) == [[4, 8]]


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"x": "antenas"}, "did you mean 'antennas'"), ({"y": "chosen"}, "one number in each row")],
)
def test_a_column_that_cannot_be_drawn_is_named(columns, message, drops, plot):
    with pytest.raises(ValueError, match=message):
        plot(drops, **columns)


@pytest.mark.parametrize(("face", "paper"), [("white", 1), ("none", 1), ("black", 0)])
def test_a_band_is_faint_beside_its_line_in_eps_which_has_no_transparency(face, paper):
    figure, ax = plt.subplots(subplot_kw={"facecolor": face})
    band(ax, [0, 1], np.ones(2), 0.1, color="#d55e00")
    band(ax, [0, 1], np.ones(2), 0.2, color="grey")  # covers the first
    figure.savefig(saved := io.StringIO(), format="eps")
    plt.close(figure)
    found = re.findall(r"([\d.]+) ([\d.]+) ([\d.]+) setrgbcolor", saved.getvalue())
    colours = [colour for colour in np.array(found, float) if np.ptp(colour)]  # all but the greys
    fill, outline, line = colours
    assert line == pytest.approx(to_rgb("#d55e00"), abs=1e-3)
    strength = np.linalg.norm([fill - paper, outline - paper], axis=1)
    assert 0.1 < strength[0] < strength[1] < 0.5 * np.linalg.norm(line - paper)
    first, first_outline, second, _ = ax.collections
    assert first_outline.get_zorder() > second.get_zorder() == first.get_zorder()
