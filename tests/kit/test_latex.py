"""Tables as LaTeX."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from tddkit.notebook.latex import latex_table
from tddkit.notebook.page import Page

AWKWARD = [r"\input{x} 5% & $a_b$", "[power=beam] #1", "*~^ -- <a|b>", 'ρ ± Δ − λ "é"']


def body(frame, **options):
    return latex_table("t", frame, "", **options).split("\\toprule\n")[1].splitlines()[:-3]


def test_numbers_take_the_format_and_text_is_escaped():
    frame = pd.DataFrame({"my_scheme": ["50% & more", None], "rate": [-1.256, np.nan], "N": [3, 4]})
    assert body(frame, form=".1f") == [
        r"my\_scheme & rate & N \\",
        r"\midrule",
        r"50\% \& more & $-$1.3 & 3 \\",
        r"-- & -- & 4 \\",
    ]


def test_an_index_is_kept_unless_it_only_numbers_the_rows():
    frame = pd.DataFrame({"scheme": ["a", "b"], "M": [8, 16], "rate": [1.0, 2.0]})
    assert body(frame)[3] == body(pd.concat([frame, frame]))[5] == r"b & 16 & 2.00 \\"
    for labels in ([8, 16], range(1, 3), [0, 2], [0.001, 0.002]):
        assert body(frame.set_axis(labels))[3] == rf"{labels[1]} & b & 16 & 2.00 \\"
    assert body(pd.DataFrame({0.001: [1.0], 0.002: [2.0]}))[0] == r"0.001 & 0.002 \\"
    assert body(frame.set_index("M"))[2] == r"8 & a & 1.00 \\"
    assert body(frame.set_index("scheme").rename_axis(None))[:3:2] == [
        r" & M & rate \\",
        r"a & 8 & 1.00 \\",
    ]


@pytest.mark.parametrize(("cells", "message"), [([], "is empty"), ([[1, 2]], "a list in a cell")])
def test_what_cannot_be_printed_is_refused(cells, message):
    with pytest.raises(ValueError, match=message):
        latex_table("t", pd.DataFrame({"a": cells}), "")


def test_a_quick_table_says_so(tmp_path):
    page = Page({"seed": 0, "quick": True, "output_dir": tmp_path})
    page.latex("mine", pd.DataFrame({"a": [1]}), "Rates.")
    assert r"\caption{QUICK BUILD" in (tmp_path / "tables/mine.tex").read_text()


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext",
)
def test_latex_prints_the_text_as_it_was_typed(tmp_path):
    table = latex_table("a b}", pd.DataFrame({"name": AWKWARD}), "100% of it")
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}\ttfamily"
    (tmp_path / "t.tex").write_text(f"{start}\n{table}\\end{{document}}", encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True)
    text = subprocess.check_output(["pdftotext", "t.pdf", "-"], cwd=tmp_path, text=True)
    for words in ("100% of it", r"\input{x} 5% & $a", AWKWARD[1], "-- <a|b>", "ρ ±"):
        assert words in text
