"""The store's folder: one file for each result, named by its key."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from tddkit.files import write
from tddkit.store import plain

FOLDER = ".tddlib-store"
FRESH = "TDDLIB_FRESH"  # in the environment: compute everything
MAX_BYTES = 500_000_000
TIDY_SECONDS = 60  # between two looks at the size of the store, each of which lists all its files


def fresh() -> bool:
    """Whether the user has asked for a true rebuild."""
    return os.environ.get(FRESH, "").lower() not in ("", "0", "false", "no")


def find() -> Path | None:
    """The store of the project round the working folder; None if results are not to be kept."""
    here = Path.cwd()
    project = next((p for p in (here, *here.parents) if (p / "Snakefile").exists()), None)
    return None if project is None or fresh() else project / FOLDER


def load(path: Path) -> Any:
    """The kept value, or None if it is absent or damaged."""
    try:
        value = plain.loads(path.read_bytes())
    except Exception:  # each layer has its own errors for a damaged file
        return None
    with suppress(OSError):
        path.touch()
    return value


def save(path: Path, content: bytes) -> None:
    """Keep an entry. A folder that cannot be written only costs time."""
    with suppress(OSError):
        write(path, content)


def tidy_if_due(folder: Path) -> None:
    """`tidy`, unless some job has just done so. The date of its .gitignore tells."""
    with suppress(OSError):
        if 0 <= time.time() - (folder / ".gitignore").stat().st_mtime < TIDY_SECONDS:
            return
    tidy(folder)


def tidy(folder: Path) -> None:
    """Remove the least recently used entries once the store is too large."""
    with suppress(OSError):  # another job may be tidying too
        write(folder / ".gitignore", "*\n")
        found = sorted((p.stat().st_mtime, p.stat().st_size, p) for p in folder.glob("*.npz"))
        excess = sum(size for _, size, _ in found) - MAX_BYTES
        for _, size, path in found:
            if excess > 0:
                path.unlink()
            excess -= size
