"""The estimates of time and memory, against what a run really takes."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from common import system

from tddlib import Network, Scattering, Scheme, evaluate
from tddlib.engine import memory
from tddlib.extensions.networks import downlink
from tddlib.registry import downlink_for

FOR_BATCHES = 110e6  # bytes that the estimate leaves out


def scattered(antennas, users, **changes):
    channel = Scattering(np.linspace(-60, 60, users), 10)
    sizes = {"antennas": antennas, "users": users, "training": users, "coherence": 200}
    return system(channel=channel, **sizes | changes)


def grid(users=12, antennas=200, **changes):
    return Network.grid(
        cells=4, users=users, antennas=antennas, **{"training": 4 * users} | changes
    )


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (grid, "MR"),
        (lambda: grid(reuse=4), "M-MMSE-UB"),
        (lambda: grid(doppler=0.001), "RZF-UB"),
        (lambda: grid(antennas=260, reuse=4), "MR [estimator=LS]"),
        (lambda: grid(64, 2, coherence=5000, doppler=1e-4), "MR"),
        (lambda: grid(192, 2, coherence=900, spread_deg=None), "MR [power=max-min]"),
        (lambda: scattered(200, 16, doppler=0.001, training=None, coherence=19), "RZF-UB"),
        (lambda: scattered(64, 24), "Steady"),
    ],
)
@pytest.mark.slow
def test_the_memory_estimate_covers_what_is_taken(make, name):
    own, scheme = make(), Scheme.named(name)
    evaluate(grid(2, 4, doppler=0.001), "M-MMSE-UB", draws=4)  # so that imports do not count
    tracemalloc.start()
    evaluate(own, scheme, draws=4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    estimate = sum(memory.needed(downlink_for(own), scheme, 4).values())
    assert estimate / 3 < peak < estimate + FOR_BATCHES
    assert peak > FOR_BATCHES  # or an estimate of zero would pass


def test_what_would_not_fit_is_refused_with_its_reason(monkeypatch):
    large = Network.grid(cells=64, users=20, antennas=200, training=20, doppler=0.001)
    with pytest.raises(
        ValueError, match=r"MR-FP\(1\) would need about 4.\d GB.*links' covariances"
    ):
        evaluate(large, "MR-FP(1)")
    memory.check(downlink_for(replace(large, doppler=0)), Scheme.named("MR"))
    monkeypatch.setenv(memory.LIMIT, "8")
    memory.check(downlink_for(large), Scheme.named("MR-FP(1)"))


def test_many_pilots_shorten_a_pass_and_change_no_rate(monkeypatch):
    network = grid(4, 8)
    whole = evaluate(network, "MR-FP(4)", draws=100).net_rate
    monkeypatch.setattr(downlink, "PILOT_ENTRIES", 16 * 4 * 7)
    assert evaluate(network, "MR-FP(4)", draws=100).net_rate == pytest.approx(whole)


def test_the_cost_counts_each_speed_of_a_long_frame():
    moving = system(coherence=10**6, training=None, doppler=np.linspace(1e-6, 1e-5, 8))
    with pytest.raises(ValueError, match="would take about"):
        evaluate(moving, "MR", draws=200, max_hours=10 / 3600)
    assert evaluate(replace(moving, doppler=0), "MR", draws=200, max_hours=10 / 3600).net_rate > 0
