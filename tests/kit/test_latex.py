"""Tables as LaTeX."""

import re
import shutil
import subprocess

import IPython.display
import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from tddkit.notebook.latex import Latex, latex_table
from tddkit.notebook.latex_text import as_latex
from tddkit.notebook.page import Page

AWKWARD = [r"\input{x} 5% & $a_b$", "[power=beam] #1", "*~^ -- <a|b>", 'ρ ± Δ − λ "é"']
GREEK = "".join(chr(n) for n in [*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)] if n != 0x3A2)
COMMON = GREEK + "ϵϑϰϖϱϕϐϴϒάΐ\u00b5\u2126\u212b°²⁻¹₀ᵢᴴᵀ√∞→≠·‡†‖′″–—‘’“”„«»…‰½ĥĤéąþßℂ≲≜✓ ρ̂ x̄"
PREAMBLE = r"""\documentclass[twocolumn]{article}\usepackage{booktabs}
\setlength\textwidth{516pt}\setlength\columnsep{12pt}\pagestyle{empty}
\begin{document}"""
COLUMN, BOTH_COLUMNS = 252, 516  # pt, as in IEEEtran
ONE_CELL = pd.DataFrame({"a": [1]})


def body(frame, **options):
    return re.search(r"toprule\n(.*)\n.bottom", latex_table("t", frame, "", **options), re.S)[
        1
    ].split("\n")


def caption(text, **options):
    return re.search(r"\\caption\{(.*)\}\n", latex_table("t", ONE_CELL, text, **options))[1]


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


def test_only_marked_text_is_latex():
    frame = pd.DataFrame({Latex("$M=8$"): [Latex(r"\emph{a}"), "$b$"], "$K$": [1, 2]})
    assert body(frame) == [r"$M=8$ & \$K\$ \\", r"\midrule", r"\emph{a} & 1 \\", r"\$b\$ & 2 \\"]
    assert caption("$M=8$") == r"\$M=8\$"
    assert caption(Latex("$M=8$"), prefix="5% of $1.") == r"5\% of \$1. $M=8$"


def test_the_mark_survives_pandas():
    frame = pd.DataFrame({"scheme": [Latex("$b$"), Latex("$a$")], "M": 8, "rate": [1.0, 2.0]})
    assert body(frame.rename(columns={"M": Latex("$M$")}).set_index(Latex("$M$")))[0][:3] == "$M$"
    assert body(frame.pivot(index="scheme", columns="M"))[2] == r"$a$ & 2.00 \\"
    assert body(frame.pivot(index="M", columns="scheme"))[0] == r"M & rate $a$ & rate $b$ \\"
    assert "<th>$a$</th>" in frame.set_index("scheme").T.to_html()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("5% outage", "bare %"),
        (r"a \\% b", "bare %"),
        ("a & b", "bare &"),
        ("#1", "bare #"),
        ("$M=8", r"unmatched \$"),
        ("}a{", "unmatched }"),
        ("a\\", "backslash"),
        ("$\beta$", "raw string"),
        ("$\rho$", "raw string"),
        ("$\nu$", "raw string"),
    ],
)
def test_latex_that_would_spoil_the_table_is_refused(source, message):
    with pytest.raises(ValueError, match=message):
        Latex(source)


def test_ipythons_latex_is_not_taken_for_ours():
    other = IPython.display.Latex("$M$")
    with pytest.raises(TypeError, match="tddkit's Latex"):
        caption(other)
    with pytest.raises(ValueError, match="tddkit's Latex"):
        body(pd.DataFrame({other: [1]}))


@pytest.mark.filterwarnings("error")
def test_greek_letters_and_common_signs_are_translated():
    assert caption(COMMON).isascii() and caption(Latex(COMMON)).isascii()
    assert len({caption(letter) for letter in GREEK + "ϵϑϖϱϕ"}) == len(GREEK) + 5
    assert caption("ĥ ρ̂ s⁻¹") == r"\^{h} $\hat{\rho}$ s{\textsuperscript{$-$1}}"
    assert caption("î ĵ") == r"\^{\i} $\hat{\jmath}$"
    assert caption("1½") == r"1$\frac{1}{2}$"


@pytest.mark.parametrize("mark", [str, Latex])
def test_a_character_that_pdflatex_lacks_is_named_and_kept_for_other_engines(mark):
    with pytest.warns(UserWarning, match=r"table 't': pdflatex cannot print '中' \(U\+4E2D\)\."):
        assert "中" in body(pd.DataFrame({"a": [mark("ρ 中")]}))[2]


def needs_tex(test):
    absent = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
    return pytest.mark.slow(absent(test))


def compiled(folder, source):
    """The PDF's first page, and the log, of a document that loads only booktabs."""
    (folder / "t.tex").write_text(f"{PREAMBLE}\n{source}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "t.tex"]
    failed = subprocess.run(command, cwd=folder, capture_output=True).returncode
    log = (folder / "t.log").read_text(errors="replace")
    assert not failed, log[-1500:]
    assert "Missing character" not in log and "invalid in math mode" not in log
    return PdfReader(folder / "t.pdf").pages[0], log


def measured(page):
    """As drawn: the length of the table's rules in pt, and the factor by which it is scaled."""
    rules = []

    def note(operator, operands, matrix, _):
        if operator == b"l":
            rules.append((float(operands[0]) * matrix[0] * 72.27 / 72, matrix[0]))

    page.extract_text(visitor_operand_before=note)
    assert len(rules) == 3
    return rules[0]


@needs_tex
@pytest.mark.parametrize(
    ("columns", "wide", "fit"),
    [
        (1, False, "as it is"),
        (4, False, "as it is"),
        (7, False, "by its gaps"),
        (8, False, "scaled"),
        (9, False, "scaled far"),
        (40, False, "scaled far"),
        (9, True, "as it is"),
        (14, True, "by its gaps"),
        (40, True, "scaled far"),
    ],
)
def test_a_table_fits_its_column_or_both(tmp_path, columns, wide, fit):
    frame = pd.DataFrame([[123456] * columns])  # a digit is 5 pt wide, and a gap from 6 to 12 pt
    page, log = compiled(tmp_path, latex_table("t", frame, "Rates.", wide=wide))
    natural, tightest = (30 * columns + gap * (columns - 1) for gap in (12, 6))
    room = BOTH_COLUMNS if wide else COLUMN
    width, scale = measured(page)
    assert width == pytest.approx(natural if fit == "as it is" else room, abs=0.1)
    assert scale == pytest.approx(room / tightest if "scaled" in fit else 1, abs=0.001)
    assert "Overfull" not in log
    assert ("Table tab:t is scaled" in log) == (fit == "scaled far")
    assert ("wide=True" in log) == (fit == "scaled far" and not wide)


@needs_tex
def test_latex_prints_the_text_as_it_was_typed(tmp_path):
    marked = [Latex(r"[0, 1] \& $M=8$"), Latex(r"\begin{tabular}{ll}up & down\end{tabular}")]
    with pytest.warns(UserWarning, match="pdflatex cannot print"):
        table = latex_table("a b}", pd.DataFrame({"name": [*AWKWARD, *marked, "中"]}), "100% of it")
    page, _ = compiled(tmp_path, table.replace(r"\centering", r"\ttfamily"))
    text = "".join(page.extract_text().split())
    typed = ["100% of it", r"\input{x} 5% & $a", AWKWARD[1], "-- <a|b>", "ρ ±"]
    for words in (*typed, "[0, 1] & M = 8", "up down", "[U+4E2D]"):
        assert words.replace(" ", "") in text


@needs_tex
def test_every_character_compiles_or_is_warned_of(tmp_path):
    """Also in a caption, which LaTeX writes out and reads back, and inside a marked formula."""
    blocks = [range(0x500), range(0x1D00, 0x2C80), range(0xFB00, 0xFB07), range(0x1D49C, 0x1D56C)]
    known, others = [*COMMON.split()], []
    for character in (chr(n) for block in blocks for n in block):
        (others if as_latex(character)[1] else known).append(character)
    beyond = [one for one in known if not one.isascii() and caption(one)]
    texts = [" ".join(known), Latex(" ".join(f"{one} $x_{one}$" for one in beyond))]
    with pytest.warns(UserWarning, match="pdflatex cannot print"):
        source = latex_table("t", pd.DataFrame({"a": [*others[::10], "%\u0302", "\ud800"]}), "")
    for text in texts:
        for words in re.findall(r"(?:\S+ ?){1,40}", " ".join(str(text).split())):
            part = type(text)(words)
            source += latex_table("t", pd.DataFrame({"a": [part]}), part) + r"\clearpage"
    for _ in range(2):
        compiled(tmp_path, r"\listoftables" + source)
