import json
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from common import ROOT

from tddkit import cli
from tddkit.build.provenance import provenance
from tddkit.pages.scenario import scenario_report
from tddkit.scenarios.file import read_study
from tddkit.scenarios.run import as_csv, run_points, table_of
from tddlib import (
    Correlated,
    Measured,
    Network,
    Scattering,
    Scenario,
    Scheme,
    doppler_from_speed,
    plot_sweep,
)
from tddlib.plumbing.streams import rayleigh
from tddlib.schemes import resolve

# Files in this form are in users' hands: it must keep opening.
PLAIN = """\
antennas: 64
users: 8
coherence: 40
forward_snr_db: 10
reverse_snr_db: -3
schemes: [Scheme-2, RZF-FP(1)]
draws: 10000
sweep: {antennas: [16, 32, 64]}   # optional
"""
MERGES = [f"&a{i} {{<<: [{', '.join([f'*a{i - 1}'] * 8)}]}}" for i in range(1, 10)]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "café 1.yaml"
        raw = content if isinstance(content, bytes) else content.encode()
        path.write_bytes(raw)
        try:
            return read_study(path)
        finally:
            assert path.read_bytes() == raw

    return read


def test_the_plain_file(read):
    study = read(PLAIN)
    fixed = {"users": 8, "coherence": 40, "forward_snr_db": 10, "reverse_snr_db": -3}
    assert study.points == [Scenario(antennas=m, **fixed) for m in (16, 32, 64)]
    assert (study.schemes, study.draws, study.title) == (
        ["Scheme-2", "RZF-FP(1)"],
        10_000,
        "café 1",
    )


def meaning(study):
    return vars(study) | {"sweep": (study.points, study.schemes, study.swept)}


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("# réseau – 5 €\n" + PLAIN).encode("cp1252"),
        ("# сеть Ђ\n" + PLAIN).encode("cp1251"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.upper(),
        PLAIN.lower(),
        PLAIN.replace("10000", "1e4"),
        PLAIN.replace("10000", "10_000"),
        PLAIN.replace("16, 32, 64", "16,32, 64"),
        PLAIN + "channel: iid\npower: block\nfairness: none",
        PLAIN.replace("users: 8", "users:\t8.0"),
        PLAIN.replace("db: 10", 'db: "10 dB"'),
        PLAIN.replace("db: 10", "db:\u00a0010dB"),
        PLAIN.replace("-3", "\u22123"),
        PLAIN.replace("Scheme-2", "Scheme\u20132"),
        PLAIN.replace("reverse_snr_db: -3", "Reverse below forward dB: 13"),
        PLAIN.replace("antennas: 64\n", "training: auto\n"),
    ],
)
def test_other_spellings_mean_the_same(read, content):
    assert meaning(read(content)) == meaning(read(PLAIN))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("# nothing\n", "the file is empty"),
        ("- a\n- b\n", "expected `key: value`"),
        (b"\x89PNG\x00\x01", "not a YAML text file"),
        ("a: " + "[" * 5000, "not a YAML text file|not valid YAML"),
        (PLAIN.replace("users", "usres"), "line 2: unknown key 'usres': did you mean 'users'"),
        (PLAIN + "Users: 4\n", "line 9: key 'users' is repeated"),
        (PLAIN.replace("{antennas", "{antenas"), "sweep: unknown key 'antenas': did you mean"),
        (PLAIN.replace("db: 10", "db: 10,5"), "forward_snr_db: '10,5' has a comma"),
        (PLAIN + "weights: [1,5, 1,5, 1,5, 1,5]", "weights: '1,5' looks like a decimal comma"),
        (PLAIN + "weights: [[1],2, 3]", "weights: expected a single value"),
        (PLAIN.replace("10000", "10.000"), "draws: '10.000' is ambiguous"),
        (PLAIN.replace("db: 10", "db: [1, 2]"), "forward_snr_db has 2 values but users = 8"),
        (PLAIN.replace("db: 10", "db: .nan"), "forward_snr_db: '.nan' is not a number"),
        (PLAIN.replace("db: 10", "db: 1e999"), "forward_snr_db = inf: must be finite"),
        (PLAIN.replace("coherence: 40", "coherence:"), "coherence is missing"),
        (PLAIN.replace("RZF", "RZFF"), r"schemes: unknown scheme .* did you mean 'RZF-FP\(1\)'"),
        (PLAIN.replace("RZF-FP(1)", "scheme-2"), "Scheme-2 is repeated"),
        (PLAIN.replace("Scheme-2", "Scheme-0").replace("16", "4"), "sweep point antennas = 4"),
        (PLAIN.replace("16", "5000"), "antennas = 5000: must be between 1 and 4,096"),
        (PLAIN.replace("10000", "1e9"), "draws = 1000000000"),
        (PLAIN.replace("(1)]", "(1)"), "line 6, .*not valid YAML"),
        (PLAIN + "reverse_below_forward_db: 10", "both set the reverse SNR"),
        (PLAIN.replace("16, 32, 64", "512, 1,024, 2,048"), "'1,024' .* thousands comma"),
        (PLAIN.replace("16, 32, 64", "512,1,024"), "'1,024' .* thousands comma"),
        (PLAIN.replace("16, 32, 64", "500, 1,500"), "'1,500' .* thousands comma"),
        (PLAIN.replace("16, 32, 64", "16:16:64"), "ranges are not read"),
        (PLAIN.replace("16, 32, 64", "2.000"), "'2.000' is ambiguous"),
        (PLAIN + 'title: "\\UFFFFFFFF"', "escape is not a character"),
        (PLAIN + 'title: "\\ud800"', "escape is not a character"),
        (PLAIN + "seed: " + "1" * 20_000 + "x", "is not a number"),
        (
            PLAIN.replace("10000", "1e7").replace("16, 32, 64", "4096").replace("RZF", "SVH"),
            "max_hours",
        ),
        (PLAIN + f"<<: [&a0 {{seed: 1}}, {', '.join(MERGES)}]", "too many values are merged"),
        (PLAIN + "power: bean", "did you mean 'beam'"),
        (PLAIN + "fairness: max-min", "expected one of: none, proportional"),
        (PLAIN + "channel: {spread_deg: 5}", "the scattering model needs angle_deg"),
        (PLAIN + "channel: {angle_deg: 0, file: a.npy}", "has no key 'file'"),
        (PLAIN + "channel: {file: a.npy, axes: [draw]}", "a.npy: cannot be read"),
        (PLAIN + "channel: {covariance: [[1, 2], [0, 1]]}", "not Hermitian"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_mistakes_name_the_file_the_key_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"café 1.yaml: .*(?:{message})"):
        read(content)


def test_command_line_shows_no_traceback(tmp_path):
    (tmp_path / "bad.yaml").write_text(PLAIN + "sed: 1")
    command = [sys.executable, "-c", "from tddkit.cli import main; main()", "run", "bad.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr == "Error: bad.yaml: line 9: unknown key 'sed': did you mean 'seed'?\n"


def test_leader_and_ties(read):
    study = read(PLAIN.replace("Scheme-2, RZF-FP(1)", "MR-FP(0), Scheme-0, Scheme-1, ZF-UB"))
    (point,) = run_points(study, [2], quick=True)
    # For equal users Scheme-1 is Scheme-0; a bound is never the leader.
    assert point["leader"] in (1, 2) and [set(tie) for tie in point["ties"]] == [{1, 2}]


def test_the_examples_open():
    examples = [read_study(path) for path in (ROOT / "scenarios").glob("*.yaml")]
    assert any(study.points[0].antennas == 120 for study in examples)


SMALL = "antennas: 2\nusers: 2\ncoherence: 20\nforward_snr_db: 9\nreverse_snr_db: 0\ndraws: 200\n"


def test_a_file_can_name_every_channel_and_power(read, tmp_path):
    data, matrix = rayleigh(np.random.default_rng(0), 2, 40), np.array([[1, 0.5j], [-0.5j, 1]])
    (tmp_path / "data").mkdir()
    np.savez(tmp_path / "data/site.npz", re=data.real, im=data.imag, R=matrix)
    study = read(
        SMALL
        + """\
schemes: [MR, {name: MR, power: average}]
power: beam
sweep:
  channel:
    - iid
    - {angle_deg: [-30°, 30], spread_deg: 5}
    - scattering: {angle_deg: 10, rician_factor: 2}
    - {model: correlated, covariance: [[1, 0.5i], [-0.5j, 1]]}
    - {covariance: {file: data/site.npz, variable: R}}
    - {file: data/site.npz, variable: [re, im], axes: [antenna, position]}
"""
    )
    expected = [None, Scattering([-30, 30], 5), Scattering(10, rician_factor=2)]
    expected += [Correlated(matrix)] * 2 + [Measured(data, axes=["antenna", "position"])]
    assert [point.channel for point in study.points] == expected
    assert study.schemes == [Scheme.named("MR", power=power) for power in ("beam", "average")]


def test_proportional_fairness_serves_the_weak_user(read):
    study = read(
        SMALL.replace("db: 9", "db: [-5, 15]")
        + "schemes: Scheme-2\nfairness: proportional\ntraining: 4"
    )
    (point,) = run_points(study, [0], quick=False)
    assert point["unfair"][0][0][0] == 0 < point["user_rates"][0][0][0]
    assert as_csv([point], False).endswith(
        ",proportional,0.0,4,block,MMSE,Scheme-2,1,0.0,0.0,fixed\n"
    )


MOVING = SMALL + "schemes: ZF\ncarrier_ghz: 1.9\nsymbol_us: 71.3\n"
GRID = "grid: {cells: 4, antennas: 8}\nusers: 2\ntraining: 8\nschemes: [MR, ZF]\ndraws: 200\n"


def test_a_speed_becomes_a_doppler_shift(read):
    assert read(MOVING + "speed_kmh: [0, 80]").points[0].doppler == doppler_from_speed(
        [0, 80], 1.9, 71.3
    )
    table = table_of(run_points(read(MOVING + "sweep: {speed_kmh: [0, 80]}"), [0, 1], quick=True))
    assert table.speed_kmh.tolist() == [0, 80] and table.net_rate[1] < table.net_rate[0]
    assert plot_sweep(table).get_xlabel() == "Speed (km/h)"


def test_a_grid_gives_a_point_for_each_drop_and_a_row_for_all(read):
    study = read(GRID + "drops: 3\nsweep: {reuse: [1, 4], spread_deg: [iid, 20]}")
    fixed = {"cells": 4, "antennas": 8, "users": 2, "training": 8}
    assert study.jobs == 12 and study.points[1] == Network.grid(**fixed, spread_deg=None, seed=1)
    assert study.points[-1] == Network.grid(**fixed, spread_deg=20, reuse=4, seed=2)
    records = run_points(study, range(12), quick=False)
    table, last = table_of(records), [record["rows"][1]["net_rate"] for record in records[-3:]]
    assert len(table) == 8 and table.stderr[7] == pytest.approx(np.std(last, ddof=1) / 3**0.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MOVING, "speed_kmh is missing"),
        (MOVING + "speed_kmh: 3\ndoppler: 0.1", "give one"),
        (PLAIN + "doppler: 140", "in Hz times"),
        (PLAIN + "drops: 3", "drops needs a grid"),
        (GRID + "antennas: 4", "both in grid and outside"),
        (GRID + "forward_snr_db: 4", "cannot go with a grid"),
        (GRID.replace("cells", "cels"), "did you mean 'cells'"),
        (GRID + "drops: 600\nsweep: {reuse: [1, 2]}", "too many points and drops"),
    ],
)
def test_mistakes_in_motion_and_grids_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_file_can_pick_part_of_many_files(read, tmp_path):
    data = rayleigh(np.random.default_rng(0), 20, 4, 30)
    for n, one in enumerate(data):
        np.save(tmp_path / f"at_{n}.npy", one)
    axes = ["position", "antenna", "subcarrier"]
    text = f"channel: {{file: at_*.npy, axes: {axes}, select: {{antenna: [3, 0], 2: 5:20}}}}"
    assert read(SMALL + "schemes: MR\n" + text).points[0].channel == Measured(
        data[:, [3, 0], 5:20], axes=axes
    )


def test_check_gives_a_cost_and_a_long_run_can_be_allowed(tmp_path, capsys):
    long = PLAIN.replace("10000", "1e7").replace("16, 32, 64", "4096").replace("RZF", "SVH")
    (tmp_path / "a.yaml").write_text(long + "max_hours: 1e4")
    cli.check(tmp_path / "a.yaml")
    assert re.search(r"Rough cost: \d+ (hours|days) of one core", capsys.readouterr().out)


def test_m_mmse_keeps_its_own_power_unless_the_file_gives_one(tmp_path):
    def powers(more):
        (path := tmp_path / "a.yaml").write_text(
            f"grid: {{cells: 4}}\nschemes: [MR, M-MMSE]\n{more}"
        )
        return [resolve(scheme).power for scheme in read_study(path).schemes]

    assert powers("") == ["block", "beam"]
    assert powers("power: block") == ["block", "block"]


@pytest.mark.parametrize("default", ["block", "equal"])
def test_a_schemes_own_power_beats_the_files(default, read):
    schemes = '["ZF [power=beam]", "MR [power=block]", {name: RZF, power: average}, M-MMSE]'
    study = read(SMALL + f"schemes: {schemes}\npower: {default}\nfairness: proportional")
    assert [resolve(s).power for s in study.schemes] == ["beam", "block", "average", default]


def test_a_file_refuses_an_option_that_its_page_would_not_show(read):
    study = read(SMALL + "schemes: MR, ZF-Sch [power=beam, users_served=1]")
    assert study.schemes == ["MR-FP(0)", Scheme.named("ZF-Sch", power="beam", users_served=1)]


def test_a_networks_csv_keeps_the_power_in_its_place(read):
    study = read(GRID.replace("ZF", "M-MMSE").replace("200", "20") + "drops: 2")
    lines = as_csv(run_points(study, range(2), quick=False), False).splitlines()
    place = lines[0].split(",").index("training_asked") + 1
    assert [line.split(",")[place] for line in lines] == ["power", "block", "beam"]


@pytest.mark.slow
def test_a_page_recommends_nothing_when_nothing_gets_through(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for loss, sound in ((35.3, True), (128.1, False)):
        text = f"grid: {{cells: 4, path_loss_db: {loss}}}\nusers: 2\nantennas: 8\nschemes: [MR]"
        (path := tmp_path / "a.yaml").write_text(text)
        with warnings.catch_warnings(action="ignore"):
            study = read_study(path)
        part = {"provenance": provenance(True), "points": run_points(study, [0], True)}
        (tmp_path / "0.json").write_text(json.dumps(part | {"warnings": []}))
        scenario_report("a", study, [tmp_path / "0.json"])
        page = (tmp_path / "reports/scenarios/a.html").read_text()
        assert ("Nothing gets through" not in page) == ("<b>MR</b>" in page) == sound
        assert "<td>Reverse SNR (dB)</td>" in page and "nan" not in page.split("base64")[0]
