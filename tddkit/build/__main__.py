"""The Snakefile's jobs: `python -m tddkit.build JOB ARGUMENT ...`.

Each imports only what it needs, as start-up is most of a small job's time. Users' copies of an
older Snakefile call them too, so a new argument needs a default.
"""

import atexit
import gc
import json
import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

from tddkit.build import receipts, refusals, watch
from tddkit.build.lock import hold_folder
from tddkit.build.receipts import Receipt
from tddkit.files import MANUAL, scenario_outputs, scenario_page, write
from tddkit.project import Notebook, find_notebooks, read_notebook, survey


def _notebooks(names: tuple[str, ...]) -> list[Notebook]:
    return [n for n in survey().notebooks if n.name in names] if names else find_notebooks()


def notebook(path: str, parameters: str, quick: str, threads: str = "1") -> None:
    from tddkit.build.execute import execute

    execute(read_notebook(Path(path)), json.loads(parameters), quick == "True", int(threads))


def page(name: str, *names: str) -> None:
    from tddkit.pages.render import notebook_page
    from tddkit.pages.search import index_of

    notebooks = _notebooks(names)
    own = next(n for n in notebooks if n.name == name)
    receipt, read = Receipt(own.page).withdraw(), receipts.digests([own.executed, own.record])
    notebook_page(own, notebooks)
    receipt.sign(receipts.layout(notebooks), read, [own.page, index_of(own.page)])


def manual() -> None:
    from tddkit.pages.manual import write_manual

    receipt = Receipt(MANUAL).withdraw()
    receipt.sign(receipts.manual(), {}, write_manual())


def pdf(target: str, title: str, *pages: str) -> None:
    from tddkit.pages.pdf import print_pdf

    print_pdf([Path(page) for page in pages], title, Path(target))


def mathjax(target: str) -> None:
    from tddkit.pages.render import copy_mathjax

    copy_mathjax(Path(target))


def index(scenarios: str, *names: str) -> None:
    from tddkit.build.front import FrontPage

    front = FrontPage(_notebooks(names), json.loads(scenarios), [*survey().refused.values()])
    front.write(front.marks(front.stale_scenarios()))


def readme(*names: str) -> None:
    from tddkit.compare.snapshot import write_snapshot
    from tddkit.pages.readme import refresh_readme

    notebooks = _notebooks(names)
    refresh_readme(notebooks)  # first, since it refuses a quick or altered build
    write_snapshot(notebooks)


def scenario_part(path: str, part: str, quick: str, target: str) -> None:
    from tddkit.build.provenance import provenance
    from tddkit.scenarios.file import job_count, read_study
    from tddkit.scenarios.run import run_points

    receipt, rough = Receipt(target).withdraw(), quick == "True"
    settings, made = [receipts.code(), rough], provenance(rough)
    refusals.withdraw(Path(target))
    with tempfile.NamedTemporaryFile() as log, warnings.catch_warnings(record=True) as caught:
        watch.watch(Path(log.name), Path.cwd())
        read = None
        try:
            study = read_study(Path(path))
            read = receipts.watched(Path(log.name))[0]
            # The Snakefile of version 0.1 may ask for more parts than there are jobs.
            jobs = job_count(study, rough)
            mine = [n for n in range(len(study.sweep.points)) if n % jobs == int(part)]
            points = run_points(study, mine, rough, keep=True) if mine else []
        except ValueError as error:
            reason = f"{path}: {str(error).removeprefix(f'{path}: ')}"
            refusals.keep(Path(target), reason, read or receipts.watched(Path(log.name))[0])
            raise ValueError(reason) from None
    said = [str(warning.message) for warning in caught]
    print(*(f"Warning: {path}: {text}\n" for text in said), sep="", end="")
    write(Path(target), json.dumps({"provenance": made, "points": points, "warnings": said}))
    receipt.sign(settings, read, [target])


def scenario(path: str, *parts: str) -> None:
    from tddkit.pages.scenario import scenario_report
    from tddkit.pages.search import index_of
    from tddkit.scenarios.file import read_study

    name = Path(path).stem
    receipt = Receipt(scenario_page(name)).withdraw()
    if not receipts.parts_hold(parts):
        raise ValueError(
            f"scenario {name}: its file, its data or the code changed while it was being "
            "simulated. Build again; with an older Snakefile, add --forceall"
        )
    with warnings.catch_warnings(action="ignore"):  # the parts have recorded them
        study = read_study(Path(path))
    scenario_report(name, study, [Path(part) for part in parts])
    made = [*scenario_outputs(name), index_of(scenario_page(name))]
    receipt.sign(receipts.layout([]), receipts.digests(parts), made)


def refuse(message: str) -> None:
    raise ValueError(message)


def main() -> None:
    """Run the job that the command line names."""
    jobs: list[Callable[..., None]] = [notebook, page, manual, pdf, mathjax, index, readme]
    jobs += [scenario_part, scenario, refuse]
    hold_folder()
    atexit.register(gc.freeze)  # sweeping the libraries for garbage at exit would be wasted time
    os.environ["TQDM_DISABLE"] = "1"  # several jobs share the terminal
    # jsonschema takes most of a page's time to import this, for a format that no notebook uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    try:
        {job.__name__: job for job in jobs}[sys.argv[1]](*sys.argv[2:])
    except ValueError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
