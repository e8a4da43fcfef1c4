"""The search over training lengths, against trying every one."""

from dataclasses import replace

import numpy as np
import pytest
from random_systems import ANYWHERE, random_system

from tddlib import Network, Scheme, evaluate, sweep
from tddlib.engine import search
from tddlib.engine.training import Choice, TrainingScan

ONE_CELL = ["SVH", "Steady", "Steady-Sch", "Mod-SVH"]
FAMILIES = [(family, True) for family in ANYWHERE] + [(f, False) for f in ANYWHERE + ONE_CELL]


def chosen_and_best(system, name, draws):
    """The rows of a full scan, on other draws than the search's: its choice, and the best."""
    lengths = system.training_lengths(Scheme.named(name).forward_pilots)
    chosen = evaluate(system, name, draws=draws).training
    scan = sweep(system, name, training=lengths, draws=draws, seed=1).set_index("training")
    return scan.loc[chosen], scan.loc[scan.net_rate.idxmax()]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("seed", "family", "network"), [(n, *f) for n, f in enumerate(FAMILIES)])
@pytest.mark.slow
def test_with_no_pilots_the_choice_is_within_a_percent_of_a_full_scan(seed, family, network):
    slow = family in ONE_CELL
    system = random_system(seed, network, 30 if slow else 70)
    chosen, best = chosen_and_best(system, family, 200 if slow else 4000)
    assert chosen.net_rate >= 0.99 * best.net_rate > 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("seed", "name", "network"),
    [
        (0, "RZF-FP(1)", True),
        (1, "Scheme-1-FP(2)", True),
        (2, "Scheme-2-FP(1)", False),
        (3, "MR-FP(2)", False),
        (4, "SVH-FP(1)", False),
    ],
)
@pytest.mark.slow
def test_with_pilots_the_choice_is_within_its_error_of_a_full_scan(seed, name, network):
    system = random_system(seed, network, 40)
    chosen, best = chosen_and_best(system, name, 200 if "SVH" in name else 1000)
    assert chosen.net_rate >= best.net_rate - np.hypot(chosen.stderr, best.stderr)


@pytest.mark.parametrize(
    ("changes", "name", "fixed"),
    [
        ({"antennas": 8, "spread_deg": None, "seed": 1, "doppler": 0.01}, "RZF", 19),
        ({"antennas": 16, "coherence": 400, "seed": 2, "doppler": 0.01}, "RZF", 9),
    ],
)
def test_moving_users_in_large_cells_get_their_later_peak(changes, name, fixed):
    network = Network.grid(cells=4, users=2, cell_m=1000, **changes)
    searched, given = (
        evaluate(system, name, draws=1000) for system in (network, replace(network, training=fixed))
    )
    assert searched.net_rate > 0.99 * given.net_rate


def scanned(gross, lengths, served=lambda length: 1):
    """The scan of a made-up gross rate; and the best net rate that there is."""
    net = {n: gross(n) * (lengths.stop - n) for n in lengths}
    scan, scheme = TrainingScan(lengths, has_ceiling=True), Scheme.named("MR")
    while length := scan.next_length():
        scan.tried[length] = [Choice(net[length], scheme, length, 1, 0, 0, served(length))]
    return scan, max(net.values())


@pytest.mark.parametrize("seed", range(30))
def test_any_rising_gross_rate_is_searched_to_its_tolerance(seed):
    rng, lengths = np.random.default_rng(seed), range(4, 400)
    steps = np.cumsum(rng.pareto(0.8, 400) * (rng.random(400) < 0.1)) + 1
    scan, most = scanned(lambda n: steps[n], lengths)
    assert scan.best.score >= most / 1.005


@pytest.mark.parametrize("edge", [5, 23, 61, 150])
def test_a_peak_just_before_another_user_is_served_is_found(edge):
    def gross(n):
        return n if n <= edge else 0.3 * edge

    scan, _ = scanned(gross, range(2, 400), served=lambda n: 1 + (n > edge))
    assert scan.best.training == edge


def test_a_ceiling_that_is_passed_is_not_relied_on():
    scan, _ = scanned(lambda n: 2.0 if 40 < n < 70 else 1 + 1 / n, range(2, 400))
    assert scan.best.training == 41


def test_schemes_share_a_few_passes_and_do_not_affect_each_other(monkeypatch):
    network, names = Network.grid(cells=4, users=2, antennas=8, coherence=80), ["MR", "M-MMSE"]
    passes, measure = [], search.measure
    monkeypatch.setattr(search, "measure", lambda *a, **k: passes.append(a) or measure(*a, **k))
    together = sweep(network, [f"{name} [power=beam]" for name in names], draws=400)
    assert len(passes) <= 6 and len(passes[0][1]) == 2
    for row in together.itertuples():
        assert evaluate(network, row.scheme, draws=400).net_rate == row.net_rate


def test_a_bad_drop_is_refused_before_any_is_simulated():
    calls = []

    def spy(h_hat, scenario):
        calls.append(1)
        return h_hat.conj().swapaxes(-1, -2)

    sizes = {"cells": 4, "users": 4, "antennas": 8, "training": 4, "spread_deg": None}
    near = {"cell_m": 20, "closest_m": 1, "user_dbm": 23}
    with pytest.raises(ValueError, match="in drop 65"):
        sweep(Network.grid(**sizes | near), Scheme(spy), drop=range(100), draws=10)
    assert not calls


def test_a_row_is_refused_exactly_when_it_would_be_alone():
    # One cell runs any scheme, unless a drop puts a user past a Scenario's highest SNR.
    cell = {"cells": 1, "users": 2, "antennas": 4, "training": 2, "cell_m": 30, "closest_m": 1}
    refused = []
    for drop in range(12):
        try:
            evaluate(Network.grid(**cell, seed=drop, user_dbm=0, station_dbm=43), "SVH", draws=4)
        except ValueError:
            refused.append(drop)
    able = sorted(set(range(12)) - set(refused))
    base = Network.grid(**cell, seed=able[0], user_dbm=0, station_dbm=43)
    assert len(sweep(base, "SVH", drop=able, draws=4)) == len(able)
    with pytest.raises(ValueError, match=f"drop = {refused[0]}"):
        sweep(base, "SVH", drop=[able[0], refused[0]], draws=4)
