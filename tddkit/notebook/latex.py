"""A table as LaTeX, in which users' text stays text."""

import re
import unicodedata
from numbers import Integral, Real

import pandas as pd

from tddkit.files import has_row_labels

SIGNS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    # In braces, since a row that began with one would be read as an option of the last line.
    **{sign: "{" + sign + "}" for sign in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
}
LABEL_FORM = ".12g"
GREEK = re.compile(r"GREEK (?:SMALL LETTER (?!OMICRON)(\w+)|CAPITAL LETTER (\w+))")
CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"  # those that TeX names


def escaped(text: str) -> str:
    """LaTeX that prints this text, on one line. Letters of other scripts are left as they are."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub("-(?=-)", "-{}", "".join(map(_sign, text)))  # or two hyphens would make a dash


def _sign(character: str) -> str:
    greek = GREEK.fullmatch(unicodedata.name(character, "").replace("LAMDA", "LAMBDA"))
    if greek and greek[1]:
        return f"$\\{greek[1].lower()}$"
    if greek and greek[2].title() in CAPITALS.split():
        return f"$\\{greek[2].title()}$"
    return SIGNS.get(character, character)


def latex_table(name: str, frame: pd.DataFrame, caption: str, form: str = ".2f") -> str:
    """A `table` environment with the label tab:NAME, for the booktabs package.

    Floats take the format `form`, and a missing value is a dash. An index is shown unless it only
    counts the rows from 0. Labels and headings are not rounded, which could make two alike.
    """

    def cell(value: object, form: str) -> str:
        if isinstance(value, tuple):  # a heading with several levels
            return " ".join(cell(part, form) for part in value if part != "")
        if not pd.api.types.is_scalar(value):
            raise ValueError(
                f"table {name!r} has a {type(value).__name__} in a cell: keep only the columns "
                "that hold numbers or text"
            )
        if pd.isna(value):
            return "--"
        if isinstance(value, Real) and not isinstance(value, bool):
            number = str(value) if isinstance(value, Integral) else format(value, form)
            return escaped(number.replace("-", "−"))
        return escaped(str(value))

    forms = [form] * frame.shape[1]
    if has_row_labels(frame):
        names = [level or "" for level in frame.index.names]
        forms = [LABEL_FORM] * len(names) + forms
        frame = frame.reset_index(names=names, allow_duplicates=True)
    if frame.empty:
        raise ValueError(f"table {name!r} is empty")
    rows = [[cell(heading, LABEL_FORM) for heading in frame.columns]]
    rows += [[*map(cell, row, forms)] for row in frame.itertuples(index=False, name=None)]
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    columns = "".join("r" if dtype.kind in "iuf" else "l" for dtype in frame.dtypes)
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escaped(caption)}}}",
        rf"\label{{tab:{re.sub('[^A-Za-z0-9_]', '-', name)}}}",
        rf"\begin{{tabular}}{{{columns}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
