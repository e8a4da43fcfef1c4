"""The build's progress as a person wants it, in place of Snakemake's full account."""

import logging
import sys
import time
from collections.abc import Callable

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


class Console(logging.Filter):
    """A filter for Snakemake's logger. Warnings, errors and the executor's own lines pass.

    `doing` describes a job from its first output; "" hides it. `total` is set as the build starts.
    """

    def __init__(self, doing: Callable[[str], str], quiet: bool) -> None:
        self.doing, self.quiet, self.start = doing, quiet, time.monotonic()
        self.running: dict[int, str] = {}
        self.done = self.total = 0

    def filter(self, record: logging.LogRecord) -> bool:
        fields = vars(record)
        kind = getattr(fields.get("event"), "value", None)
        if kind == "job_info":
            if text := self.doing(str(next(iter(fields["output"]), ""))):
                self.running[fields["jobid"]] = text
                self._show()
        elif kind in ("job_finished", "job_error"):
            self.done += bool(self.running.pop(fields.get("job_id", fields.get("jobid", -1)), ""))
        chatter = kind in (*CHATTER, "job_info", "job_finished")
        return record.levelno > logging.INFO or not (
            chatter or str(record.msg).startswith(CHATTER_TEXT)
        )

    def elapsed(self) -> str:
        """The time so far, as minutes and seconds."""
        return "{}:{:02}".format(*divmod(round(time.monotonic() - self.start), 60))

    def _show(self) -> None:
        *others, newest = self.running.values()
        names = [newest, *others[:2]]
        if len(others) > 2:
            names.append(f"{len(others) - 2} more")
        if not self.quiet:
            line = f"[{self.done} of {self.total} done, {self.elapsed()}] {'; '.join(names)}"
            print(line, file=sys.stderr)
