"""Notebook parameters, and the verdicts that depend on them."""

import pytest
from common import ROOT

from tddlib.report.claims import judge_each, listing
from tddlib.report.page import Page
from tddlib.workflow.config import read_config
from tddlib.workflow.notebooks import read_notebook

COMMON = {"seed": 0, "quick": False, "output_dir": None}
FIG6 = read_notebook(ROOT / "notebooks/08_fig6_unequal_users.ipynb")


@pytest.mark.parametrize(("antennas", "verdict"), [(8, "does not hold"), (16, "not judged")])
def test_claims_are_judged_only_at_the_papers_parameters(antennas, verdict):
    page = Page(COMMON | {"antennas": antennas}, antennas=8)
    page.claim("Fig. 0", "A claim.")(lambda: (judge_each([False]), "Evidence."))
    assert page.record["claims"]["A claim."]["verdict"] == verdict


def test_verdicts_and_lists():
    assert [judge_each([True, x]) for x in (True, False)] == ["holds", "holds with a condition"]
    assert [listing(range(n)) for n in (0, 1, 3)] == ["none", "0", "0, 1 and 2"]


def test_a_parameter_misspelt_to_papermill_is_an_error():
    cells = ["", "antennas = 8", "# Parameters\nantenas = 4\n", "page = Page(globals())"]
    with pytest.raises(ValueError, match="'antenas': did you mean 'antennas'"):
        Page(COMMON | {"In": cells})


def test_command_line_text_becomes_numbers_and_lists():
    overrides = {
        FIG6.name: {"antennas": "[16, 32]", "forward_snr_db": ["0", "2.5"], "draws": "1e3"}
    }
    settings = read_config({"quick": "true", "seed": "3", "notebooks": overrides}, [FIG6])
    expected = {"antennas": [16, 32], "forward_snr_db": [0, 2.5], "draws": 1000}
    assert settings.parameters[FIG6.name] == expected | {"quick": True, "seed": 3}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"quik": True}, "did you mean 'quick'"),
        ({"quick": "maybe"}, "must be true or false"),
        ({"notebooks": {"08_fig6": {}}}, "unknown key '08_fig6'"),
        ({"notebooks": {FIG6.name: {"antenas": [8]}}}, "did you mean 'antennas'"),
        ({"notebooks": {FIG6.name: {"antennas": 8}}}, "must be a list"),
        ({"notebooks": {FIG6.name: {"draws": "many"}}}, "must be a number"),
    ],
)
def test_bad_config_is_an_error(config, message):
    with pytest.raises(ValueError, match=message):
        read_config(config, [FIG6])
