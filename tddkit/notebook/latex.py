"""A table as LaTeX, which fits its column and in which users' text stays text."""

import re
import warnings
from numbers import Integral, Real
from string import Template

import pandas as pd

from tddkit.files import has_row_labels
from tddkit.notebook.latex_text import Latex, as_latex, code_points

LABEL_FORM = ".12g"
# TeX does the measuring, since only it knows the document's fonts and columns. It scales with the
# LaTeX kernel's own command, as \resizebox would need graphicx.
TABLE = Template(r"""% Needs \usepackage{booktabs}.
\begin{$environment}
\centering
\caption{$caption}
\label{$label}
\def\tddtable{\begin{tabular}{@{}$columns@{}}
\toprule
$head
\midrule
$body
\bottomrule
\end{tabular}}%
% If the table is too wide, narrow the gaps between its columns, and then scale it down.
\ifdefined\tddbox\else\newsavebox\tddbox\fi
\sbox\tddbox{\tddtable}%
\ifdim\wd\tddbox>\linewidth \ifdim\tabcolsep>3pt
  \addtolength\tabcolsep{\dimexpr(\linewidth-\wd\tddbox)/$half_gaps-1sp\relax}%
  \ifdim\tabcolsep<3pt \setlength\tabcolsep{3pt}\fi
  \sbox\tddbox{\tddtable}%
\fi\fi
\ifdim\wd\tddbox>1.25\linewidth
  \PackageWarning{tddlib}{Table $label is scaled below 80 percent to fit.\MessageBreak
    $remedy}%
\fi
\ifdim\wd\tddbox>\linewidth \csname box_resize_to_wd:Nn\endcsname\tddbox{\linewidth}\fi
\usebox\tddbox
\end{$environment}
""")


def latex_table(
    name: str,
    frame: pd.DataFrame,
    caption: str | Latex,
    form: str = ".2f",
    wide: bool = False,
    prefix: str = "",
) -> str:
    """A table with the label tab:NAME, for the booktabs package, no wider than its column.

    With `wide` it spans both columns. Text is escaped unless it is marked as `Latex`; `prefix` is
    plain text, set before the caption with a space. Characters that pdflatex lacks give a warning.

    Floats take the format `form`, and a missing value is a dash. An index is shown unless it only
    counts the rows from 0. Labels and headings are not rounded, which could make two alike.
    """
    if not isinstance(caption, str | Latex):
        raise TypeError(f"table {name!r}: a caption is text or tddkit's Latex, not {caption!r}")
    unknown: set[str] = set()

    def text(value: str | Latex) -> str:
        source, lacking = as_latex(value)
        unknown.update(lacking)
        return source

    def cell(value: object, form: str) -> str:
        if isinstance(value, tuple):  # a heading with several levels
            return " ".join(cell(part, form) for part in value if part != "")
        if isinstance(value, Latex):
            return text(value)
        if not pd.api.types.is_scalar(value):
            raise ValueError(
                f"table {name!r} has a {type(value).__name__} in a cell: keep only the columns "
                "that hold numbers, text or tddkit's Latex"
            )
        if pd.isna(value):
            return "--"
        if isinstance(value, Real) and not isinstance(value, bool):
            number = str(value) if isinstance(value, Integral) else format(value, form)
            return text(number.replace("-", "−"))
        return text(str(value))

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
    title = " ".join(filter(None, [text(prefix), text(caption)]))
    if unknown:
        listed = ", ".join(f"{letter!r} ({code_points(letter)})" for letter in sorted(unknown)[:10])
        warnings.warn(
            f"table {name!r}: pdflatex cannot print {listed}{', ...' * (len(unknown) > 10)}. In "
            "plain text it prints the code instead. Write a command for each in Latex(...), or "
            "use XeLaTeX or LuaLaTeX with a font that has them",
            stacklevel=3,
        )
    return TABLE.substitute(
        environment="table*" if wide else "table",
        caption=title,
        label=f"tab:{re.sub('[^A-Za-z0-9_]', '-', name)}",
        columns=columns,
        head=head,
        body="\n".join(body),
        half_gaps=max(2 * len(columns) - 2, 1),
        remedy="Give it fewer columns" if wide else "Save it with wide=True, or with fewer columns",
    )
