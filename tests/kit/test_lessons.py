"""What a reader may count on in every notebook, as it is stored."""

import ast
import re
from itertools import groupby

import nbformat
import pytest
from common import ROOT, system
from ipykernel.kernelspec import get_kernel_dict
from notebook_outputs import texts

from tddlib import Scheme, evaluate

NOTEBOOKS = {p.stem[:2]: nbformat.read(p, 4) for p in sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))}
INDEX, BIBLIOGRAPHY = "98", "99"
ABBREVIATIONS = {
    "CSI": "channel state information",
    "DPC": "dirty paper coding",
    "FDD": "frequency.division duplex",
    "KKT": "Karush",
    "LDPC": "low-density parity-check",
    "M-MMSE": "multicell",
    "MMSE": "minimum mean-square error",
    "MR": "maximum.ratio",
    "QAM": "quadrature amplitude modulation",
    "QPSK": "quadrature phase-shift keying",
    "RMS": "root.mean.square",
    "RZF": "regularised (zero.forcing|ZF)",
    "SINR": "signal-to-interference-and-noise ratio",
    "SNR": "signal-to-noise ratio",
    "SVH": "Stojnic",
    "UB": "upper bound",
    "ZF": "zero.forcing",
}
LESSONS = [f"{number:02}" for number in (*range(13), 14)]
# Words that a lesson puts in italics for stress, or uses in their plain sense.
NOT_TERMS = {
    *("any", "decodes", "earns", "every", "fixed", "loss", "mean", "not", "same", "samples"),
    *("as if", "believes", "given the pilots", "schedules", "shrink", "true"),
}


def numbered(first, last):
    return [f"{number:02}" for number in range(first, last + 1)]


def prose(number):
    return "\n".join(c.source for c in NOTEBOOKS[number].cells if c.cell_type == "markdown")


def headings(number):
    return re.findall("^## (.*)", prose(number), re.MULTILINE)


def is_solution(cell):
    return "solution" in cell.metadata.get("tags", [])


def sections(number):
    """The prose under each heading, by its anchor. That under the title has the anchor ""."""
    cells = [c for c in NOTEBOOKS[number].cells if c.cell_type == "markdown" and not is_solution(c)]
    parts = re.split(r"(?m)^(?=#+ )", "\n".join(cell.source for cell in cells))[1:]
    anchors = [re.match("#+ (.*)", part)[1].replace(" ", "-") for part in parts]
    return dict(zip(["", *anchors[1:]], parts, strict=True))


def as_read(number):
    """Each cell's prose or computed text, without the title, code or the addresses of links."""
    for cell in NOTEBOOKS[number].cells:
        text = cell.source if cell.cell_type == "markdown" else texts(cell.outputs)
        hidden = r"\A# [^\n]*|```.*?```|`[^`]*`|<(script|style).*?</\1>|\]\([^)]*\)|[*[]"
        yield " ".join(re.sub(hidden, "", text, flags=re.DOTALL).split())


@pytest.mark.parametrize("number", numbered(1, 13))
@pytest.mark.editorial
def test_a_lesson_teaches_before_it_checks(number):
    titles, cells = headings(number), NOTEBOOKS[number].cells
    assert titles[0] == "Overview" and "What to remember" in titles
    recap = next(n for n, cell in enumerate(cells) if "## What to remember" in cell.source)
    assert not any("page.claim" in cell.source for cell in cells[:recap])
    shown = "".join(c.source for c in cells[:recap] if "show-code" in c.metadata.get("tags", []))
    if number == "13":  # it has its own system, and works it by hand as a part of the audit
        assert any(
            "maths." in c.source and "show-code" in c.metadata.get("tags", []) for c in cells
        )
    else:
        assert "maths." in shown and "EXAMPLE" in shown


@pytest.mark.parametrize("number", numbered(2, 12))
@pytest.mark.editorial
def test_a_lesson_ends_with_exercises_whose_solutions_are_computed(number):
    cells = NOTEBOOKS[number].cells
    starts = [n for n, cell in enumerate(cells) if cell.source.startswith("## Exercise")]
    assert len(starts) in (1, 2) and headings(number)[-1].startswith("Exercise")
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        solution = cells[start + 1 : end]
        assert all(map(is_solution, solution))
        assert any(cell.get("outputs") for cell in solution)


@pytest.mark.parametrize("number", [*numbered(14, 23), "25"])
@pytest.mark.editorial
def test_our_pages_end_with_what_a_designer_should_take(number):
    assert headings(number)[-1] == "What a designer should take from this"


@pytest.mark.parametrize("number", numbered(0, 25))
@pytest.mark.editorial
def test_an_abbreviation_is_expanded_by_the_cell_that_first_uses_it(number):
    read, unexplained = "", set()
    for text in as_read(number):
        read += text
        for short, long in ABBREVIATIONS.items():
            if re.search(rf"\b{short}s?\b", text) and not re.search(long, read, re.IGNORECASE):
                unexplained.add(short)
    assert not unexplained


@pytest.mark.editorial
def test_the_bibliography_holds_what_is_cited_and_no_more():
    everything = "".join(map(prose, NOTEBOOKS))
    cited = set(re.findall(r"99_bibliography\.ipynb#(\w+)", everything))
    assert cited == set(re.findall(r'<a id="(\w+)">', prose(BIBLIOGRAPHY)))


@pytest.mark.editorial
def test_the_index_has_every_theorem_remark_and_figure():
    counts = {"Theorem": 5, "Remark": 10, "Fig.": 9}
    wanted = {f"{kind} {n}" for kind, count in counts.items() for n in range(1, count + 1)}
    assert wanted <= set(re.findall(r"^- \*\*\[(.*?)\]\(", prose(INDEX), re.MULTILINE))


@pytest.mark.parametrize("number", NOTEBOOKS)
@pytest.mark.editorial
def test_jupyterlab_would_not_rename_the_kernel(number):
    assert NOTEBOOKS[number].metadata.kernelspec.display_name == get_kernel_dict()["display_name"]


@pytest.mark.parametrize(("served", "bits_charged"), [(5, 0), (4, 6)])
def test_a_user_with_no_power_is_charged_as_the_front_page_says(served, bits_charged):
    one_far = system([-20, 15, 15, 15, 15, 15], antennas=16, users=6)
    result = evaluate(one_far, Scheme.named("Scheme-2", users_served=served), draws=200)
    assert result.user_rates[0] == 0
    assert result.selection_charge * one_far.coherence == pytest.approx(bits_charged)


def test_the_charge_turns_fig5s_one_user_into_the_explorers_sixteen():
    def at(served):
        weak = system(-10, antennas=16, users=16, training=16)
        return evaluate(weak, Scheme.named("ZF-Sch-FP(0)", users_served=served), draws=1000)

    one, two, everyone = at(1), at(2), at(16)
    assert one.gross_rate > two.gross_rate > everyone.gross_rate
    assert one.gross_rate < one.selection_charge and everyone.net_rate > 0


@pytest.mark.parametrize("number", NOTEBOOKS)
@pytest.mark.editorial
def test_a_claim_that_can_hold_in_part_names_the_part(number):
    for cell in NOTEBOOKS[number].cells:
        for claim in re.split(r"(?m)^(?=@page.claim|def \w\w)", cell.source):
            if "judge_each(" in claim:
                assert re.search(r"\b(cases|named_cases|where)\(|listing\(\w+\.index\[", claim), (
                    claim
                )
                assert not re.search(r'claim\(\s*"Theorem', claim), claim


@pytest.mark.editorial
@pytest.mark.parametrize("number", NOTEBOOKS)
def test_no_warning_is_stored_in_a_notebook(number):
    outputs = [output for cell in NOTEBOOKS[number].cells for output in cell.get("outputs", [])]
    assert [o.text for o in outputs if o.get("name") == "stderr" and "Warning" in o.text] == []


@pytest.mark.editorial
@pytest.mark.parametrize("number", numbered(2, 12))
def test_a_solution_is_labelled_and_shut_in_jupyterlab(number):
    for cell in NOTEBOOKS[number].cells:
        if is_solution(cell):
            assert texts(cell.get("outputs", [])).startswith("<details><summary>Solution to") or (
                cell.source.startswith("<details><summary>Solution to")
            )
            if cell.cell_type == "code":
                assert cell.metadata.jupyter.source_hidden
                assert cell.source.startswith("with page.solution(") and len(cell.outputs) == 1


def last_statements(body):
    """Each statement on which a block of code can end."""
    if isinstance(body[-1], ast.If) and body[-1].orelse:
        return last_statements(body[-1].body) + last_statements(body[-1].orelse)
    return body[-1:]


@pytest.mark.editorial
@pytest.mark.parametrize("number", numbered(2, 12))
def test_a_solution_ends_with_its_answer_in_words(number):
    runs = [list(run) for tagged, run in groupby(NOTEBOOKS[number].cells, is_solution) if tagged]
    assert runs
    for *_, last in runs:
        assert last.cell_type == "code"
        (block,) = ast.parse(last.source).body
        for statement in map(ast.unparse, last_statements(block.body)):
            assert re.fullmatch(r"""print\(f?['"]+Answer: .*\.['"]+\)""", statement)


@pytest.mark.editorial
@pytest.mark.parametrize("number", NOTEBOOKS)
def test_nothing_is_missed_when_the_solutions_are_dropped(number):
    after_a_solution = False
    for cell in NOTEBOOKS[number].cells:
        after_a_solution |= is_solution(cell)
        if not is_solution(cell):
            assert not (after_a_solution and cell.cell_type == "code")
            assert not re.search(r"#Exercise|page\.solution|[Ss]olution (to|of) Ex", cell.source)


@pytest.mark.editorial
@pytest.mark.parametrize("number", LESSONS)
def test_a_lesson_speaks_of_no_user_0(number):
    for cell in NOTEBOOKS[number].cells:
        assert not re.search(r"(?i)\b(user|beam|pilot) 0\b|numbered from 0", cell.source)


@pytest.mark.editorial
def test_an_index_entry_is_named_where_it_leads():
    entries = re.findall(r"(?m)^- \*\*\[(.*?)\]\((\d\d)\w+\.ipynb#?(.*?)\)\.\*\*", prose(INDEX))
    assert len(entries) == prose(INDEX).count("\n- ")
    unnamed = []
    for name, number, anchor in entries:
        if re.fullmatch(r"(Theorem|Remark|Fig\.|Table) \w+", name):
            patterns = [re.escape(name) + r"\b"]
        elif "$" in name:
            patterns = map(re.escape, re.findall(r"\$(.*?)\$", name))
        else:  # its words may be apart, or have other endings
            patterns = [rf"(?i)\b{word}" for word in re.findall(r"[\w-]+", name)]
        if not all(re.search(pattern, sections(number)[anchor]) for pattern in patterns):
            unnamed.append(name)
    assert unnamed == []


@pytest.mark.editorial
@pytest.mark.parametrize("number", LESSONS)
def test_the_index_has_the_terms_that_a_lesson_defines(number):
    def italics(text):
        plain = re.sub(r"(?s)\$\$.*?\$\$|\$.*?\$|`.*?`|\*\*.*?\*\*", "", text)
        return {term.lower() for term in re.findall(r"\*([^*\n]+)\*", plain)}

    # A scheme's entry is under its abbreviation, and its meaning spells that out.
    names = re.findall(r"(?m)^- \*\*\[(.*?)\]\(", prose(INDEX))
    known = "|".join([*names, *italics(prose(INDEX)), sections(INDEX)["Schemes"]]).lower()
    terms = italics("\n".join(sections(number).values())) - NOT_TERMS
    sentences = {term for term in terms if term.count(" ") > 5}
    singular = {term.removesuffix("s") for term in terms - sentences}
    assert [term for term in singular if not re.search(rf"\b{term}s?\b", known)] == []


@pytest.mark.editorial
@pytest.mark.parametrize("number", [*LESSONS, INDEX])
def test_a_link_to_the_manual_finds_its_heading(number):
    for file, anchor in re.findall(r"\]\(\.\./(docs/\w+\.md)#?([^)]*)\)", prose(number)):
        titles = re.findall("(?m)^#+ (.*)", (ROOT / file).read_text(encoding="utf-8"))
        anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
        assert anchor in ["", *anchors], file
