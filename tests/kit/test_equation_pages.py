"""The code that the pages show beside the equations, and the manual's account of it."""

import inspect
import re
from pkgutil import resolve_name

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from common import ROOT, system, unequal

from tddkit.notebook.equations import EQUATIONS, folded
from tddlib import Scheme, difference, evaluate, maths

MANUAL = (ROOT / "docs/equations.md").read_text()
README = (ROOT / "README.md").read_text()


def section(text, title):
    return text.split(f"\n## {title}\n")[1].split("\n## ")[0]


def run_snippets(text):
    """Run a text's Python blocks in turn, and return the names that they set."""
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(snippet, names)
    return names


@pytest.mark.editorial
def test_every_numbered_equation_is_followed_by_its_code():
    shown = []
    for path in ROOT.glob("notebooks/[0-9]*.ipynb"):
        cells = nbformat.read(path, 4).cells
        for cell, after in zip(cells, cells[1:], strict=False):
            if tags := re.findall(r"\\tag\{(.*?)\}", cell.source):
                assert [after.source] == [f'page.equation("{tag}")' for tag in tags], path
                shown += tags
    assert sorted(shown) == sorted(EQUATIONS)


def test_no_shown_function_needs_a_scenario():
    for code in EQUATIONS.values():
        for path in code.functions:
            signature = str(inspect.signature(resolve_name(f"tddlib.{path}")))
            assert not re.search(r"Scenario|System|\bself\b", signature), path


def test_the_manual_lists_what_the_pages_show():
    for tag, code in EQUATIONS.items():
        (row,) = re.findall(rf"^\| \(?{tag}\)?:.*", MANUAL, re.MULTILINE)
        assert re.findall(r"`([\w.]+)`", row.split("|")[2]) == code.functions
        assert all(f"def {path.rpartition('.')[2]}(" in folded(tag) for path in code.functions)


def test_the_manual_points_at_real_functions():
    notes = " ".join(code.note for code in EQUATIONS.values())
    paths = re.findall(r"`(\w+\.[\w.]+)`", MANUAL + notes)
    assert len(paths) > len(EQUATIONS)
    for path in paths:
        assert resolve_name("tddlib." + path.removeprefix("tddlib."))


def test_the_manual_points_at_real_tests():
    tests = re.findall(r"`([\w/]+\.py)::(\w+)`", MANUAL)
    assert len(tests) >= len(maths.__all__) + len(EQUATIONS)
    for file, test in tests:
        assert f"def {test}(" in (ROOT / "tests" / file).read_text()


def test_the_manual_gives_every_public_function_with_its_arguments():
    listed = dict(re.findall(r"^\| `(\w+)(\(.*?\))` \|.*::\w+` \|$", MANUAL, re.MULTILINE))
    assert sorted(listed) == sorted(maths.__all__)
    for name, arguments in listed.items():
        parameters = inspect.signature(getattr(maths, name)).parameters.values()
        plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
        assert arguments == str(inspect.Signature(plain)), name


@pytest.fixture(scope="module")
def wrapped():
    return run_snippets(section(MANUAL, "A built-in precoder in a function of your own"))


@pytest.mark.parametrize(
    ("function", "family", "options"),
    [
        ("mr", "MR", {}),
        ("rzf", "RZF", {}),
        ("zf", "ZF", {}),
        ("zf_sch", "ZF-Sch", {"users_served": 3}),
        ("scheme1", "Scheme-1", {}),
        ("scheme2", "Scheme-2", {"users_served": 3}),
        ("svh", "SVH", {}),
    ],
)
def test_a_wrapped_precoder_gives_the_built_in_beams(wrapped, function, family, options):
    s, rng = unequal(), np.random.default_rng(0)
    h_hat = wrapped["gaussian"](0, 20, s.users, s.antennas)
    rule = Scheme.named(family).precoder.rule(s, options.get("users_served"), 0, 100)
    assert np.allclose(wrapped[function](h_hat, s), rule(h_hat, rng)[0])


def test_wrapped_mod_svh_has_the_built_in_rate(wrapped):
    mine = evaluate(unequal(), Scheme(wrapped["mod_svh"], upper_bound=True), draws=300)
    gap, stderr = difference(mine, evaluate(unequal(), "Mod-SVH-UB", draws=300))
    assert abs(gap) < 4 * stderr


def test_the_two_recipes_for_perfect_knowledge_agree():
    names = run_snippets(section(MANUAL, "Perfect channel knowledge"))
    by_hand, result = names["sum_rates"], names["r"]
    stderr = result.stderr * result.gross_rate / result.net_rate
    stderr = np.hypot(stderr, by_hand.std() / np.sqrt(len(by_hand)))
    assert by_hand.mean() == pytest.approx(result.gross_rate, abs=4 * stderr)


def test_the_readmes_rate_by_hand_agrees_with_evaluate():
    names = run_snippets(section(README, "The paper by hand"))
    net = names["net"]
    result = evaluate(system(20), Scheme.named("ZF-Sch-UB", users_served=names["N"]), draws=5000)
    stderr = np.hypot(result.stderr, net.std() / np.sqrt(len(net)))
    assert net.mean() == pytest.approx(result.net_rate, abs=4 * stderr)


@pytest.mark.slow
def test_the_readmes_snippets_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = run_snippets(README)
    assert names["r"].net_rate > 0
    plt.close("all")
