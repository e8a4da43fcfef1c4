"""What a report was made from, judged by content. File dates decide nothing."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from tddlib.running import store
from tddlib.workflow.files import REPORTS, read_json, write
from tddlib.workflow.notebooks import FOLDER
from tddlib.workflow.provenance import versions

STAMPS = REPORTS / "records" / "stamps"
# The package's files behind each kind of job, apart from the maths.
CODE = {
    "notebook": ("plotting.py", "report/*.py", "report/*.csv", "workflow/execute.py"),
    "scenario": (
        "workflow/scenario_[cf]*.py",
        "workflow/scenario_run.py",
        "workflow/typed_text.py",
    ),
    "page": ("plotting.py", "report/*.py", "workflow/*.py", "workflow/templates/*"),
}


@cache
def digest(path: str) -> str:
    """Of a file's content, as it was when first asked for."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return "absent"


def digests(paths: Iterable[str | Path]) -> dict[str, str]:
    """Each file's digest, by its path."""
    return {str(path): digest(str(path)) for path in paths}


@cache
def code(kind: str) -> str:
    """A digest of the package's code for one kind of job, and of the libraries' versions."""
    files = [path for pattern in CODE[kind] for path in sorted(store.PACKAGE.glob(pattern))]
    files += store.maths_files() if kind != "page" else []
    return hashlib.sha256(repr([*digests(files).values(), versions()]).encode()).hexdigest()


def beside_notebooks() -> Iterator[str]:
    """The modules, styles, pictures and data in the notebooks' folder."""
    for folder, inner, names in os.walk(FOLDER):
        inner[:] = [name for name in inner if not name.startswith((".", "__pycache__"))]
        kept = (
            n for n in names if not n.startswith((".", "~$")) and not n.endswith((".ipynb", "~"))
        )
        yield from (os.path.join(folder, name) for name in kept)


def read_record(path: Path) -> dict[str, Any]:
    """A job's record; empty if there is none that can be read."""
    with suppress(OSError, ValueError):
        return dict(read_json(path))
    return {}


def is_current(record: Mapping[str, Any], kind: str) -> bool:
    """Whether the code and every file that the job read still hold what they held then."""
    read = record.get("sources", {})
    return record.get("code") == code(kind) and digests(read) == read


def stamp(name: str, content: str | None) -> Path:
    """A file that stands for a job's sources. It is written only when `content` is new."""
    path = STAMPS / name
    if not path.exists() or content not in (None, path.read_text(encoding="utf-8")):
        write(path, content or "")
    return path
