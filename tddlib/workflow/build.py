"""What the Snakefile knows before it runs anything, and what it does as a build starts and ends."""

import fcntl
import hashlib
import json
import shutil
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from tddlib.running import store
from tddlib.workflow import sources
from tddlib.workflow.config import read_config
from tddlib.workflow.files import FRONT_PAGE, REPORTS
from tddlib.workflow.notebooks import FOLDER, Notebook, survey
from tddlib.workflow.scenario_file import find_studies

CONFIG = Path("config.yaml")
STATE = Path(".snakemake")
_held: list[IO[str]] = []


class Build:
    """The project's notebooks, scenarios and settings. `workflow` is Snakemake's."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow, self.main = workflow, workflow.is_main_process
        self.notebooks, self.refused_notebooks, passed_over = survey()
        self.studies, self.refused_studies = find_studies()
        self.refusals = [*self.refused_notebooks.values(), *self.refused_studies.values()]
        given = workflow.config_settings
        files = [*[CONFIG] * CONFIG.exists(), *given.configfiles]
        self.quick, self.parameters = read_config(
            config, self.notebooks, files, given.config_args or (), self.refused_notebooks
        )
        self.records = {n.name: sources.read_record(n.record) for n in self.notebooks}
        written = {path for record in self.records.values() for path in record.get("written", [])}
        self.beside = set(sources.beside_notebooks()) - written
        self.names = [notebook.name for notebook in self.notebooks]
        self.front_page_due = False
        if self.main:
            hold_folder(clear=True)
            for reason in (*passed_over.values(), *self.refusals):
                print(reason, file=sys.stderr)

    def notebook_stamp(self, notebook: Notebook) -> Path:
        """An input that changes whenever the notebook's report is out of date."""
        record = self.records[notebook.name]
        current = (
            sources.is_current(record, "notebook")
            and self.beside <= {*record["sources"], *record["written"]}
            and (record["parameters"], record["quick"])
            == (self.parameters[notebook.name], self.quick)
        )
        return self._stamp(notebook.name, current)

    def scenario_stamp(self, title: str) -> Path:
        """Likewise for a scenario's parts."""
        parts = [sources.read_record(Path(part)) for part in self.parts(title)]
        source = str(self.studies[title][0])
        current = all(
            sources.is_current(part, "scenario")
            and source in part["sources"]
            and part["provenance"]["quick"] == self.quick
            for part in parts
        )
        return self._stamp(key(title), current)

    def layout_stamp(self, front: bool = False) -> Path:
        """An input that changes with the templates, the titles, and the front page's lists."""
        shown: list[object] = [sources.code("page"), [(n.name, n.title) for n in self.notebooks]]
        shown += [list(self.studies), self.refused_notebooks] * front
        return sources.stamp(
            "front" if front else "layout", json.dumps(shown) if self.main else None
        )

    def parts(self, title: str) -> list[str]:
        """The records of a scenario's jobs."""
        jobs = range(self.studies[title][1].jobs)
        return [f"{REPORTS}/records/scenarios/{key(title)}/{n}.json" for n in jobs]

    def _stamp(self, name: str, current: bool) -> Path:
        due = self.main and (store.fresh() or not current)
        return sources.stamp(name, str(time.time_ns()) if due else None)

    def doing(self, rule: str, outputs: list[str]) -> str:
        """A job's line on the console."""
        if rule.startswith("notebook_"):
            return f"Running {FOLDER / rule.removeprefix('notebook_')}.ipynb"
        for title, (source, study) in self.studies.items():
            if rule == f"scenario_part_{key(title)}":
                return f"Simulating {source}, part {int(Path(outputs[0]).stem) + 1} of {study.jobs}"
        return f"Writing {outputs[0]}" if outputs and not rule.startswith("refuse_") else ""

    def start(self) -> None:
        """Withdraw each page that this build will replace, and each whose source is gone."""
        if self.workflow.non_local_exec and any(map(str.isspace, sys.executable)):
            raise ValueError(
                f"the path of this Python, {sys.executable}, holds a space, which Snakemake does "
                "not quote in cluster jobs: move the project to a path with none"
            )
        due = [Path(path) for job in self.workflow.dag.needrun_jobs() for path in job.output]
        pages = [p for p in due if p.suffix == ".html" or p.parent == REPORTS / "scenarios"]
        pages += [notebook.page for notebook in self.notebooks if notebook.record in due]
        for record in (REPORTS / "records").glob("[0-9][0-9]*.json"):
            if record.stem not in self.names:
                pages += [record, REPORTS / f"{record.stem}.html"]
        if any(page.parent == REPORTS for page in pages):
            self.front_page_due = FRONT_PAGE in pages or FRONT_PAGE.exists()
            pages.append(FRONT_PAGE)
        pages += [p for p in (REPORTS / "scenarios").glob("*.html") if p.stem not in self.studies]
        if not self.workflow.touch:
            for page in pages:
                page.unlink(missing_ok=True)

    def succeed(self) -> None:
        """Name the page to open."""
        made = [str(path) for job in self.workflow.dag.jobs for path in job.output]
        pages = sorted(path for path in made if path.endswith(".html"))
        shown = [str(FRONT_PAGE)] if str(FRONT_PAGE) in pages else pages
        shown = shown or list(self.workflow.dag.targetfiles)
        print(f"Done. Open {', '.join(map(str, shown))}" if shown else "Done.", file=sys.stderr)

    def fail(self) -> None:
        """Repeat the refusals, and give what did finish a front page that says what did not."""
        for reason in self.refusals:
            print(f"Error: {reason}", file=sys.stderr)
        whole = [n for n in self.notebooks if n.page.exists() and n.record.exists()]
        if whole and self.front_page_due and not FRONT_PAGE.exists():
            from tddlib.workflow.front_page import front_page

            failed = {
                n.name: f"{n.source} did not finish: see {REPORTS}/logs/{n.name}.log"
                for n in self.notebooks
                if n not in whole
            }
            with suppress(ValueError):
                front_page(whole, list(self.studies), self.refused_notebooks | failed)
        if FRONT_PAGE.exists():
            print(f"The build is incomplete. For the rest, open {FRONT_PAGE}", file=sys.stderr)


def key(title: str) -> str:
    """A name that is safe in a shell. Cluster executors paste wildcards there unquoted."""
    return hashlib.sha256(ascii(title).encode()).hexdigest()[:10]


def hold_folder(clear: bool = False) -> None:
    """Mark this process as at work here. With `clear`, first free the locks of a killed build."""
    with suppress(OSError):  # a file system with no locks: Snakemake then asks for --unlock
        STATE.mkdir(exist_ok=True)
        _held.append(file := (STATE / "tddlib.lock").open("a"))
        with suppress(BlockingIOError):
            if clear:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(STATE / "locks", ignore_errors=True)
        fcntl.flock(file, fcntl.LOCK_SH)
