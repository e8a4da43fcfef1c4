"""The joint decoder in a scenario file, on its page and in its CSV."""

import json

import pandas as pd
import pytest

from tddkit.build.provenance import provenance
from tddkit.notebook.text import with_error
from tddkit.pages.scenario import scenario_report
from tddkit.scenarios.file import read_study
from tddkit.scenarios.run import run_points

pytestmark = pytest.mark.filterwarnings("ignore:.*known only to lie between")
CELL = "antennas: 3\nusers: 2\ncoherence: 20\nforward_snr_db: 10\nreverse_snr_db: 0\ntraining: 2\n"
NETWORK = "grid: {cells: 4, spread_deg: iid}\nusers: 2\nantennas: 4\ntraining: 2\ndrops: 2\n"


@pytest.fixture
def study_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def study_of(text):
        (tmp_path / "a.yaml").write_text(f"draws: 40\n{text}")
        return read_study(tmp_path / "a.yaml")

    return study_of


@pytest.mark.slow
@pytest.mark.parametrize(("system", "cells"), [(CELL, 1), (NETWORK, 4)], ids=["cell", "network"])
def test_the_page_and_the_csv_give_the_bound_from_above(study_of, tmp_path, system, cells):
    study = study_of(f"{system}schemes: [MR, ZF-Sch [decoder=joint], MR-UB]")
    points = run_points(study, range(len(study.points)), quick=False)
    job = tmp_path / "job.json"
    job.write_text(json.dumps({"provenance": provenance(False), "warnings": [], "points": points}))
    scenario_report("a", study, [job])
    frame = pd.read_csv("reports/scenarios/a.csv")
    start = list(frame).index("calibration_db")
    assert list(frame)[start + 1 : start + 4] == ["decoder", "upper_rate", "upper_stderr"]
    assert list(frame.upper_rate.notna()) == [False, True, False]
    page = (tmp_path / "reports/scenarios/a.html").read_text()
    assert with_error(frame.upper_rate[1] / cells, frame.upper_stderr[1] / cells) in page
    assert "ZF-Sch, no forward pilots, joint decoder" in page
    assert "MR, no forward pilots, fixed decoder" in page
    assert "upper bound, fixed" not in page and "± nan" not in page


def test_a_files_decoder_passes_upper_bounds_by(study_of):
    study = study_of(f"{CELL}schemes: [MR, MR-UB]\nsweep: {{decoder: [fixed, Joint]}}")
    names = [getattr(scheme, "name", scheme) for scheme in study.schemes]
    assert names == ["MR-FP(0)", "MR-FP(0) [decoder=joint]", "MR-UB"]
    assert study_of(f"{CELL}schemes: best\ndecoder: fixed").schemes == ["best"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("schemes: best\ndecoder: joint", "only with decoder: fixed"),
        ("schemes: MR-UB\ndecoder: joint", "has no decoder"),
        ("schemes: MR\ndecoder: jiont", "did you mean 'joint'"),
        ("schemes: MR-FP(2) [decoder=joint]", "at most one forward pilot"),
    ],
)
def test_a_mistaken_decoder_is_named(study_of, text, reason):
    with pytest.raises(ValueError, match=reason):
        study_of(CELL + text)


def test_fair_rounds_claim_no_bound_from_above(study_of):
    study = study_of(f"{CELL}schemes: MR [decoder=joint]\nfairness: proportional")
    ((row,),) = (point["rows"] for point in run_points(study, [0], quick=False))
    assert row["decoder"] == "joint" and "upper_rate" not in row
