"""A scenario file's steps, delay and calibration: reading them, and saying them on its page."""

import io
import json

import pandas as pd
import pytest

from tddkit.build.provenance import provenance
from tddkit.pages import names as page_names
from tddkit.pages.names import Names
from tddkit.pages.scenario import scenario_report
from tddkit.scenarios.file import read_study
from tddkit.scenarios.run import as_csv, run_points
from tddlib import Scenario, evaluate
from tddlib.schemes import resolve

CELL = "antennas: 4\nusers: 3\ncoherence: 20\nforward_snr_db: 10\nreverse_snr_db: 0\ntraining: 3\n"
GRID = "grid: {cells: 4, spread_deg: iid}\nusers: 2\nantennas: 4\ntraining: 2\n"
BOTH = "ZF-Sch-FP(0) [selection=greedy, estimator=LS]"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "a.yaml").write_text(text + "\ndraws: 50")
        return read_study(path)

    return read


def names(study):
    return [getattr(scheme, "name", scheme) for scheme in study.schemes]


@pytest.mark.parametrize(
    "schemes",
    [
        "[ZF-Sch [selection=greedy, estimator=LS], MR]",
        "[ZF-Sch[ selection = Greedy,\n  estimator=ls ],MR]  # as in ZF [power=beam]",
        '["ZF-Sch [selection=greedy, estimator=LS]", MR]',
        "ZF-Sch [selection=greedy] [estimator=LS], MR",
        "\n- ZF-Sch [selection=greedy, estimator=LS]\n- MR",
        "[{name: ZF-Sch, selection: greedy, estimator: LS}, MR]",
        "[{name: ZF-Sch [selection=greedy, estimator=MMSE], estimator: LS}, MR]",
    ],
)
def test_each_way_to_give_options(read, schemes):
    assert names(read(f"{CELL}schemes: {schemes}")) == [BOTH, "MR-FP(0)"]


def test_other_text_keeps_its_brackets(read):
    assert read(f"{CELL}schemes: MR\ntitle: Run [a=1, b=2]").title == "Run [a=1, b=2]"


def test_a_default_yields_to_a_schemes_own_and_skips_those_with_no_rule(read):
    schemes = "schemes: [ZF-Sch, RZF-Sch [selection=strongest], {name: MR, estimator: MMSE}]"
    study = read(f"{CELL}estimator: ls\nselection: greedy\n{schemes}")
    steps = [(s.estimator, s.selection) for s in map(resolve, study.schemes)]
    assert steps == [("LS", "greedy"), ("LS", "strongest"), ("MMSE", None)]


def test_a_swept_step_makes_schemes_and_no_points(read):
    study = read(
        f"{CELL}schemes: [Scheme-2, MR]\nsweep: {{selection: [none, greedy], delay: [0, 2]}}"
    )
    assert names(study) == ["Scheme-2", "Scheme-2 [selection=greedy]", "MR-FP(0)"]
    assert ([point.delay for point in study.points], study.jobs) == ([0, 2], 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("schemes: [MR, best]\nselection: greedy", "none of the schemes takes a rule"),
        ("schemes: [MR [selection=greedy]]", "has no step that ranks"),
        ("schemes: [MR, best]\nestimator: LS", "best compares schemes only with estimator: MMSE"),
        ("schemes: [best [selection=greedy]]", "best takes no selection"),
        ("schemes: best\nsweep: {estimator: [MMSE, LS]}", "only with estimator"),
        ("schemes: ZF-Sch\nselection: gredy", "did you mean 'greedy'"),
        ("schemes: MR\nestimator: [MMSE, LS]", "expected a single value"),
        ("schemes: MR\nsweep: {estimator: []}", "is empty"),
        ("schemes: MR\nsweep: {estimator: [LS, ls]}", "repeats"),
        ("schemes: MR [estimator=LS]\nsweep: {estimator: [MMSE]}", "would change nothing"),
        ("schemes: [{name: MR, iterations: 3}]", "has no option 'iterations'"),
        ("schemes: ZF-Sch\nusers_served: 2", "belongs to one scheme"),
        ("schemes: MR\ndelay: 17", "leaves no data symbols"),
    ],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(CELL + text)


def test_the_csv_has_the_librarys_number_and_the_new_columns_last(read):
    study = read(f"{CELL}delay: 2\ncalibration_deg: 10°\ncalibration_db: 1 dB\nschemes: [{BOTH}]")
    frame = pd.read_csv(io.StringIO(as_csv(run_points(study, [0], quick=False), quick=False)))
    changes = {"delay": 2, "calibration_deg": 10, "calibration_db": 1}
    system = Scenario(
        antennas=4,
        users=3,
        coherence=20,
        forward_snr_db=10,
        reverse_snr_db=0,
        training=3,
        **changes,
    )
    assert frame.net_rate[0] == pytest.approx(evaluate(system, BOTH, draws=50).net_rate, rel=1e-5)
    last = {"power": "block", "estimator": "LS", "selection": "greedy"} | changes
    last["decoder"] = "fixed"
    assert list(frame.iloc[0, -7:].items()) == list(last.items())


@pytest.mark.slow
@pytest.mark.parametrize("system", [CELL, GRID])
def test_a_page_states_what_was_changed(read, system, tmp_path, monkeypatch):
    study = read(f"{system}delay: 2\nschemes: [{BOTH}, MR]\nsweep: {{calibration_deg: [0, 10]}}")
    assert [(p.delay, p.calibration_deg) for p in study.points] == [(2, 0), (2, 10)]
    monkeypatch.chdir(tmp_path)
    points = run_points(study, [0, 1], quick=False)
    part = {"points": points, "warnings": [], "provenance": provenance(False)}
    (tmp_path / "0.json").write_text(json.dumps(part))
    scenario_report("a", study, [tmp_path / "0.json"])
    page = (tmp_path / "reports/scenarios/a.html").read_text()
    assert page.count("paper’s system: delay 2 symbols.") == 2
    assert "delay 2 symbols, calibration error in phase 10 degrees." in page
    assert "ZF-Sch, least-squares estimator, greedy selection" in page
    assert "MR, MMSE estimator" in page


def test_every_option_is_shown_in_words(monkeypatch):
    long = "Mod-SVH-FP(1) [iterations=5, samples=1, told=True]"
    shown = Names([long, "ZF-Sch [users_served=2]"])
    assert (
        shown(long) == "Mod-SVH, 1 forward pilot, scored as if told, 5 iterations, 1 sampled error"
    )
    assert shown(f"{long}, MR-FP(0)") == f"{shown(long)}; MR, no forward pilots"
    monkeypatch.setattr(page_names, "WORDS", {})  # as for an option that has no words yet
    assert shown("ZF-Sch-FP(0) [users_served=2]") == "ZF-Sch, no forward pilots, users served: 2"


def test_of_two_equal_schemes_the_first_leads(read):
    for order in ("[MMSE, LS]", "[LS, MMSE]"):  # for equal users, they differ only in scale
        study = read(f"{CELL}schemes: MR\nsweep: {{estimator: {order}}}")
        (point,) = run_points(study, [0], quick=False)
        assert (point["leader"], point["ties"]) == (0, [(0, 1)])
