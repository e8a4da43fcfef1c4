"""Tell a build that is at work from one that was killed."""

import fcntl
import shutil
from contextlib import suppress
from pathlib import Path
from typing import IO

STATE = Path(".snakemake")
_held: list[IO[str]] = []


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
