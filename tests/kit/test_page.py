"""Notebook parameters, and the verdicts that depend on them."""

import pandas as pd
import pytest
from common import ROOT, system

from tddkit.build.config import read_config
from tddkit.notebook import text
from tddkit.notebook.claims import judge_each, listing, place_in_words
from tddkit.notebook.page import Page
from tddkit.project import read_notebook
from tddlib import evaluate

COMMON = {"seed": 0, "quick": False, "output_dir": None}
FIG6 = read_notebook(ROOT / "notebooks/08_fig6_unequal_users.ipynb")


@pytest.mark.parametrize(("antennas", "verdict"), [(8, "does not hold"), (16, "not judged")])
def test_claims_are_judged_only_at_the_papers_parameters(antennas, verdict):
    page = Page(COMMON | {"antennas": antennas}, antennas=8)
    page.claim("Fig. 0", "A claim.")(lambda: (judge_each([False]), "Evidence."))
    assert page.record["claims"]["A claim."]["verdict"] == verdict


def test_a_bare_section_number_is_called_a_section():
    places = ["I", "Remark 8, VI-B", "V, Fig. 8", "Table I", "In practice"]
    said = ["Section I", "Remark 8, Section VI-B", "Section V, Fig. 8", "Table I", "In practice"]
    assert [*map(place_in_words, places)] == said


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
        ({"seed": "1,000"}, "has a comma"),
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


def settings(tmp_path, lines, *arguments):
    (tmp_path / "config.yaml").write_text(f"notebooks:\n  {FIG6.name}:\n    {lines}\n")
    return read_config({}, [FIG6], [tmp_path / "config.yaml"], arguments).parameters[FIG6.name]


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("draws: 010", 10),
        ("draws: 60_000", 60_000),
        ("antennas: [64,128,256]", [64, 128, 256]),
        ("forward_snr_db: [\u22123 dB, 1e1]", [-3, 10]),
    ],
)
def test_config_is_read_as_scenario_files_are(tmp_path, typed, value):
    assert settings(tmp_path, typed)[typed.split(":")[0]] == value


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("antennas: [1:10]", "ranges are not read"),
        ("antennas: [512, 1,024]", "thousands comma"),
        ("forward_snr_db: [0,5, 1,5]", "decimal comma"),
        ("draws: 10.000", "ambiguous"),
        ("draws: 0x10", "not a number"),
        ("antennas: [8, many]", "not a number"),
        ("antennas: &a [*a]", "nested too deep"),
    ],
)
def test_a_slip_is_refused_in_the_file_and_on_the_command_line(tmp_path, typed, message):
    with pytest.raises(ValueError, match=f"config.yaml: .*{message}"):
        settings(tmp_path, typed)
    with pytest.raises(ValueError, match=f"--config .*{message}"):
        settings(tmp_path, "", f"notebooks={{{FIG6.name}: {{{typed}}}}}")


def test_the_command_line_overrides_the_file(tmp_path):
    found = settings(
        tmp_path,
        "{draws: 5, coherence: 40}",
        f"notebooks={{{FIG6.name}: {{draws: 6}}}}",
        "quick=yes",
    )
    assert found == {"draws": 6, "coherence": 40, "quick": True}


def test_a_value_and_its_error_share_their_last_digit():
    pairs = [(2.6012, 0.005), (2.6012, 0.0123), (123.4, 31), (-0.0001, 0.3), (4, 0)]
    shown = ["2.601 ± 0.005", "2.601 ± 0.012", "123 ± 31", "0.0 ± 0.3", "4"]
    assert [text.with_error(*pair) for pair in pairs] == shown


def test_sentences_say_where_a_finding_holds():
    outcomes = pd.Series([False, True, True, True, False], index=[-5, 0, 5, 10, 15])
    assert text.cases("It pays", outcomes) == "It pays at 0 to 10 dB, but not at −5 and 15 dB."
    assert text.cases("It pays", outcomes | True) == "It pays in every case tried (−5 to 15 dB)."
    changes = [text.change(ratios) for ratios in (0.9, [1.13, 1.22], [0.98, 1.05], 0.999)]
    assert changes == ["10% lower", "13% to 22% higher", "from 2% lower to 5% higher", "no higher"]


def test_precision_gives_each_row_the_draws_that_it_needs():
    page = Page({"seed": 0, "quick": False, "output_dir": None})
    table = page.sweep(system(5), ["ZF-FP(0)", "ZF-Sch-UB"], precision=0.008)
    assert (table.stderr <= 0.008 * table.net_rate).all()
    assert table.draws[0] > table.draws[1] and table.stderr[0] > 0.005 * table.net_rate[0]
    with pytest.raises(ValueError, match="cannot go with draws"):
        page.sweep(system(5), "ZF", precision=0.008, draws=100)


@pytest.mark.slow
def test_a_loose_precision_does_not_loosen_the_choice_of_n():
    page = Page({"seed": 0, "quick": False, "output_dir": None})
    loose = page.sweep(system(30), "ZF-Sch-FP(1)", precision=0.1).iloc[0]
    careful = evaluate(system(30), "ZF-Sch-FP(1)", draws=40_000)
    assert loose.users_served == careful.users_served and loose.draws < careful.draws / 4
