"""The Snakefile's jobs: `python -m tddlib.workflow JOB ARGUMENT ...`.

Each imports only what it needs, as start-up is most of a small job's time. Users' copies of an
older Snakefile call them too, so a new argument needs a default.
"""

import json
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

from tddlib.running import store
from tddlib.workflow import sources
from tddlib.workflow.build import hold_folder
from tddlib.workflow.files import write
from tddlib.workflow.notebooks import Notebook, find_notebooks, read_notebook, survey


def _notebooks(names: tuple[str, ...]) -> list[Notebook]:
    return [n for n in survey().notebooks if n.name in names] if names else find_notebooks()


def notebook(path: str, parameters: str, quick: str, threads: str = "1") -> None:
    from tddlib.workflow.execute import execute

    execute(read_notebook(Path(path)), json.loads(parameters), quick == "True", int(threads))


def page(name: str, *names: str) -> None:
    from tddlib.workflow.pages import notebook_page

    notebooks = _notebooks(names)
    notebook_page(next(n for n in notebooks if n.name == name), notebooks)


def mathjax(target: str) -> None:
    from tddlib.workflow.pages import copy_mathjax

    copy_mathjax(Path(target))


def index(scenarios: str, *names: str) -> None:
    from tddlib.workflow.front_page import front_page

    front_page(_notebooks(names), json.loads(scenarios), survey().refused)


def readme(*names: str) -> None:
    from tddlib.workflow.readme import refresh_readme

    refresh_readme(_notebooks(names))


def scenario_part(path: str, part: str, quick: str, target: str) -> None:
    from tddlib.workflow.provenance import provenance
    from tddlib.workflow.scenario_file import read_study
    from tddlib.workflow.scenario_run import run_points

    record: dict[str, object] = {
        "code": sources.code("scenario"),
        "provenance": provenance(quick == "True"),
    }
    store.open_store()
    with warnings.catch_warnings(record=True) as caught:
        study = read_study(Path(path))
        points = run_points(study, range(int(part), len(study.points), study.jobs), quick == "True")
    said = [str(warning.message) for warning in caught]
    print(*(f"Warning: {path}: {text}\n" for text in said), sep="", end="")
    record |= {"points": points, "sources": study.sources, "warnings": said}
    write(Path(target), json.dumps(record))


def scenario(path: str, *parts: str) -> None:
    from tddlib.workflow.scenario_file import read_study
    from tddlib.workflow.scenario_report import scenario_report

    with warnings.catch_warnings(action="ignore"):  # the parts have recorded them
        study = read_study(Path(path))
    scenario_report(Path(path).stem, study, [Path(part) for part in parts])


def refuse(message: str) -> None:
    raise ValueError(message)


JOBS: list[Callable[..., None]] = [
    notebook,
    page,
    mathjax,
    index,
    readme,
    scenario_part,
    scenario,
    refuse,
]

if __name__ == "__main__":
    hold_folder()
    os.environ["TQDM_DISABLE"] = "1"  # several jobs share the terminal
    # jsonschema takes most of a page's time to import this, for a format that no notebook uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    try:
        {job.__name__: job for job in JOBS}[sys.argv[1]](*sys.argv[2:])
    except ValueError as error:
        sys.exit(f"Error: {error}")
