"""What the Snakefile knows before it runs anything, and what it does as a build starts and ends."""

import logging
import os
import re
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tddkit.build import receipts, settle
from tddkit.build.config import read_config
from tddkit.build.console import Console
from tddkit.build.front import FrontPage
from tddkit.build.lock import hold_folder
from tddkit.build.receipts import Receipt, key
from tddkit.files import (
    ARTICLE_PDF,
    COURSE_PDF,
    FRONT_PAGE,
    LONGEST_NAME,
    MANUAL,
    REPORTS,
    scenario_page,
)
from tddkit.project import Notebook, is_replication, survey
from tddkit.scenarios.file import find_files, find_studies, job_count
from tddkit.store.entries import fresh

CONFIG = Path("config.yaml")
WORKERS = 4  # for a notebook that can use them, if there are that many cores
MOST_LISTED = 10  # targets, in the last line
TABLE = "data/table1.csv"
PAGE_PRIORITY = 1500  # as in the Snakefile: a page is written as soon as its notebook has run
PATH_VARIABLE = re.compile(r"<[a-z][a-z0-9_]*>")  # Snakemake substitutes these in every path


def _name_fault(title: str) -> str:
    """Why no report can be named after this scenario file; "" if one can."""
    if found := PATH_VARIABLE.search(title):
        return f"Snakemake would read {found[0]} in its name as a variable: rename the file"
    if len(os.fsencode(scenario_page(title).name)) > LONGEST_NAME:
        return "its name is too long for the files made from it"
    return ""


def _list_fonts() -> None:
    """Have Matplotlib fill its cache of fonts, as it does on its first run.

    A notebook that did so would read every font folder, and be out of date after any new font.
    """
    command = [sys.executable, "-P", "-c", "import matplotlib.font_manager"]
    # If it fails, so will the notebooks, and their logs say why.
    subprocess.run(command, env=os.environ | {"MPLBACKEND": "agg"}, capture_output=True)


class Build:
    """The project's notebooks, scenarios and settings. `workflow` is Snakemake's."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.workflow, self.main = workflow, workflow.is_main_process
        self.notebooks, self.refused_notebooks, passed_over = survey()
        self.studies, self.refused_studies = find_studies()
        self._refuse_bad_names()
        self.refusals = [*self.refused_notebooks.values(), *self.refused_studies.values()]
        given = workflow.config_settings
        files = [CONFIG, *given.configfiles] if CONFIG.exists() else list(given.configfiles)
        self.quick, self.parameters = read_config(
            config, self.notebooks, files, given.config_args or (), self.refused_notebooks
        )
        self.names = [notebook.name for notebook in self.notebooks]
        self.front = FrontPage(self.notebooks, list(self.studies), self.refusals)
        self.stale: set[str] = set()  # pages, as the build starts
        self.waiting: set[str] = set()  # pages that it has yet to write
        self.decided = False
        self.again = settle.AGAIN in os.environ
        settings = workflow.output_settings
        self.console = Console(self.doing, bool(settings.quiet) or not self.main, settings.verbose)
        if self.main:
            for reason in (*passed_over.values(), *self.refusals):
                print(reason, file=sys.stderr)
        if self.main and not settings.dryrun:
            hold_folder(clear=True)
            self.console.finished, self.console.idle = self._finished, self._idle
        if not settings.dryrun:
            logging.getLogger("snakemake.logging").addFilter(self.console)

    def _refuse_bad_names(self) -> None:
        """They are listed by a digest, since a Snakefile makes paths from these names too."""
        for title, (source, *_) in find_files().items():
            if fault := _name_fault(title):
                self.studies.pop(title, None)
                self.refused_studies.pop(title, None)
                self.refused_studies[key(title)] = f"{source}: {fault}"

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
            everything = fresh() and not self.again
            dag.forcefiles.update(self._due(everything))
            if everything or not self.front.is_current(self.front.marks(self._stale_pages())):
                dag.forcefiles.add(str(FRONT_PAGE))
        return []

    def _due(self, everything: bool = False) -> list[str]:
        code, layout = receipts.code(), receipts.layout(self.notebooks)
        written = receipts.written_by(self.notebooks)
        beside = [p for p in receipts.beside_notebooks() if os.path.realpath(p) not in written]
        jobs: dict[Any, tuple[object, list[Any]]] = {MANUAL: (receipts.manual(), [])}
        for notebook in self.notebooks:
            settings = [code, self.parameters[notebook.name], self.quick]
            jobs[notebook.record] = settings, [notebook.source, *beside]
            jobs[notebook.page] = layout, []
        for title, (source, _) in self.studies.items():
            jobs |= dict.fromkeys(self.parts(title), ([code, self.quick], [source]))
            jobs[scenario_page(title)] = receipts.layout([]), self.parts(title)
        return [str(out) for out, job in jobs.items() if everything or not Receipt(out).holds(*job)]

    def _stale_pages(self) -> set[str]:
        """Those whose results are out of date. An old style, or link to a neighbour, is no harm."""
        due, stale = self._due(), self.front.stale_scenarios()
        for notebook in self.notebooks:
            page = Receipt(notebook.page)
            if str(notebook.record) in due or not page.signed or page.changed():
                stale.add(str(notebook.page))
        return stale

    def parts(self, title: str) -> list[str]:
        """The records of a scenario's jobs."""
        jobs = range(job_count(self.studies[title][1], self.quick))
        return [f"{receipts.parts_folder(title)}/{n}.json" for n in jobs]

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
        for title, (source, _) in self.studies.items():
            if output in (parts := self.parts(title)):
                return f"Simulating {source}, part {parts.index(output) + 1} of {len(parts)}"
        return f"Writing {output}" if output and not output.startswith(f"{REPORTS}/refused") else ""

    def _report_to_console(self, due: Sequence[Path]) -> None:
        """Have it follow the notebooks' cells, and say when the paper can be read."""
        self.console.logs = {str(n.executed): n.log for n in self.notebooks}
        paper = [notebook for notebook in self.notebooks if notebook.in_paper]
        if not is_replication(paper):
            paper = []
        pages = {str(notebook.page) for notebook in paper if notebook.page in due}
        if pages and all(n.page in due or n.page.exists() for n in paper) and FRONT_PAGE in due:
            self.console.announce(pages, f"The paper is built. Open {FRONT_PAGE}")
        self.console.begin()

    def start(self) -> None:
        """Withdraw each page that this build will replace, and each whose source is gone.

        The front page stays, and says which they are.
        """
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
        if {ARTICLE_PDF, COURSE_PDF} & set(due):
            from tddkit.pages.pdf import browser

            browser()  # say that it is missing now, and not after the whole build
        self._report_to_console(due)
        pages = [p for p in due if p.suffix == ".html" or p.is_relative_to(REPORTS / "scenarios")]
        pages += [notebook.page for notebook in self.notebooks if notebook.record in due]
        for record in (REPORTS / "records").glob("[0-9][0-9]*.json"):
            if record.stem not in self.names:
                pages += [record, REPORTS / f"{record.stem}.html"]
        pages += [p for p in (REPORTS / "scenarios").glob("*.html") if p.stem not in self.studies]
        if self.workflow.touch or not self.main:
            return
        self.stale, self.waiting = self._stale_pages(), set(map(str, due))
        if any(notebook.page in pages for notebook in self.notebooks):
            pages += [ARTICLE_PDF, COURSE_PDF]  # they hold the old numbers, and perhaps solutions
        for page in set(pages) - {FRONT_PAGE}:
            page.unlink(missing_ok=True)
        self.front.write(self.front.marks(self.stale, self.waiting))
        if any(notebook.record in due for notebook in self.notebooks):
            _list_fonts()

    def _finished(self, output: str) -> None:
        """Put a page on the front page as soon as it is written."""
        if output.endswith(".html") and not self.workflow.touch:
            self.stale.discard(output)
            self.waiting.discard(output)
            # If a source was edited meanwhile, the end of the build sees to it.
            with suppress(ValueError, OSError):
                self.front.write(self.front.marks(self.stale, self.waiting))

    def _refresh_front_page(self) -> None:
        """Judge every page afresh, whatever the targets were."""
        receipts.forget()
        marks = self.front.marks(self._stale_pages())
        if not self.workflow.touch and not self.front.is_current(marks):
            self.front.write(marks)

    def _idle(self) -> None:
        self._refresh_front_page()
        if not self.again and not self.workflow.touch:
            print(f"Open {FRONT_PAGE}", file=sys.stderr)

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

            raise WorkflowError(str(error)) from None
        finally:
            self._refresh_front_page()
        pages = sorted(path for path in made if path.endswith(".html"))
        targets = pages or sorted(map(str, self.workflow.dag.targetfiles))
        listed = ", ".join(targets) if len(targets) <= MOST_LISTED else f"{len(targets)} files"
        built = f" Built {listed}." if targets and str(FRONT_PAGE) not in made else ""
        print(f"Done in {self.console.elapsed()}.{built} Open {FRONT_PAGE}", file=sys.stderr)

    def fail(self) -> None:
        """Repeat the refusals, and have the front page say what did not finish."""
        self.console.end()
        receipts.forget()
        for reason in self.front.reasons(self.front.marks(())):
            print(f"Error: {reason}", file=sys.stderr)
        if self.main:
            self._refresh_front_page()
            print(f"The build is incomplete. For the rest, open {FRONT_PAGE}", file=sys.stderr)
