"""The build's progress as a person wants it, in place of Snakemake's full account."""

import logging
import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

HEARTBEAT = 15  # seconds
MOST_NAMED = 32  # jobs, in such a line
CELL = re.compile(r"^Running (cell \d+ of \d+)", re.MULTILINE)
CHATTER = ("workflow_started", "job_started", "progress", "run_info", "resources_info")
CHATTER_TEXT = (
    "Select jobs",
    "Using shell",
    "Rules claiming",
    "Complete log",
    "Assuming",
    "Building",
    "Elapsed time",
    "Storing output",
)
# Snakemake warns of finding these rules' outputs, which we write early for the front page.
WRITTEN_EARLY = re.compile(r"output files of rule (index|mathjax) were not\s+present")


class Console(logging.Filter):
    """A filter for Snakemake's logger. Warnings, errors and the executor's own lines pass.

    `doing` describes a job from its first output; "" hides it. `total` is set as the build starts.
    `finished` is called with that output when a job succeeds, and `idle` if there is no job to
    run. With `verbose`, every line of Snakemake's passes.
    """

    def __init__(self, doing: Callable[[str], str], quiet: bool, verbose: bool = False) -> None:
        self.doing, self.verbose, self.start = doing, verbose, time.monotonic()
        self.quiet = quiet or verbose
        self.finished: Callable[[str], None] = lambda output: None
        self.idle: Callable[[], None] = lambda: None
        self.running: dict[int, str] = {}  # each job's first output
        self.logs: dict[str, Path] = {}  # of the notebooks, by that output
        self.done = self.total = 0
        self._awaited, self._news, self._ended = set[str](), "", threading.Event()

    def begin(self) -> None:
        """From now on, show at intervals that the jobs are alive."""

        def beat() -> None:
            while not self._ended.wait(HEARTBEAT):
                self._show(most=MOST_NAMED)

        threading.Thread(target=beat, daemon=True).start()

    def end(self) -> None:
        """Show no more of that."""
        self._ended.set()

    def announce(self, outputs: set[str], news: str) -> None:
        """Give the news once the jobs with these first outputs have all succeeded."""
        self._awaited, self._news = set(outputs), news

    def filter(self, record: logging.LogRecord) -> bool:
        fields = vars(record)
        kind = getattr(fields.get("event"), "value", None)
        if kind == "job_info":
            output = str(next(iter(fields["output"]), "")).removesuffix(" (update)")
            if self.doing(output):
                self.running[fields["jobid"]] = output
                if output in self.logs:  # it is that of the last run
                    self.logs[output].unlink(missing_ok=True)
                self._show(most=3)
        elif kind in ("job_finished", "job_error"):
            output = self.running.pop(fields.get("job_id", fields.get("jobid", -1)), "")
            self.done += bool(output)
            if kind == "job_finished":
                self.finished(output)
            if kind == "job_finished" and output in self._awaited:
                self._awaited.remove(output)
                if not self._awaited:
                    self._say(self._news)
        elif str(record.msg).startswith("Nothing to be done"):  # Snakemake then calls no handler
            self.idle()
        if self.verbose:
            return True
        if WRITTEN_EARLY.search(str(record.msg)):
            return False
        chatter = kind in (*CHATTER, "job_info", "job_finished")
        return record.levelno > logging.INFO or not (
            chatter or str(record.msg).startswith(CHATTER_TEXT)
        )

    def elapsed(self) -> str:
        """The time so far, as minutes and seconds."""
        return "{}:{:02}".format(*divmod(round(time.monotonic() - self.start), 60))

    def _show(self, most: int) -> None:
        newest_first = list(self.running.values())[::-1]
        names = [self.doing(output) + self._cell(output) for output in newest_first[:most]]
        if len(newest_first) > most:
            names.append(f"{len(newest_first) - most} more")
        if names:
            self._say("; ".join(names))

    def _cell(self, output: str) -> str:
        """Where a notebook has got to, by its log."""
        with suppress(KeyError, OSError, IndexError):
            cells = CELL.findall(self.logs[output].read_text(encoding="utf-8", errors="replace"))
            return f", {cells[-1]}"
        return ""

    def _say(self, text: str) -> None:
        if not self.quiet:
            sys.stderr.write(f"[{self.done} of {self.total} done, {self.elapsed()}] {text}\n")
