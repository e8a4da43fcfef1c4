"""What each job was made from, by content. A job is due unless its receipt still holds."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from tddkit.build import watch
from tddkit.build.watch import ROOT
from tddkit.files import REPORTS, files_under, listing, read_json, write
from tddkit.project import FOLDER, Notebook
from tddkit.store import versions

PRESENT = "present"  # in place of a digest, for a path that a job only found to exist


def key(title: str) -> str:
    """A name that is safe in a shell. Cluster executors paste wildcards there unquoted."""
    return hashlib.sha256(ascii(title).encode()).hexdigest()[:10]


def digest(path: str | Path) -> str:
    """Of a file's content, or of the names in a folder."""
    with suppress(OSError, ValueError):
        if os.path.isdir(path):
            return key(str(listing(path)))
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return "absent"


_now = cache(digest)  # many jobs read the same libraries


def digests(paths: Iterable[str | Path]) -> dict[str, str]:
    """Each path's digest."""
    return {str(path): digest(path) for path in paths}


@cache
def code(pages: bool = False) -> str:
    """A digest of both packages, and of all installed versions. No number rests on `pages`."""
    found = (path for name in ("tddlib", "tddkit") for path in sorted((ROOT / name).rglob("[!.]*")))
    paths = [path for path in found if path.suffix in (".py", ".csv", ".html", ".css")]
    if not pages:
        paths = [path for path in paths if not path.is_relative_to(ROOT / "tddkit" / "pages")]
    return key(str([[*map(digest, paths)], versions.installed()]))


def forget() -> None:
    """Look at the files afresh from now on."""
    _now.cache_clear()
    code.cache_clear()


def beside_notebooks() -> list[Path]:
    """All that a notebook could reach in its folder. Other notebooks count once it opens them."""
    return [p for p in files_under(FOLDER) if p.parent != FOLDER or p.suffix != ".ipynb"]


def watched(log: Path) -> tuple[dict[str, str], list[str]]:
    """The digests of what a watched job read, and the real paths of what it wrote.

    What it wrote itself counts as it left it. What someone else changed meanwhile never matches.
    """
    notes = [json.loads(line) for line in log.read_text(encoding="utf-8").splitlines()]
    written = {os.path.realpath(name) for name, use, _ in notes if use == "written"}
    own = written | {os.path.dirname(path) for path in written}
    read = {
        name: digest(name) if watch.state(name) == state or os.path.realpath(name) in own else "?"
        for name, use, state in notes
        if use == "read"
    }
    for name, use, _ in notes:
        # A temporary file that has gone was some library's own.
        passing = os.path.realpath(name) in own or name.startswith(tempfile.gettempdir())
        if use == "found" and (os.path.lexists(name) or not passing):
            read.setdefault(name, PRESENT)
    return read, sorted(written)


class Receipt:
    """Of the job that makes `output`. `settings` is all that decides it, apart from files."""

    def __init__(self, output: str | Path) -> None:
        self.path = REPORTS / "records" / "receipts" / f"{key(str(output))}.json"
        self.content: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError):
            self.content = dict(read_json(self.path))

    def withdraw(self) -> "Receipt":
        """Say that the job has started, so that it is due until it finishes."""
        self.path.unlink(missing_ok=True)
        return self

    def sign(self, settings: object, sources: dict[str, str], written: Iterable[str] = ()) -> None:
        """Say that the job has finished."""
        content = {"settings": json.dumps(settings), "sources": sources, "written": [*written]}
        write(self.path, json.dumps(content))

    def holds(self, settings: object, sources: Iterable[str | Path] = ()) -> bool:
        """Whether the job would now meet what it met then, which included these `sources`."""
        read = self.content.get("sources", {})
        return (
            self.content.get("settings") == json.dumps(settings)
            and all(str(path) in read for path in sources)
            and not self.changed()
        )

    def changed(self) -> list[str]:
        """The paths that are no longer as the job met them."""
        return [
            path
            for path, then in self.content.get("sources", {}).items()
            if not (os.path.lexists(path) if then == PRESENT else _now(path) == then)
        ]


def written_by(notebooks: Iterable[Notebook]) -> set[str]:
    """What the notebooks wrote. Those files count only for a notebook that reads them."""
    return {path for n in notebooks for path in Receipt(n.record).content.get("written", [])}


def layout(notebooks: Iterable[Notebook], *more: object) -> list[object]:
    """The settings of a page: the code, the titles that it links to, and whatever else it shows."""
    return [code(pages=True), [(notebook.name, notebook.title) for notebook in notebooks], *more]
