"""What the notebooks may import, and that the manual gives all of it."""

import ast
import re
import subprocess
import sys

import nbformat
import pytest
from common import ROOT

import tddkit
import tddlib
from tddkit import Page
from tddlib import maths, studies

PUBLIC = {
    "tddkit": tddkit.__all__,
    "tddlib": [*tddlib.__all__, "maths", "studies"],
    "tddlib.maths": maths.__all__,
    "tddlib.studies": studies.__all__,
}
MANUAL = (ROOT / "docs/notebooks.md").read_text(encoding="utf-8")
CORE = [p for p in sorted(ROOT.glob("notebooks/[01]*.ipynb")) if p.name < "15"]


@pytest.mark.editorial
@pytest.mark.parametrize("path", [*CORE, *ROOT.glob("tddkit/blank/*.ipynb")], ids=lambda p: p.stem)
def test_a_lesson_uses_only_public_names(path):
    code = "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tdd"):
            assert {alias.name for alias in node.names} <= set(PUBLIC[node.module])
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("maths", "studies"):
            assert node.attr in PUBLIC[f"tddlib.{node.value.id}"]
    assert "import tdd" not in code and "raise ValueError" not in code


def test_the_manual_gives_every_name_and_every_method_of_page():
    methods = [f"page.{name}" for name in vars(Page) if name[0] != "_"]
    for name in [*tddkit.__all__, *studies.__all__, *methods]:
        assert re.search(rf"`{name}\b", MANUAL), name
    assert all(getattr(tddkit, name) is not None for name in tddkit.__all__)


def test_the_manuals_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {name: getattr(tddkit, name) for name in tddkit.__all__}
    parameters, *cells = re.findall("(?s)```python\n(.*?)```", MANUAL)
    exec("\n".join([parameters, "quick = True", *cells]), names)
    assert [claim["verdict"] for claim in names["page"].record["claims"].values()] == ["holds"]


def test_importing_the_kit_loads_nothing_heavy():
    code = "import sys, tddkit; print({'matplotlib', 'IPython', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
