"""The estimate of a run's time."""

import pytest
from common import system

from tddlib import Network, Scheme, evaluate, sweep
from tddlib.engine import cost
from tddlib.extensions.networks.sweeps import NetworkBase
from tddlib.registry import downlink_for


def test_work_with_no_end_needs_the_users_word():
    huge = system(antennas=4096, users=256, training=None, coherence=1000)
    with pytest.raises(ValueError, match=r"would take about [\d,]+ (days|years).*set max_hours"):
        evaluate(huge, "best", draws=10**7)
    with pytest.raises(ValueError, match="the limit is 1 second"):
        evaluate(system(), "Mod-SVH-UB", max_hours=1e-4)
    assert cost.check_cost([1e6], max_hours=300) == 1e6


def test_cost_grows_with_the_work():
    def seconds(name, draws=None, rtol=None, **changes):
        return cost.seconds(downlink_for(system(**changes)), Scheme.named(name), draws, rtol)

    assert seconds("ZF", 10**6) > 50 * seconds("ZF", 10**4)
    assert seconds("Mod-SVH", 1000) > 20 * seconds("RZF", 1000)
    assert seconds("RZF", rtol=1e-5) > seconds("RZF", training=None) > seconds("RZF")


def test_a_costly_sweep_is_refused_before_its_drops_are_built(monkeypatch):
    built, build = [], NetworkBase.build
    monkeypatch.setattr(NetworkBase, "build", lambda *given: built.append(1) or build(*given))
    grid = Network.grid(cells=4, users=2, antennas=8, training=2)
    with pytest.raises(ValueError, match="set max_hours"):
        sweep(grid, ["MR", "ZF"], antennas=[8, 16], drop=range(500), draws=10**7)
    assert len(built) == 2
