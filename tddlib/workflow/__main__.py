"""The Snakefile's jobs: `python -m tddlib.workflow JOB ARGUMENT ...`.

Each imports only what it needs, as start-up is most of a small job's time.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path

from tddlib.workflow.files import write
from tddlib.workflow.notebooks import find_notebooks, read_notebook


def notebook(path: str, parameters: str, quick: str) -> None:
    from tddlib.workflow.execute import execute

    execute(read_notebook(Path(path)), json.loads(parameters), quick == "True")


def page(name: str) -> None:
    from tddlib.workflow.pages import notebook_page

    notebooks = find_notebooks()
    notebook_page(next(n for n in notebooks if n.name == name), notebooks)


def mathjax(target: str) -> None:
    from tddlib.workflow.pages import copy_mathjax

    copy_mathjax(Path(target))


def index(scenarios: str) -> None:
    from tddlib.workflow.pages import front_page

    front_page(find_notebooks(), json.loads(scenarios))


def readme() -> None:
    from tddlib.workflow.readme import refresh_readme

    refresh_readme(find_notebooks())


def scenario_part(path: str, part: str, quick: str, target: str) -> None:
    from tddlib.workflow.provenance import provenance
    from tddlib.workflow.scenario_file import read_study
    from tddlib.workflow.scenario_run import run_points

    study = read_study(Path(path))
    points = run_points(study, range(int(part), len(study.points), study.jobs), quick == "True")
    write(Path(target), json.dumps({"points": points, "provenance": provenance(quick == "True")}))


def scenario(path: str, *parts: str) -> None:
    from tddlib.workflow.scenario_file import read_study
    from tddlib.workflow.scenario_report import scenario_report

    scenario_report(Path(path).stem, read_study(Path(path)), [Path(part) for part in parts])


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
    try:
        {job.__name__: job for job in JOBS}[sys.argv[1]](*sys.argv[2:])
    except ValueError as error:
        sys.exit(f"Error: {error}")
