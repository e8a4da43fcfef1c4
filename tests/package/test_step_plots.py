"""Plots of tables in which a step, the delay or the calibration varies."""

import io

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from tddlib import Network, Scenario, Scheme, plot_sweep, sweep
from tddlib.engine.sweeps import LAST_COLUMNS
from tddlib.plotting import COLOURS, OTHER_COLOUR, scheme_style
from tddlib.schemes import FAMILIES
from tddlib.tables import over_drops

pytestmark = pytest.mark.filterwarnings("error")

CELL = Scenario(antennas=4, users=3, coherence=20, forward_snr_db=10, reverse_snr_db=0, training=3)
ESTIMATORS, RULES = ["MMSE", "LS"], ["strongest", "greedy"]
MINE = Scheme.named("ZF-Sch", name="mine")


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def table(schemes, system=CELL, **axes):
    return sweep(system, schemes, draws=50, progress=False, **axes)


def saved(frame):
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)))


def old(frame):
    return saved(frame.drop(columns=list(LAST_COLUMNS), errors="ignore"))


def drawn(frame, **options):
    """The x values of each line, by its label."""
    lines = plot_sweep(frame, **options).lines
    assert sorted(y for line in lines for y in line.get_ydata()) == pytest.approx(
        sorted((over_drops(frame) if "drop" in frame else frame).net_rate)
    )
    assert len({(n.get_color(), n.get_marker(), n.get_linestyle()) for n in lines}) == len(lines)
    return {line.get_label(): list(line.get_xdata()) for line in lines}


@pytest.mark.parametrize("name", ["delay", "calibration_deg", "calibration_db"])
def test_a_new_setting_is_an_axis(name):
    assert drawn(saved(table("ZF", **{name: [0, 2]}))) == {"ZF-FP(0)": [0, 2]}


@pytest.mark.parametrize("x", [None, "estimator"])
def test_a_step_is_an_axis(x):
    frame = saved(table(["MR", "ZF [power=beam]", MINE], estimator=ESTIMATORS))
    assert drawn(frame, x=x) == dict.fromkeys(
        ["MR-FP(0), block power", "ZF-FP(0) [power=beam]", "mine, block power"], ESTIMATORS
    )


def test_two_steps():
    frame = table(["RZF-Sch", MINE], estimator=ESTIMATORS, selection=RULES)
    assert drawn(frame, x="selection") == {
        "RZF-Sch-FP(0)": RULES,
        "RZF-Sch-FP(0) [estimator=LS]": RULES,
        "mine, estimator: MMSE": RULES,
        "mine, estimator: LS": RULES,
    }
    assert list(drawn(frame, x="estimator").values()) == [ESTIMATORS] * 4


def test_a_step_beside_a_setting():
    frame = table(["ZF", MINE], estimator=ESTIMATORS, delay=[0, 2])
    names = ["ZF-FP(0)", "ZF-FP(0) [estimator=LS]", "mine, estimator: MMSE", "mine, estimator: LS"]
    assert drawn(frame) == {name: [0, 2] for name in names}
    assert list(drawn(frame, x="estimator").values()) == [ESTIMATORS] * 4


def test_namesakes_that_the_steps_do_not_tell_apart_keep_their_numbers():
    frame = table([MINE, Scheme.named("MR", name="mine")], delay=[0, 2])
    assert list(drawn(table([MINE, MINE], delay=[0, 2]))) == ["mine", "mine (2)"]
    assert list(drawn(frame)) == ["mine, selection rule: strongest", "mine, selection rule: none"]


def test_an_old_table_has_the_papers_values():
    before = old(table(["ZF-Sch", MINE], antennas=[4, 5]))
    after = table(["ZF-Sch", MINE], antennas=[6])
    assert drawn(pd.concat([before, after])) == {"ZF-Sch-FP(0)": [4, 5, 6], "mine": [4, 5, 6]}
    joined = pd.concat([old(table("ZF")), table("ZF", delay=[0, 3])])
    assert drawn(joined) == {"ZF-FP(0)": [0, 1, 3]}
    joined = pd.concat([old(table("ZF")), table("ZF [estimator=LS]")])
    assert drawn(joined, x="estimator") == {"ZF-FP(0)": ESTIMATORS}


def test_an_old_row_does_not_join_a_namesake_with_another_step():
    before = old(table(MINE, antennas=[4, 5]))
    for step in ({"estimator": ["LS"]}, {"selection": ["greedy"]}):
        joined = pd.concat([before, table(MINE, antennas=[6], **step)])
        assert list(drawn(joined).values()) == [[4, 5], [6]]


def test_the_rule_that_best_chose_does_not_break_its_line():
    frame = table("ZF", antennas=[4, 5]).assign(scheme="best", selection=["none", "Steady"])
    assert drawn(frame) == {"best": [4, 5]}


def test_drops_are_averaged_for_each_step():
    network = Network.grid(cells=4, users=2, antennas=4, training=2, spread_deg=None)
    frame = table(Scheme.named("MR", name="mine"), network, estimator=ESTIMATORS, drop=[0, 1])
    assert over_drops(frame).drops.tolist() == [2, 2]
    assert drawn(frame) == {"mine": ESTIMATORS}


def test_every_family_has_a_colour():
    assert set(FAMILIES) <= set(COLOURS)
    assert scheme_style("RZF-Sch-FP(0)")["color"] not in (OTHER_COLOUR, COLOURS["RZF"])
