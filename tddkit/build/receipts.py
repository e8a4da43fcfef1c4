"""What each job was made from, by content. A job is due unless its receipt still holds."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from tddkit.build import watch
from tddkit.files import REPORTS, files_under, listing, read_json, write
from tddkit.project import FOLDER, Notebook
from tddkit.store import clean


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
    source = clean.read_source("tddlib", "tddkit")
    if not pages:
        folder = str(clean.ROOT / "tddkit" / "pages")
        source = {path: text for path, text in source.items() if not path.startswith(folder)}
    return key(str([clean.digest(source), clean.installed()]))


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
            and all(_now(path) == then for path, then in read.items())
        )


def written_by(notebooks: Iterable[Notebook]) -> set[str]:
    """What the notebooks wrote. Those files count only for a notebook that reads them."""
    return {path for n in notebooks for path in Receipt(n.record).content.get("written", [])}


def layout(notebooks: Iterable[Notebook], *more: object) -> list[object]:
    """The settings of a page: the code, the titles that it links to, and whatever else it shows."""
    return [code(pages=True), [(notebook.name, notebook.title) for notebook in notebooks], *more]
