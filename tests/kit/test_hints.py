"""Every edit that a notebook invites is made, and the notebook is then run to its end.

Two forms of invitation are applied straight from the notebook's text:

- in code, `name = value  # try other`, where several values may be joined by "or";
- in prose, a code span `name = other`, which replaces the first line that assigns that name.

Any other invitation must have an entry in `SPELLED_OUT`.
"""

import re
from typing import NamedTuple

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from common import ROOT

from tddkit.scenarios.file import read_study
from tddlib.plumbing.streams import rayleigh

NOTEBOOKS = {p.stem[:2]: nbformat.read(p, 4) for p in sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))}
INVITING = re.compile(
    r"^(Try|Change|Edit|Replace|Set `)|\b[Tt]ry\b[^.]*`|\bbecomes `|\brun (the|all)\b.* again"
)
# By a notebook and some words of its invitation: the code that gives way to the invitation's last
# code span, or None where no particular code is named.
SPELLED_OUT = {
    ("00", "To experiment"): None,
    ("00", "Make `precode` return"): (
        "maths.zf_precoder(h_hat[blocks], selected=select(blocks, served))"
    ),
    ("01", "To experiment"): None,
    ("14", "To experiment"): None,
    ("14", "To try a system"): None,
    ("14", "Apply the fix"): None,  # the next sentence gives it
    ("14", "the last line of the function"): "return h_hat.T",
    ("22", "Put your own numbers"): None,  # it has a test of its own below
    ("24", "**"): None,  # these move the sliders, which tests/browser does
}
# A quick run of Table I is still long, and its hint does not touch the table.
SMALLER = {"13": {"forward_snr_db": [5, 25, 30], "replay_repeats": 4, "hand_blocks": 90}}
FIGURES = {"06": [4], "07": [5], "08": [6], "09": [7, 8]}  # whose findings the front page shows
NOT_A_NUMBER = re.compile(r"\b(nan|inf)\b")


class Edit(NamedTuple):
    number: str
    old: str  # a regular expression; its first match in the notebook's code is replaced
    new: str


def sources(number, kind):
    return [cell.source for cell in NOTEBOOKS[number].cells if cell.cell_type == kind]


def invitations(number):
    """Lines of code with "try" in a comment, things to try, and sentences that ask for an edit."""
    for source in sources(number, "code"):
        yield from re.findall(r"(?im)^.*#.*\btry\b.*", source)
    for source in sources(number, "markdown"):
        for section in re.split(r"(?m)^(?=## )", source):
            if section.startswith("## Things to try"):
                yield from re.findall(r"(?m)^\d+\. (.*)", section)
            else:
                yield from filter(INVITING.search, re.split(r"(?<=[.?]) |\n", section))


def edits(number, text):
    """The edits that one invitation asks for, or None if they cannot be told."""
    for (where, words), old in SPELLED_OUT.items():
        if where == number and words in text:
            spans = re.findall("`([^`]+)`", text)
            return [Edit(number, re.escape(old), spans[-1])] if old else []
    if hint := re.fullmatch(r"(\w+) = .*  # (?:.*: )?try (.*)", text):
        values = hint[2].split(" or ")
        return [Edit(number, re.escape(text), f"{hint[1]} = {value}") for value in values]
    spans = re.findall(r"`((\w+) = [^`]+)`", text)
    return [Edit(number, f"(?m)^{name} = .*", line) for line, name in spans] or None


INVITED = [(number, text) for number in NOTEBOOKS for text in invitations(number)]
EDITS = [edit for invited in INVITED for edit in edits(*invited) or []]


def edited(number, *changes):
    cells = sources(number, "code")
    for edit in changes:
        place = next(n for n, cell in enumerate(cells) if re.search(edit.old, cell))
        cells[place] = re.sub(edit.old, lambda _, new=edit.new: new, cells[place], count=1)
    return cells


def run(number, *changes):
    """Run the edited notebook at quick size, with no kernel, and return its variables."""
    names = {"__name__": "__main__"}
    parameters, *others = edited(number, *changes)
    with plt.rc_context():
        exec(parameters, names)
        names |= {"quick": True, **SMALLER.get(number, {})}
        for place, cell in enumerate(others, 2):
            exec(compile(cell, f"notebook {number}, code cell {place}", "exec"), names)
    return names


def hint(number, words):
    (found,) = [edit for edit in EDITS if edit.number == number and words in edit.new]
    return found


@pytest.fixture(autouse=True)
def outside_the_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.editorial
def test_every_invitation_is_understood():
    assert [invited for invited in INVITED if edits(*invited) is None] == []
    for number, words in SPELLED_OUT:
        assert any(words in text for text in invitations(number)), (number, words)
    for edit in EDITS:
        assert edited(edit.number, edit) != sources(edit.number, "code")


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS, ids=lambda edit: f"{edit.number}: {edit.new[:60]}")
def test_a_notebook_runs_after_the_edit_that_it_invites(edit, monkeypatch):
    shown = []
    monkeypatch.setattr("tddkit.notebook.solutions.display", lambda data, raw: shown.append(data))
    assert run(edit.number, edit)["page"].quick
    assert len(shown) == "".join(sources(edit.number, "code")).count("page.solution(")
    for solution in shown:
        answer = solution["text/plain"].splitlines()[-1]
        assert re.fullmatch(r"Answer: .*\.", answer) and not NOT_A_NUMBER.search(answer)


@pytest.mark.slow
@pytest.mark.editorial
@pytest.mark.parametrize(
    ("number", "line"),
    [
        *((number, "seed = 0") for number in FIGURES),
        ("06", "antennas = 1"),
        ("06", "forward_snr_db = -30"),
        ("07", "forward_snr_db = 5"),
        ("08", "antennas = 16"),
        ("08", "antennas = [4, 16]"),
        ("08", "antennas = [4, 8]"),
        ("09", "forward_snr_db = 5"),
        ("09", "users = 20"),
    ],
)
def test_a_figures_finding_is_two_plain_sentences(number, line):
    record = run(number, Edit(number, f"(?m)^{line.split()[0]} = .*", line))["page"].record
    assert record["headline_data"] == {f"Fig. {n}": f"fig{n}" for n in FIGURES[number]}
    for text in record["headlines"].values():
        assert len(text.split()) <= 55 and len(re.findall(r"\.( |$)", text)) == 2
        assert not re.search(r"[$*_`\[\\]", text) and not NOT_A_NUMBER.search(text)


@pytest.mark.slow
def test_the_page_of_steps_takes_another_estimator_and_another_rule():
    estimator = Edit("22", r'"shrink": shrink\}', '"shrink": shrink, "mine": lambda y, s: y / 2}')
    rule = Edit("22", r'"greedy": "greedy"\}', '"greedy": "greedy", "mine": most_orthogonal}')
    assert {"mine"} <= run("22", estimator, rule)["rules"].keys()


@pytest.mark.slow
def test_least_squares_changes_the_rates_of_unequal_users_only():
    def rates(*changes):
        return [rate for _, rate, _ in run("00", *changes)["by_hand"].values()]

    least_squares, unequal = hint("00", "pilots.conj()"), hint("00", "forward_snr_db")
    assert rates(least_squares) == pytest.approx(rates())
    assert not np.allclose(rates(least_squares, unequal), rates(unequal), rtol=0.01)


@pytest.mark.slow
def test_the_pilot_lessons_solution_allows_more_users_than_antennas(capsys):
    run("11", hint("11", "EXAMPLE")._replace(new="example = replace(EXAMPLE, antennas=3)"))
    assert "SVH: the first pilot changes" in capsys.readouterr().out


@pytest.mark.editorial
def test_the_pilot_lesson_refuses_an_example_that_one_user_cannot_stand_for():
    unequal = "example = replace(EXAMPLE, forward_snr_db=[0, 5, 10, 15])"
    with pytest.raises(ValueError, match="equal users"):
        run("11", hint("11", "EXAMPLE")._replace(new=unequal))


@pytest.mark.editorial
def test_the_scenario_file_that_a_notebook_offers_can_be_read(tmp_path):
    (text,) = re.findall("(?s)```yaml\n(.*?)```", "".join(sources("16", "markdown")))
    np.savez(tmp_path / "synthetic.npz", H=rayleigh(np.random.default_rng(0), 2000, 6, 12))
    (tmp_path / "site.yaml").write_text(text)
    assert read_study(tmp_path / "site.yaml").points[0].users == 6
