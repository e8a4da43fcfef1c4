"""What each notebook takes and makes, read from the notebook itself."""

import ast
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tddkit.files import LONGEST_NAME, REPORTS, read_json

FOLDER = Path("notebooks")
TABLE_NOTEBOOK = "13_table1_fig9"  # a project with no such notebook is a study of the user's own
LAST_OF_THE_PAPER, FIRST_OF_THE_REFERENCE = 14, 98
BUILT = re.compile(r"\d\d[_-][\w.-]+", re.ASCII)
MADE = re.compile(
    r"^[^#\n]*\bpage\.(figure|data|latex)\(\s*(?:name\s*=\s*)?[\"']([\w-]+)[\"']\s*,", re.M
)
PRODUCTS = {
    "figure": ("figures/{}.pdf", "figures/{}.png"),
    "data": ("data/{}.csv",),
    "latex": ("tables/{}.tex",),
}


def in_core(name: str) -> bool:
    """Whether `snakemake core` builds this notebook: the paper, the index or the bibliography."""
    return not LAST_OF_THE_PAPER < int(name[:2]) < FIRST_OF_THE_REFERENCE


@dataclass(frozen=True)
class Notebook:
    """One notebook of the build."""

    name: str
    title: str
    defaults: dict[str, Any]  # of its parameters; None where that is not a literal
    products: tuple[str, ...]  # figures, data and tables, relative to the reports folder
    parameters_cell: int | None = None
    parallel: bool = False  # whether it asks for worker processes
    has_solutions: bool = False

    @property
    def source(self) -> Path:
        return FOLDER / f"{self.name}.ipynb"

    @property
    def executed(self) -> Path:
        return REPORTS / "notebooks" / f"{self.name}.ipynb"

    @property
    def record(self) -> Path:
        return REPORTS / "records" / f"{self.name}.json"

    @property
    def page(self) -> Path:
        return REPORTS / f"{self.name}.html"

    @property
    def log(self) -> Path:
        return REPORTS / "logs" / f"{self.name}.log"

    @property
    def staging(self) -> Path:
        """Where it runs. The folder is left behind only if it does not finish."""
        return REPORTS / "unfinished" / self.name

    @property
    def files(self) -> Path:
        """The folder for what it writes to `output_dir`, other than figures and data."""
        return REPORTS / "files" / self.name

    @property
    def in_paper(self) -> bool:
        """Whether it is one of those that reproduce the paper, or the tutorial after them."""
        return int(self.name[:2]) <= LAST_OF_THE_PAPER

    @property
    def in_core(self) -> bool:
        return in_core(self.name)

    @property
    def outputs(self) -> list[Path]:
        return [self.executed, *(REPORTS / product for product in self.products), self.record]


def is_replication(notebooks: Iterable[Notebook]) -> bool:
    """Whether the project reproduces the paper."""
    return any(notebook.name == TABLE_NOTEBOOK for notebook in notebooks)


class Survey(NamedTuple):
    """The notebooks to build, in order, and the reason for each of the others, by name."""

    notebooks: list[Notebook]
    refused: dict[str, str]
    passed_over: dict[str, str]


def survey() -> Survey:
    """Inspect the folder. A fault in one notebook concerns only that one."""
    found = Survey([], {}, {})
    makers: dict[str, Path] = {}
    for path in sorted(FOLDER.glob("[!.]*.ipynb")):
        if re.search(r"-Copy\d+$", path.stem):
            found.passed_over[path.stem] = f"{path} is not built: its name marks it as a copy"
        elif not BUILT.fullmatch(path.stem):
            found.passed_over[path.stem] = (
                f"{path} is not built: name it NN_name.ipynb, in ASCII letters, digits, _ . and -"
            )
        elif len(f"{path.stem}.html.log") > LONGEST_NAME:
            found.refused[path.stem] = f"{path}: its name is too long for the files made from it"
        else:
            try:
                notebook = read_notebook(path)
                for taken in set(notebook.products) & set(makers):
                    raise ValueError(f"{makers[taken]} and {path} both write {taken}: rename one")
                makers |= dict.fromkeys(notebook.products, path)
                found.notebooks.append(notebook)
            except ValueError as error:
                found.refused[path.stem] = str(error)
    return found


def find_notebooks() -> list[Notebook]:
    """The notebooks that the Snakefile of version 0.1 has rules for. Any fault is an error."""
    notebooks, refused, _ = survey()
    for name, reason in refused.items():
        if name.replace("_", "").isalnum():
            raise ValueError(reason)
    return [notebook for notebook in notebooks if notebook.name.replace("_", "").isalnum()]


def read_cells(path: Path) -> list[dict[str, Any]]:
    """Each cell's type, text, tags and attachments. What else an editor saved is left out."""
    try:
        document = read_json(path)
        if "worksheets" in document:
            raise ValueError("its format is from before Jupyter; open and save it in JupyterLab")
        cells = [
            {
                "kind": cell["cell_type"],
                "text": "".join(cell.get("source", "")).replace("\r\n", "\n").encode().decode(),
                "tags": [str(tag) for tag in (cell.get("metadata") or {}).get("tags") or []],
                "attachments": cell.get("attachments") or {},
            }
            for cell in document["cells"]
        ]
        metadata = document.get("metadata") or {}
        language = (metadata.get("kernelspec") or {}).get("language") or "python"
    except (ValueError, KeyError, TypeError, AttributeError, OSError, RecursionError) as error:
        raise ValueError(f"{path}: not a notebook that can be read ({error})") from None
    if "python" not in str(language).lower():
        raise ValueError(f"{path}: its kernel is for {language}, and the build runs only Python")
    return cells


def read_notebook(path: Path) -> Notebook:
    """Inspect a notebook without running it."""
    cells = read_cells(path)
    code = "\n".join(cell["text"] for cell in cells if cell["kind"] == "code")
    prose = "\n".join(cell["text"] for cell in cells if cell["kind"] == "markdown")
    products = dict.fromkeys(p.format(name) for k, name in MADE.findall(code) for p in PRODUCTS[k])
    title = re.search(r"^# (.+)", prose, re.MULTILINE)
    places = _parameter_cells(cells)
    source = "\n".join(cells[place]["text"] for place in places)
    defaults = assigned(source, f"{path}: parameters cell")
    if re.search(r"^[^#\n]*\bPage\(", source, re.MULTILINE):
        raise ValueError(
            f"{path}: the build sets its values after the cell with the 'parameters' tag, so "
            "Page(...) must come in a later cell than seed, quick and output_dir"
        )
    if products and "output_dir" not in defaults:
        raise ValueError(
            f"{path}: it saves figures or data, so it needs a cell with the 'parameters' tag "
            "that sets seed = 0, quick = False and output_dir = None"
        )
    return Notebook(
        name=path.stem,
        title=title[1] if title else path.stem,
        defaults=defaults,
        products=(*products,),
        parameters_cell=max(places, default=None),
        parallel="page.workers" in code,
        has_solutions=any("solution" in cell["tags"] for cell in cells),
    )


def _parameter_cells(cells: list[dict[str, Any]]) -> list[int]:
    """Those tagged as such, or else the first that sets one of the build's own settings."""
    code = {i: cell for i, cell in enumerate(cells) if cell["kind"] == "code"}
    tagged = [i for i, cell in code.items() if "parameters" in cell["tags"]]
    setting = re.compile(r"^output_dir\s*[:=]|^quick\s*[:=]", re.MULTILINE)
    return tagged or [i for i, cell in code.items() if setting.search(cell["text"])][:1]


def assigned(source: str, where: str = "cell") -> dict[str, Any]:
    """The names that a cell sets at its top level, with the values that are literals."""
    try:
        try:
            statements = ast.parse(source).body
        except SyntaxError:  # perhaps a magic
            from IPython.core.inputtransformer2 import TransformerManager

            source = re.sub(r"\A\s*%%(time|capture)\b.*", "", source)
            statements = ast.parse(TransformerManager().transform_cell(source)).body
    except SyntaxError as error:
        raise ValueError(f"{where}, line {error.lineno}: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError):
        raise ValueError(f"{where}: cannot be read as Python") from None
    values: dict[str, Any] = {}
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            for target in getattr(statement, "targets", None) or [statement.target]:  # type: ignore[union-attr]
                names = [n for n in ast.walk(target) if isinstance(n, ast.Name)]
                values |= {n.id: None for n in names if isinstance(n.ctx, ast.Store)}
                with suppress(ValueError, TypeError, AttributeError):
                    values[target.id] = ast.literal_eval(statement.value)
    return values
