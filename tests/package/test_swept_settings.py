"""Every setting, alone and in pairs: a row is its own system, says so, and is plotted as it is."""

import io
import itertools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from common import system
from sweep_tables import plotted, small

from tddkit.scenarios import keys
from tddkit.scenarios.file import read_study
from tddkit.scenarios.run import as_csv, run_points
from tddlib import (
    Network,
    Scattering,
    Scenario,
    doppler_from_speed,
    evaluate,
    registry,
    steps,
    sweep,
)
from tddlib.tables import over_drops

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
    "delay": [0, 1, 2],
    "calibration_deg": [0, 5, 20],
    "calibration_db": [0, 0.5, 2],
    "angle_deg": [-30, 10, 55],
    "spread_deg": [4, 12, 30],
    "rician_factor": [0, 0.5, 3],
    "elevation_spread_deg": [0, 1],
    "elevation_deg": [-20, 0, 10],
    "panel": [(4, 10), (5, 8), (2, 20)],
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
    "shape": ["square", "hexagon"],
    "wrap": [True, False],
    "height_m": [5, 25],
}


def combinations(names, pairs):
    """Each name alone, and seeded pairs among which every name occurs."""
    names = [name for name in names if name not in steps.BUILT_IN]  # those make schemes
    rng, found = np.random.default_rng(0), [(name,) for name in names]
    for _ in range(pairs):
        order = rng.permutation(names).tolist()
        found += zip(order[::2], [*order[1::2], order[0]], strict=False)
    clash = [{"panel", "antennas"}, {"panel", "array"}, {"shape", "reuse"}, {"shape", "cells"}]
    clash += [{"cells", "reuse"}, *({"doppler", name} for name in MOTION)]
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
        return str({name: getattr(value, name) for name in Scattering.settings if name != "panel"})
    return str(list(value) if isinstance(value, tuple) else value)


def as_file(on_grid, base, axes):
    home = "grid" if on_grid else "channel"
    inner = {n: v for n, v in base.items() if n not in keys.TOP}
    lines = [f"{name}: {value}" for name, value in base.items() if name not in inner]
    listed = ", ".join(f"{n}: [{', '.join(map(as_yaml, axis))}]" for n, axis in axes.items())
    lines += [f"{home}: {inner}", f"sweep: {{{listed}}}", "schemes: MR-UB", "draws: 4"]
    return "\n".join([*lines, "drops: 2"] if on_grid else lines)


def as_cell(name, value):
    if value is None:
        return registry.SETTINGS[name].absent
    return value.label if isinstance(value, Scattering) else value


def same(cell, value):
    if isinstance(value, tuple):  # a CSV holds it as text
        return str(cell).strip("[]()") == str(value).strip("()")
    return cell == value or not isinstance(value, str) and float(cell) == pytest.approx(value)


@pytest.mark.parametrize(("on_grid", "names"), CASES, ids=str)
@pytest.mark.slow
def test_a_row_is_the_system_that_was_asked_for(on_grid, names, tmp_path):
    rng = np.random.default_rng(list("".join(names).encode()))
    axes = {
        n: [CHOICES[n][i] for i in sorted(rng.choice(len(CHOICES[n]), 2, False))] for n in names
    }
    if on_grid and "spread_deg" in axes and "elevation_spread_deg" not in axes:
        axes["spread_deg"][0] = None
    base = FRAME | ({"cells": 4} if on_grid else SNRS | ANGLES)
    if "shape" in axes:
        base["cells"] = 1  # the only small number that both shapes have
    if on_grid and "elevation_spread_deg" in axes:
        base["height_m"] = 10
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
