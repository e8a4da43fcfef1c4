"""What each notebook takes and makes, read from the notebook itself."""

import ast
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tddlib.workflow.files import REPORTS, read_json

FOLDER = Path("notebooks")
# Other files in the folder, such as JupyterLab's "Untitled" and "-Copy1", are not built.
BUILT = re.compile(r"\d\d_\w+", re.ASCII)


@dataclass(frozen=True)
class Notebook:
    """One notebook of the build."""

    name: str
    title: str
    defaults: dict[str, Any]  # of its parameters; None where that is not a literal
    products: tuple[str, ...]  # figures and data, relative to the reports folder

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
    def outputs(self) -> list[Path]:
        return [self.executed, *(REPORTS / product for product in self.products), self.record]


def read_notebook(path: Path) -> Notebook:
    """Inspect a notebook without running it."""
    try:
        cells = [
            (c["cell_type"], c["metadata"], "".join(c["source"])) for c in read_json(path)["cells"]
        ]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path}: not a notebook ({error})") from None
    code = "\n".join(text for kind, _, text in cells if kind == "code")
    prose = "\n".join(text for kind, _, text in cells if kind == "markdown")
    parameters = "\n".join(text for _, meta, text in cells if "parameters" in meta.get("tags", []))
    made = re.findall(r"^[^#\n]*\bpage\.(figure|data)\(\s*[\"']([\w-]+)[\"']", code, re.MULTILINE)
    patterns = {"figure": ("figures/{}.pdf", "figures/{}.png"), "data": ("data/{}.csv",)}
    products = dict.fromkeys(p.format(name) for kind, name in made for p in patterns[kind])
    title = re.search(r"^# (.+)", prose, re.MULTILINE)
    return Notebook(
        path.stem, title[1] if title else path.stem, _defaults(path, parameters), (*products,)
    )


def find_notebooks() -> list[Notebook]:
    """The notebooks to build, in order."""
    found = [read_notebook(p) for p in sorted(FOLDER.glob("*.ipynb")) if BUILT.fullmatch(p.stem)]
    makers: dict[str, Path] = {}
    for notebook in found:
        for product in notebook.products:
            if makers.setdefault(product, notebook.source) != notebook.source:
                raise ValueError(f"{makers[product]} and {notebook.source} both write {product}")
    return found


def _defaults(path: Path, source: str) -> dict[str, Any]:
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        raise ValueError(f"{path}: parameters cell, line {error.lineno}: {error.msg}") from None
    defaults: dict[str, Any] = {}
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                ast.Name(name), _, ast.expr() as value
            ):
                defaults[name] = None
                with suppress(ValueError):
                    defaults[name] = ast.literal_eval(value)
    return defaults
