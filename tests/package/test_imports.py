"""Imports run one way through the whole package, and the paper needs no extension."""

import ast
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest
from common import ROOT, system

import tddlib
from tddlib.plumbing import released

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "tddlib").rglob("[!.]*.py")
}


def imports(module):
    """The modules that a module imports anywhere, even inside a function."""
    path = MODULES[module]
    package = ".".join(path.parent.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                inner = f"{source}.{alias.name}"
                yield inner if inner in MODULES else source


def part(module):
    """The top-level file or folder, or the one extension, that holds a module."""
    names = module.split(".")
    return ".".join(names[: 3 if names[1:2] == ["extensions"] else 2])


def needs():
    found = {part(module): set() for module in MODULES}
    for module in MODULES:
        found[part(module)] |= {part(name) for name in imports(module) if name in MODULES}
    return {name: others - {name} for name, others in found.items()}


def test_no_part_is_in_a_circle():
    order = list(TopologicalSorter(needs()).static_order())  # a CycleError names the circle
    assert order.index("tddlib.maths") < order.index("tddlib.engine") < order.index("tddlib")


def test_maths_imports_nothing_else_of_tddlib():
    assert needs()["tddlib.maths"] == set()


def test_the_package_imports_neither_the_kit_nor_its_own_old_names():
    old = {f"{package}.{name}" for package, names in released.MOVED.items() for name in names}
    for module in MODULES:
        for name in imports(module):
            assert not name.startswith("tddkit"), (module, name)
            assert name in MODULES or not name.startswith("tddlib"), (module, name)
            assert name not in old, (module, name)


def test_only_three_of_the_pipelines_files_import_an_extension():
    pipeline = [name for name in MODULES if not {"extensions", "studies"} & set(name.split("."))]
    doors = [name for name in pipeline if any("tddlib.extensions" in n for n in imports(name))]
    assert sorted(doors) == ["tddlib.engine.memory", "tddlib.registry", "tddlib.scenario"]


def folders_that_run(scenario, name):
    files, before = set(), sys.getprofile()
    sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename))
    try:
        tddlib.evaluate(scenario, name, draws=50)
    finally:
        sys.setprofile(before)
    home = Path(tddlib.__file__).parent
    return {path.relative_to(home).parts[0] for path in map(Path, files) if home in path.parents}


@pytest.mark.parametrize("name", ["ZF-Sch-FP(1)", "ZF-UB", "Scheme-2", "SVH", "Mod-SVH-FP(2)"])
@pytest.mark.parametrize("training", [4, None])
def test_the_papers_call_runs_no_extension(name, training):
    folders = folders_that_run(system(users=4, antennas=4, coherence=10, training=training), name)
    assert "maths" in folders and "extensions" not in folders


def test_moving_users_do_run_one():
    assert "extensions" in folders_that_run(system(doppler=0.01), "ZF")
