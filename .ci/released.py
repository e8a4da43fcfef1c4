"""Run under the released package to save its results, then under today's to compare them."""

import io
import pickle
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

import tddlib
from tddlib import Scenario, Scheme, evaluate, plot_sweep
from tddlib.channel import draw_estimates
from tddlib.workflow.scenario_file import read_study
from tddlib.workflow.scenario_run import as_csv, run_points

NAMES = [
    *("ZF-FP(0)", "ZF-UB", "Scheme-1", "Scheme-2", "ZF-Sch-FP(1)", "ZF-Sch-FP(2)-told", "MR-FP(0)"),
    *("RZF-FP(0)", "RZF-FP(2)", "SVH-FP(1)", "Mod-SVH-UB", "Steady-FP(0)", "Steady-Sch-FP(0)"),
]
SYSTEMS = [
    Scenario(antennas=8, users=8, coherence=30, training=8, forward_snr_db=20, reverse_snr_db=10),
    Scenario(
        antennas=6, coherence=40, forward_snr_db=[0, 5, 15], reverse_snr_db=-3, weights=[2, 1, 1]
    ),
]


def on_other_channels():
    """What version 0.2 added: the channel models, the power conventions and JSON."""
    from tddlib import Correlated, Measured, Scattering

    data = np.random.default_rng(0).normal(size=(600, 3, 6, 2)) @ [1, 1j] / 2**0.5
    channels = [
        Scattering([-30, 0, 40], 10, rician_factor=1),
        Correlated(0.6 ** abs(np.arange(6) - np.arange(6)[:, None])),
        Measured(data, axes=["draw", "user", "antenna"]),
        Measured(data.reshape(-1, 6), axes=["position", "antenna"], scale="common"),
    ]
    schemes = ["Scheme-2", "RZF-FP(1)", "Mod-SVH-UB", "Steady-Sch-FP(0)"]
    schemes += [Scheme.named("ZF", power=power) for power in ("beam", "average")]
    systems = [replace(SYSTEMS[1], channel=channel, training=4) for channel in channels]
    return [evaluate(s, scheme, seed=1, draws=400) for s in systems for scheme in schemes]


def moving_and_in_networks():
    """What version 0.3 added."""
    from tddlib import Network

    grid = Network.grid(cells=4, users=2, antennas=8, coherence=30, reuse=2, seed=3)
    systems = [replace(SYSTEMS[1], doppler=0.005), grid, replace(grid, training=4, doppler=0.005)]
    schemes = ["Scheme-2", "RZF-FP(1)", "MR-UB", Scheme.named("M-MMSE", power="beam")]
    schemes += [Scheme.named("RZF", power=power) for power in ("equal", "max-min")]
    return [evaluate(s, scheme, seed=1, draws=400) for s in systems for scheme in schemes]


def with_changed_steps():
    """What version 0.5 added: the steps, the joint decoder and sites."""
    from tddlib import Network

    stations = pd.DataFrame({"x_m": [0, 400], "y_m": 0, "azimuth_deg": [0, 180]})
    users = pd.DataFrame({"x_m": [90, 330, 140], "y_m": [40, -60, -70]})
    site = Network.site(stations, users, panel=(2, 4), coherence=30, training=2)
    systems = [SYSTEMS[0], replace(SYSTEMS[1], delay=2, calibration_deg=10), site]
    schemes = ["RZF-Sch [estimator=LS]", "ZF-Sch [selection=greedy]", "ZF-Sch [decoder=joint]"]
    return [evaluate(s, scheme, seed=1, draws=400) for s in systems for scheme in schemes]


ADDED = {
    "b0df511": list,
    "e185f69": on_other_channels,
    "bd5efed": moving_and_in_networks,
    "ddcd7c5": list,
    "bc2e4cb": with_changed_steps,
}


def results(release):
    so_far = list(ADDED.values())[: list(ADDED).index(release) + 1]
    later = [result for added in so_far for result in added()]
    schemes = [*NAMES, "best", Scheme(lambda h, s: np.linalg.pinv(h), forward_pilots=1)]
    studies = [read_study(path) for path in sorted(Path("scenarios").glob("*.yaml"))]
    return {
        "package": tddlib.__file__,
        "channels": [draw_estimates(SYSTEMS[0], np.random.default_rng(seed), 3) for seed in (0, 1)],
        "rates": [evaluate(s, scheme, seed=1, draws=400) for s in SYSTEMS for scheme in schemes]
        + later,
        "saved": [(result.to_json(), asdict(result)) for result in later],
        "points": [list(study.points) for study in studies],
        "tables": [as_csv(run_points(s, range(len(s.points)), True), True) for s in studies],
    }


def compare(then, now):
    assert then["package"] != now["package"], "both runs used one package"
    assert np.array_equal(then["channels"], now["channels"]), "a seed's channels changed"
    assert then["points"] == now["points"], "a scenario file reads differently"
    for old, new in zip(then["rates"], now["rates"], strict=True):
        assert abs(new.net_rate - old.net_rate) < old.stderr, (old, new)
    for text, fields in then["saved"]:
        assert fields.items() <= asdict(tddlib.Result.from_json(text)).items(), text
    for texts in zip(then["tables"], now["tables"], strict=True):
        old, new = (pd.read_csv(io.StringIO(text)) for text in texts)
        assert list(new.columns[: old.shape[1]]) == list(old.columns), "a CSV's columns moved"
        assert (abs(new.net_rate - old.net_rate) < old.stderr).all(), (old, new)
        assert len(plot_sweep(old).lines) == old.scheme.nunique()
    print(f"{len(now['rates'])} rates and {len(now['tables'])} tables are within their error bars.")


if __name__ == "__main__":
    action, path, release = sys.argv[1], Path(sys.argv[2]), sys.argv[3]
    if action == "save":
        path.write_bytes(pickle.dumps(results(release)))
    else:
        compare(pickle.loads(path.read_bytes()), results(release))
