"""Every setting, alone and in pairs: a row is its own system, says so, and is plotted as it is."""

import io
import itertools
from dataclasses import dataclass, replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from common import system

from tddkit.pages.names import Names
from tddkit.scenarios import keys
from tddkit.scenarios.file import read_study
from tddkit.scenarios.run import as_csv, run_points
from tddlib import (
    Network,
    Scattering,
    Scenario,
    Scheme,
    doppler_from_speed,
    evaluate,
    parts,
    plot_sweep,
    sweep,
)
from tddlib.extensions.networks import grid
from tddlib.tables import over_drops

plt.switch_backend("agg")

FRAME = {"antennas": 40, "users": 2, "coherence": 14, "training": 8}
SNRS = {"forward_snr_db": 10, "reverse_snr_db": 0}
ANGLES = {"angle_deg": 20, "spread_deg": 15}
MOTION = {"speed_kmh": 30, "carrier_ghz": 2, "symbol_us": 70}
CHOICES = {
    "antennas": [40, 80],
    "users": [1, 2],
    "coherence": [12, 15],
    "forward_snr_db": [-3, 4, 11],
    "reverse_snr_db": [-7, 2, 5],
    "weights": [0.5, 2, 3],
    "training": [None, 8, 9],
    "channel": [Scattering(-10, 30), Scattering(40, 5, 2)],
    "doppler": [0, 0.004, 0.01],
    "angle_deg": [-30, 10, 55],
    "spread_deg": [4, 12, 30],
    "rician_factor": [0, 0.5, 3],
    "elevation_spread_deg": [0, 1],
    "array": ["line", "cylinder"],
    "speed_kmh": [0, 20, 90],
    "carrier_ghz": [0.9, 3.5],
    "symbol_us": [35, 71.3],
    "cells": [1, 4],
    "reuse": [1, 2, 4],
    "cell_m": [150, 400],
    "closest_m": [20, 50],
    "user_dbm": [10, 23],
    "station_dbm": [20, 33],
    "bandwidth_mhz": [5, 40],
    "noise_figure_db": [3, 9],
    "path_loss_db": [30, 38],
    "path_loss_exponent": [3.5, 4],
    "shadowing_db": [0, 6],
}


def combinations(names, pairs):
    """Each name alone, and seeded pairs among which every name occurs."""
    rng, found = np.random.default_rng(0), [(name,) for name in names]
    for _ in range(pairs):
        order = rng.permutation(names).tolist()
        found += zip(order[::2], [*order[1::2], order[0]], strict=False)
    clash = [{"cells", "reuse"}, *({"doppler", name} for name in MOTION)]
    clash += [{"channel", name} for name in Scattering.settings]  # see test_joined_...
    return [names for names in found if set(names) not in clash]


CASES = [(False, names) for names in combinations(keys.SWEPT, 2)]
CASES += [(True, names) for names in combinations(keys.SWEPT_ON_A_GRID, 2)]


def by_hand(on_grid, values, drop=0):
    values = dict(values)
    if "speed_kmh" in values:
        values["doppler"] = doppler_from_speed(*(values.pop(name) for name in MOTION))
    if on_grid:
        return Network.grid(**values, seed=drop)
    tuned = {name: values.pop(name) for name in Scattering.settings if name in values}
    return Scenario(**{"channel": Scattering(**tuned)} | values)


def as_yaml(value):
    if isinstance(value, Scattering):
        return str({name: getattr(value, name) for name in Scattering.settings})
    return str(value)


def as_file(on_grid, base, axes):
    home = "grid" if on_grid else "channel"
    inner = {n: v for n, v in base.items() if n not in keys.TOP}
    lines = [f"{name}: {value}" for name, value in base.items() if name not in inner]
    listed = ", ".join(f"{n}: [{', '.join(map(as_yaml, axis))}]" for n, axis in axes.items())
    lines += [f"{home}: {inner}", f"sweep: {{{listed}}}", "schemes: MR-UB", "draws: 4"]
    return "\n".join([*lines, "drops: 2"] if on_grid else lines)


def as_cell(name, value):
    if value is None:
        return parts.SETTINGS[name].absent
    return value.label if isinstance(value, Scattering) else value


def same(cell, value):
    return cell == value or not isinstance(value, str) and float(cell) == pytest.approx(value)


def plotted(frame):
    lines = [np.round(line.get_ydata(), 8).tolist() for line in plot_sweep(frame).lines]
    plt.close()
    return lines


@pytest.mark.parametrize(("on_grid", "names"), CASES, ids=str)
def test_a_row_is_the_system_that_was_asked_for(on_grid, names, tmp_path):
    rng = np.random.default_rng(list("".join(names).encode()))
    axes = {
        n: [CHOICES[n][i] for i in sorted(rng.choice(len(CHOICES[n]), 2, False))] for n in names
    }
    if on_grid and "spread_deg" in axes:
        axes["spread_deg"][0] = None
    base = FRAME | ({"cells": 4} if on_grid else SNRS | ANGLES)
    motion = {}
    if set(names) & set(MOTION):
        motion = {name: [value] for name, value in MOTION.items() if name not in names}
    drops = {"drop": [0, 1]} if on_grid else {}
    fresh = sweep(by_hand(on_grid, base), "MR-UB", draws=4, **axes, **motion, **drops)

    base |= {name: value for name, (value,) in motion.items()}
    points = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
    rates = [
        [evaluate(by_hand(on_grid, base | p, n), "MR-UB", draws=4).net_rate for n in (0, 1)]
        for p in points
    ]
    assert fresh.net_rate.tolist() == np.ravel(rates if on_grid else np.array(rates)[:, 0]).tolist()

    (path := tmp_path / "study.yaml").write_text(as_file(on_grid, base, axes))
    study = read_study(path)
    records = run_points(study, range(len(study.sweep.points)), quick=False)
    from_file = pd.read_csv(io.StringIO(as_csv(records, quick=False)))
    means = np.mean(rates, axis=1)
    for table in (over_drops(fresh) if on_grid else fresh, from_file):
        assert table.net_rate.tolist() == pytest.approx(means.tolist())
        for point, (_, row) in zip(points, table.iterrows(), strict=True):
            for name, value in point.items():
                column = "training_asked" if name == "training" else name
                assert same(row[column], as_cell(name, value)), (name, row)
    lines = means.reshape(2, -1).T.round(8).tolist()  # x is the first name
    saved = pd.read_csv(io.StringIO(fresh.to_csv(index=False)))
    assert plotted(fresh) == plotted(saved) == plotted(from_file) == lines


def small(**changes):
    return Network.grid(**{"cells": 4, "users": 2, "antennas": 8, "training": 4} | changes)


@pytest.mark.parametrize(
    "other",
    [
        small(doppler=0.005),
        small(training=5),
        small(spread_deg=None),
        small(station_dbm=20),
        small(weights=2),
    ],
)
def test_joined_tables_of_two_networks_stay_two_lines(other):
    # On drops of their own, so that nothing but the settings can tell them apart.
    options = {"schemes": "MR-UB", "draws": 4, "antennas": [8, 16]}
    first, second = sweep(small(), **options, drop=[0, 1]), sweep(other, **options, drop=[2, 3])
    saved = pd.read_csv(io.StringIO(second.to_csv(index=False)))
    assert plotted(pd.concat([first, saved])) == plotted(first) + plotted(second)


def test_joined_points_make_a_line_only_if_all_else_is_equal():
    def table(s, antennas):
        return sweep(s, "MR-UB", antennas=[antennas], draws=4)

    assert len(plotted(pd.concat([table(system(), 8), table(system(), 9)]))) == 1
    for other in (system(training=9), system(channel=Scattering(0)), system(doppler=0.01)):
        assert len(plotted(pd.concat([table(system(), 8), table(other, 9)]))) == 2
    both = sweep(system(), "MR-UB", spread_deg=[5, 9], channel=CHOICES["channel"], draws=4)
    assert plotted(both) == both.net_rate.to_numpy().reshape(2, 2).T.round(8).tolist()


def test_rows_that_nothing_tells_apart_are_kept_apart_with_a_warning():
    tables = [sweep(small(doppler=d), "MR-UB", drop=[0, 1], draws=4) for d in (0, 0.01)]
    with pytest.warns(UserWarning, match="cannot tell apart"):
        means = over_drops(pd.concat(tables).drop(columns="doppler"))
    assert means.net_rate.tolist() == [table.net_rate.mean() for table in tables]


def test_a_table_of_the_first_format_plots_along_its_snr():
    options = {"forward_snr_db": [0, 10, 20], "antennas": [8, 16], "reverse_below_forward_db": 10}
    fresh = sweep(system(training=None), "MR-UB", draws=4, **options)
    assert plotted(fresh.loc[:, :"chosen"]) == plotted(fresh) and len(plotted(fresh)) == 2


def test_a_subclass_is_swept_as_itself_and_named():
    @dataclass(frozen=True, kw_only=True)
    class Lossy(Scenario):
        loss: float = 10

        @property
        def forward_snr(self):
            return super().forward_snr / self.loss

    lossy = Lossy(**vars(system()))
    table = sweep(lossy, "ZF-UB", antennas=[8], draws=4)
    assert table.net_rate[0] == evaluate(lossy, "ZF-UB", draws=4).net_rate
    assert table.system[0] == "Lossy(loss=10)"


def test_an_offset_on_a_grid_keeps_the_axis_and_drops_the_power_that_it_overrides():
    table = sweep(small(), "MR-UB", station_dbm=[20, 30], reverse_below_forward_db=7, draws=4)
    assert table.station_dbm.tolist() == [20, 30] and "user_dbm" not in table
    alone = evaluate(small(station_dbm=20, user_dbm=13), "MR-UB", draws=4)
    assert table.net_rate[0] == pytest.approx(alone.net_rate)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda n: replace(n, layout=replace(n.layout, station_dbm=40)), "cannot be replaced"),
        (lambda n: replace(small(spread_deg=None), spread_deg=5), "no effect"),
        (lambda n: sweep(n, "MR", user_dbm=[5], reverse_below_forward_db=3), "no effect"),
        (lambda n: sweep(n, "MR", reuse=[1], pilot_group=[[0, 0, 1, 1]]), "no effect"),
        (lambda n: small(seed=1, drop=2), "give one"),
        (lambda n: doppler_from_speed(itertools.count(), 2, 70), "too many values"),
    ],
)
def test_a_change_is_never_ignored(change, message):
    with pytest.raises(ValueError, match=message):
        change(small())


def test_a_long_list_is_taken_whole():
    assert len(doppler_from_speed(np.ones(4096), 2, 70)) == 4096


def test_checking_builds_one_drop_for_all(tmp_path, monkeypatch):
    built, dropped = [], grid.dropped
    monkeypatch.setattr(
        grid, "dropped", lambda layout: built.append(layout.drop) or dropped(layout)
    )
    (path := tmp_path / "a.yaml").write_text("grid: {cells: 4}\ndrops: 1000\nschemes: [MR, ZF]")
    assert read_study(path).seconds > 0 and set(built) == {0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {cells: 4}\nreuse: 2", "reuse belongs under `grid`"),
        ("grid: {cells: 4, seed: 2}", "grid: seed belongs at the top"),
        ("spread_deg: 5", "belongs under `grid` or `channel`"),
        ("sweep: {reuse: [1, 2]}", "reuse needs a grid"),
        ("grid: {}\nsweep: {forward_snr_db: [1]}", "cannot go with a grid"),
        ("sweep: {seed: [1, 2]}", "seed cannot be swept"),
        ("uplink: 3", "expected one of"),
    ],
)
def test_a_key_in_the_wrong_place_is_told_its_own(text, message, tmp_path):
    (path := tmp_path / "a.yaml").write_text(f"{text}\nschemes: [MR]")
    with pytest.raises(ValueError, match=message):
        read_study(path)


def test_a_page_names_schemes_in_words_and_gives_each_a_colour():
    schemes = [Scheme.named(name, power="beam") for name in ("ZF", "Scheme-0", "M-MMSE")]
    names = Names([*schemes, Scheme.named("M-MMSE", power="max-min")])
    assert names.shared == ["no forward pilots"]
    assert names("M-MMSE-FP(0) [power=max-min]") == "M-MMSE, max-min power"
    assert len({look["color"] for look in names.looks.values()}) == 4
