"""Files that must stay in step with each other."""

import ast

from common import ROOT


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


STAGES = [
    *(
        "released",
        "arrays",
        "checks",
        "memo",
        "progress",
        "source",
        "notices",
        "settings",
        "streams",
        "fading",
    ),
    *("scenario", "draws", "rates", "receivers", "samples", "precoders", "result", "link"),
    *("points", "parts", "naming", "schemes", "engine", "tables", "plotting", "studies"),
]
PACKAGE = ROOT / "tddlib"
PIPELINE = [
    path for path in PACKAGE.rglob("[!.]*.py") if not {"extensions", "studies"} & set(path.parts)
]


def test_imports_run_one_way():
    for path in set(PACKAGE.rglob("[!.]*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *rest in (name.split(".") for name in imports(path)):
            assert top != "tddkit", path
            if top == "tddlib" and "extensions" not in (own, rest[0]):
                assert STAGES.index(rest[0]) <= STAGES.index(own), (path, rest)


def test_only_three_of_the_pipelines_files_import_an_extension():
    doors = [p.stem for p in PIPELINE if any("tddlib.extensions" in name for name in imports(p))]
    assert sorted(doors) == ["evaluation", "parts", "scenario"]
