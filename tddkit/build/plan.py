"""What the Snakefile knows before it runs anything, and what it does as a build starts and ends."""

import logging
import os
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tddkit.build import receipts, settle
from tddkit.build.config import read_config
from tddkit.build.console import Console
from tddkit.build.lock import hold_folder
from tddkit.build.receipts import Receipt, key
from tddkit.files import FRONT_PAGE, REPORTS
from tddkit.project import Notebook, survey
from tddkit.scenarios.file import find_studies
from tddkit.store.entries import fresh

CONFIG = Path("config.yaml")
WORKERS = 4  # for a notebook that can use them, if there are that many cores
TABLE = "data/table1.csv"
PAGE_PRIORITY = 1500  # as in the Snakefile: a page is written as soon as its notebook has run


class Build:
    """The project's notebooks, scenarios and settings. `workflow` is Snakemake's."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow, self.main = workflow, workflow.is_main_process
        self.notebooks, self.refused_notebooks, passed_over = survey()
        self.studies, self.refused_studies = find_studies()
        self.refusals = [*self.refused_notebooks.values(), *self.refused_studies.values()]
        given = workflow.config_settings
        files = [CONFIG, *given.configfiles] if CONFIG.exists() else list(given.configfiles)
        self.quick, self.parameters = read_config(
            config, self.notebooks, files, given.config_args or (), self.refused_notebooks
        )
        self.names = [notebook.name for notebook in self.notebooks]
        self.front_page_due = self.decided = False
        self.again = settle.AGAIN in os.environ
        settings = workflow.output_settings
        self.console = Console(self.doing, bool(settings.quiet) or not self.main)
        if self.main:
            for reason in (*passed_over.values(), *self.refusals):
                print(reason, file=sys.stderr)
        if self.main and not settings.dryrun:
            hold_folder(clear=True)
        if not settings.dryrun and not settings.verbose:
            logging.getLogger("snakemake.logging").addFilter(self.console)

    def decide(self, wildcards: object) -> list[str]:
        """An input function with no files. It forces each job whose receipt no longer holds.

        Snakemake then has no source whose date it could go by, and nothing is written.
        """
        if self.main and not self.decided:
            self.decided = True
            dag = self.workflow.dag
            if self.again:  # what the user forced has been done
                dag.forcerules.clear()
                dag.forcefiles.clear()
            dag.forcefiles.update(self._due(everything=fresh() and not self.again))
        return []

    def _due(self, everything: bool = False) -> list[str]:
        code, layout = receipts.code(), receipts.layout(self.notebooks)
        written = receipts.written_by(self.notebooks)
        beside = [p for p in receipts.beside_notebooks() if os.path.realpath(p) not in written]
        jobs: dict[Any, tuple[object, list[Any]]] = {}
        for notebook in self.notebooks:
            settings = [code, self.parameters[notebook.name], self.quick]
            jobs[notebook.record] = settings, [notebook.source, *beside]
            jobs[notebook.page] = layout, []
        front = receipts.layout(self.notebooks, list(self.studies), self.refused_notebooks)
        jobs[FRONT_PAGE] = front, []
        for title, (source, _) in self.studies.items():
            jobs |= dict.fromkeys(self.parts(title), ([code, self.quick], [source]))
            jobs[REPORTS / "scenarios" / f"{title}.html"] = receipts.layout([]), self.parts(title)
        return [str(out) for out, job in jobs.items() if everything or not Receipt(out).holds(*job)]

    def parts(self, title: str) -> list[str]:
        """The records of a scenario's jobs."""
        jobs = range(self.studies[title][1].jobs)
        return [f"{REPORTS}/records/scenarios/{key(title)}/{n}.json" for n in jobs]

    def priority(self, notebook: Notebook) -> int:
        """The paper, from Table I; then the rest. In each, long notebooks go before short ones."""
        if TABLE in notebook.products:
            return PAGE_PRIORITY + 1  # it needs every core, so any earlier job would starve it
        return 1 + 400 * notebook.in_paper + 200 * notebook.parallel + int(notebook.name[:2])

    def threads(self, notebook: Notebook, cores: int | None) -> int:
        """Only Table I takes every core, since a notebook's workers idle while it draws."""
        if self.quick or not notebook.parallel:
            return 1
        return WORKERS if TABLE in notebook.products else min(max((cores or 8) // 2, 1), WORKERS)

    def doing(self, output: str) -> str:
        """A job's name on the console, from its first output."""
        for notebook in self.notebooks:
            if output == str(notebook.executed):
                return f"Running {notebook.source}"
        for title, (source, study) in self.studies.items():
            if output in (parts := self.parts(title)):
                return f"Simulating {source}, part {parts.index(output) + 1} of {study.jobs}"
        return f"Writing {output}" if output and not output.startswith(f"{REPORTS}/refused") else ""

    def _report_to_console(self, due: Sequence[Path]) -> None:
        """Have it follow the notebooks' cells, and say when the paper can be read."""
        self.console.logs = {str(n.executed): n.log for n in self.notebooks}
        paper = [notebook for notebook in self.notebooks if notebook.in_paper]
        pages = {str(notebook.page) for notebook in paper if notebook.page in due}
        if pages and all(n.page in due or n.page.exists() for n in paper) and FRONT_PAGE in due:
            first = next((n for n in paper if TABLE in n.products), paper[0])
            self.console.announce(pages, f"The paper is built. Open {first.page}")
        self.console.begin()

    def start(self) -> None:
        """Withdraw each page that this build will replace, and each whose source is gone."""
        if self.workflow.non_local_exec and any(map(str.isspace, sys.executable)):
            raise ValueError(
                f"the path of this Python, {sys.executable}, holds a space, which Snakemake does "
                "not quote in cluster jobs: move the project to a path with none"
            )
        jobs = list(self.workflow.dag.needrun_jobs())
        self.console.total = sum(bool(job.output and self.doing(job.output[0])) for job in jobs)
        for path in (Path(path) for job in jobs for path in job.input):
            if path.exists() and path.stat().st_mtime > time.time():
                path.touch()  # Snakemake refuses an output that is dated before an input
        due = [Path(path) for job in jobs for path in job.output]
        self._report_to_console(due)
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
        """See that nothing is stale, and name the page to open."""
        self.console.end()
        if self.again or not self.main:
            return
        made = [str(path) for job in self.workflow.dag.jobs for path in job.output]

        def stale() -> list[str]:
            return [] if self.workflow.touch else sorted(set(self._due()) & set(made))

        try:
            settle.settle(stale, self.notebooks, self.workflow.workdir_init)
        except ValueError as error:
            from snakemake.exceptions import WorkflowError

            FRONT_PAGE.unlink(missing_ok=True)
            raise WorkflowError(str(error)) from None
        pages = sorted(path for path in made if path.endswith(".html"))
        shown = [str(FRONT_PAGE)] if str(FRONT_PAGE) in pages else pages
        shown = shown or list(self.workflow.dag.targetfiles)
        where = f" Open {', '.join(map(str, shown))}" if shown else ""
        print(f"Done in {self.console.elapsed()}.{where}", file=sys.stderr)

    def fail(self) -> None:
        """Repeat the refusals, and give what did finish a front page that says what did not."""
        self.console.end()
        for reason in self.refusals:
            print(f"Error: {reason}", file=sys.stderr)
        whole = [n for n in self.notebooks if n.page.exists() and n.record.exists()]
        if whole and self.front_page_due and not FRONT_PAGE.exists():
            from tddkit.pages.front_page import front_page

            failed = {
                n.name: f"{n.source} did not finish: see {n.log}"
                for n in self.notebooks
                if n not in whole
            }
            with suppress(ValueError):
                front_page(whole, list(self.studies), self.refused_notebooks | failed)
        if FRONT_PAGE.exists():
            print(f"The build is incomplete. For the rest, open {FRONT_PAGE}", file=sys.stderr)
