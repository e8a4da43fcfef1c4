"""What a lesson is made of: links to its numbers, tables as LaTeX, solutions, and the example."""

import re
from dataclasses import replace

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from toy_project import Project

from tddkit.notebook.example import EXAMPLE, UNEQUAL, describe, draw_blocks
from tddkit.notebook.page import Page

COMMON = {"seed": 0, "quick": False, "output_dir": None}
FOLD = "<details><summary>Solution to it</summary>\n\nReasoning {}\n\n</details>"
BODY = """\
import matplotlib.pyplot as plt, pandas as pd
from tddkit.notebook.page import Page
page = Page(globals())
table = pd.DataFrame({"name": ["a_b"], "rate": [1.0]})
page.data("fig1", table, power="beam")
page.latex("mine", table, "Rates.")
plt.plot([0, 1])
page.figure("fig1", "A line.")
"""


@pytest.mark.slow
def test_a_page_links_to_its_numbers_and_folds_its_solutions(tmp_path):
    project = Project(tmp_path)
    path = project.write_notebook('page.headline("A finding.", "Topic", data="fig1")', body=BODY)
    notebook, solution = nbformat.read(path, 4), {"tags": ["solution"]}
    for number in (1, 2):
        notebook.cells += [
            new_markdown_cell(f"Question {number}"),
            new_markdown_cell(FOLD.format(number), metadata=solution),
            new_code_cell(
                f"with page.solution('it'): print('Answer', {number})", metadata=solution
            ),
        ]
    nbformat.write(notebook, path)
    prose = new_notebook(cells=[new_markdown_cell("# Only words\n\n[Back](01_toy.ipynb#A-toy)")])
    nbformat.write(prose, tmp_path / "notebooks/02_words.ipynb")

    project.run("reports/tables/mine.tex")
    assert r"a\_b & 1.00" in project.read("tables/mine.tex")
    project.run("paper")
    assert project.read("data/fig1.csv") == "name,rate,build,power\na_b,1.0,full,beam\n"
    page, link = project.read("01_toy.html"), '<a href="data/fig1.csv">Numbers (CSV)</a>'
    assert page.count(link) == project.read("index.html").count(link) == 2
    assert 'href="tables/mine.tex">This table' in page and '<h1 id="A-toy">A toy</h1>' in page
    assert 'href="01_toy.html#A-toy"' in project.read("02_words.html") and not project.pending()

    marks = r"Question \d|Reasoning \d|Answer \d|<details class=\"solution|<details|</details"
    folded = ['<details class="solution', "Reasoning {}", "<details", "</details", "Answer {}"]
    expected = [m.format(n) for n in (1, 2) for m in ("Question {}", *folded, "</details")]
    assert re.findall(marks, page[page.index("Question 1") : page.index("<footer")]) == expected


@pytest.mark.slow
def test_a_link_to_numbers_that_were_not_saved_fails_the_build(tmp_path):
    project = Project(tmp_path)
    project.write_notebook('page.headline("A finding.", data="absent")', body=BODY)
    assert "finished without writing data/absent.csv" in project.run("paper", fails=True)


def test_a_table_has_one_account_of_its_power():
    with pytest.raises(ValueError, match="has a column 'power'"):
        Page(COMMON).data("a", pd.DataFrame({"power": ["beam"]}), power="block")


def test_an_edited_page_gives_both_values(monkeypatch):
    said = []
    monkeypatch.setattr(Page, "say", lambda _, text: said.append(text))
    edited = {"antennas": 32, "users": 4, "snr": np.array([1, 2]), "family": "<b>$"}
    Page(COMMON | edited, antennas=16, users=4, snr=[1], family="SVH")
    assert said[0].splitlines()[2:] == [
        "- `antennas` is <code>32</code>, in place of <code>16</code>.",
        "- `snr` is <code>&#91;1, 2&#93;</code>, in place of <code>&#91;1&#93;</code>.",
        "- `family` is <code>&#x27;&lt;b&gt;&#36;&#x27;</code>, in place of "
        "<code>&#x27;SVH&#x27;</code>.",
    ]


def test_the_examples_estimates_have_the_error_of_their_users():
    channel, estimate = draw_blocks(UNEQUAL, np.random.default_rng(0), 4000)
    measured = np.mean(abs(channel - estimate) ** 2, axis=(0, 2))
    assert measured == pytest.approx(1 / (1 + 4 * 10 ** np.array([-1, -0.5, 0, 0.5])), rel=0.03)


def test_the_examples_description_follows_an_edit():
    assert "$M = 16$" in describe(replace(EXAMPLE, antennas=16))
    assert "is 10 dB on the forward" in describe(EXAMPLE)
    assert "−10, −5, 0 and 5 dB on the reverse" in describe(UNEQUAL)
