"""Note the files and folders that a job reaches through Python. Also an IPython extension."""

import json
import os
import posix
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from tddkit.build.rebind import rebind

LOG = "TDDLIB_OPENED"  # in the environment: where a kernel writes its notes
ROOT = Path(__file__).parents[2]
# The system's own, and what the build tracks in another way or makes itself.
UNWATCHED = ("/proc/", "/sys/", f"{ROOT}/tddlib/", f"{ROOT}/tddkit/")
DERIVED = ("/.tddlib-store", "/reports/unfinished", "/__pycache__", "/fontlist-v")
# Python has no audit event for these, yet a notebook may act on whether a path is there.
PROBES = ("stat", "lstat", "access")
SQLITE_URI = re.compile(r"file:(?://[^/]*)?([^?#]*)")  # the group is the path


class NotingProbe:
    """Stands in for one of `PROBES`. Like a built-in function, it never becomes a method."""

    def __init__(self, name: str, note: Callable[[Any, str], None]) -> None:
        self.name, self.note = name, note
        update_wrapper(self, getattr(posix, name))
        del vars(self)["__wrapped__"]  # or `rebind` would point it at itself
        self.__module__ = "os"

    def __reduce__(self) -> str:
        return self.name

    def __call__(self, path: Any, *arguments: Any, **options: Any) -> Any:
        try:
            found = getattr(posix, self.name)(path, *arguments, **options)
        except (FileNotFoundError, NotADirectoryError):
            self.note(path, "read")
            raise
        if options.get("dir_fd") is None:
            self.note(path, "read" if found is False else "found")
        return found


def load_ipython_extension(shell: object) -> None:
    watch(Path(os.environ[LOG]), Path(os.environ[f"{LOG}_IN"]))


def watch(log: Path, project: Path) -> None:
    """From now on, write a line for each path: its name, how it was used, and its state then."""
    lines, seen = log.open("a", encoding="utf-8", buffering=1), set()
    unwatched = (*UNWATCHED, f"{log.absolute()}/")

    def note(given: Any, use: str) -> None:
        if isinstance(given, int) or given in ("", b""):
            return
        typed = os.fsdecode(given or ".")
        try:
            path = os.path.abspath(typed)
        except FileNotFoundError:  # the working folder was deleted, so it holds no input
            return
        if path.endswith(".pyc") and use == "read":
            with suppress(ValueError):
                path = source_from_cache(path)
        if (path, use) in seen or f"{path}/".startswith(unwatched):
            return
        seen.add((path, use))
        if not any(part in path for part in DERIVED):
            moves = not os.path.isabs(typed) or Path(path).is_relative_to(project)
            name = os.path.relpath(path, project) if moves else path
            lines.write(json.dumps([name, use, state(path)]) + "\n")

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            if arguments[2] & (os.O_WRONLY | os.O_RDWR):
                note(arguments[0], "written")
            if not arguments[2] & os.O_WRONLY:
                note(arguments[0], "read")
        elif event in ("os.remove", "os.mkdir", "os.rename") and arguments[-1] in (None, -1):
            note(arguments[1] if event == "os.rename" else arguments[0], "written")
        elif event == "sqlite3.connect":
            uri = SQLITE_URI.match(os.fsdecode(arguments[0]))
            note(unquote(uri[1]) if uri else arguments[0], "read")
        elif event in ("os.listdir", "os.scandir") and not _finding_packages():
            note(arguments[0], "read")

    for name in PROBES:  # `posix` keeps the real ones, for us and for imports
        rebind(getattr(posix, name), NotingProbe(name, note), spared=[vars(posix)])
    sys.addaudithook(audit)


def state(path: str) -> list[int]:
    """Enough to tell whether a path changed while a job ran; empty if it is absent."""
    with suppress(OSError, ValueError):
        found = posix.stat(path)
        return [found.st_size, found.st_ctime_ns]
    return []


def _finding_packages() -> bool:
    """Imports list every folder on the path, and so does the store. What they load is noted."""
    caller = sys._getframe(2).f_code.co_filename
    return "importlib" in caller or caller.endswith("/tddkit/installed.py")
