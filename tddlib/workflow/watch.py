"""An IPython extension that notes the user's files that a notebook opens."""

import json
import os
import sys
from contextlib import suppress
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

LOG = "TDDLIB_OPENED"  # in the environment: where to write one line for each file
SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", "/System/", "/Library/")


def load_ipython_extension(shell: object) -> None:
    log = open(os.environ[LOG], "a", encoding="utf-8", buffering=1)  # noqa: SIM115
    project = f"{Path.cwd().parent}/"
    ours = (sys.prefix, sys.base_prefix, Path(__file__).parents[1], Path(log.name).parent)
    passed_over = tuple(f"{folder}/" for folder in ours)
    seen = set()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(arguments[0], int):
            return
        path = os.path.abspath(os.fsdecode(arguments[0]))
        if path.startswith(passed_over):
            return
        writes = bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if "__pycache__" in path:
            with suppress(ValueError):
                path = path if writes else source_from_cache(path)
        own = path.removeprefix(project)
        if "/." in f"/{own}" or "__pycache__" in own or own.startswith(SYSTEM):
            return
        if (path, writes) not in seen:
            seen.add((path, writes))
            log.write(json.dumps([path, writes, state(path)]) + "\n")

    sys.addaudithook(note)


def state(path: str) -> list[int]:
    """Enough to tell whether a file changed after it was opened; empty if it is absent."""
    with suppress(OSError, ValueError):
        found = os.stat(path)
        return [found.st_size, found.st_ctime_ns]
    return []
