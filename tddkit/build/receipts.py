"""What each job was made from, by content. A job is due unless its receipt still holds."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from tddkit.build import watch
from tddkit.build.watch import ROOT
from tddkit.files import REPORTS, files_under, listing, read_json, write
from tddkit.installed import installed
from tddkit.project import FOLDER, Notebook
from tddkit.starter import SOURCE

PRESENT = "present"  # in place of a digest, for a path that a job only found to exist


def key(title: str) -> str:
    """A name that is safe in a shell. Cluster executors paste wildcards there unquoted."""
    return hashlib.sha256(ascii(title).encode()).hexdigest()[:10]


def parts_folder(title: str) -> Path:
    """Where the jobs of a scenario keep their records."""
    return REPORTS / "records" / "scenarios" / key(title)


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
    paths = [
        path for path in found if path.suffix in (".py", ".csv", ".html", ".css", ".js", ".md")
    ]
    if not pages:
        paths = [path for path in paths if not path.is_relative_to(ROOT / "tddkit" / "pages")]
    return key(str([[*map(digest, paths)], installed()]))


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
    """Of the job that makes `output`. A damaged receipt counts as none.

    Attributes:
        settings: all that decided the job, apart from files, as JSON.
        sources: the digest of each path that it read.
        outputs: the digest of each file that it made in the reports.
        written: the real paths of what a notebook wrote elsewhere.
    """

    def __init__(self, output: str | Path) -> None:
        self.path = REPORTS / "records" / "receipts" / f"{key(str(output))}.json"
        self.settings = ""
        self.sources: dict[str, str] = {}
        self.outputs: dict[str, str] = {}
        self.written: list[str] = []
        with suppress(OSError, ValueError, TypeError, KeyError):
            saved = read_json(self.path)
            self.settings, self.sources, self.outputs, self.written = (
                str(saved["settings"]),
                {**saved["sources"]},
                {**saved["outputs"]},
                [str(path) for path in saved["written"]],
            )

    @property
    def signed(self) -> bool:
        """Whether the job has finished."""
        return bool(self.settings)

    def withdraw(self) -> "Receipt":
        """Say that the job has started, so that it is due until it finishes."""
        self.path.unlink(missing_ok=True)
        return self

    def sign(
        self,
        settings: object,
        sources: dict[str, str],
        outputs: Iterable[str | Path] = (),
        written: Iterable[str] = (),
    ) -> None:
        """Say that the job has finished."""
        content = {
            "settings": json.dumps(settings),
            "sources": sources,
            "outputs": digests(outputs),
            "written": [*written],
        }
        write(self.path, json.dumps(content))

    def holds(self, settings: object, sources: Iterable[str | Path] = ()) -> bool:
        """Whether the job would now meet what it met then, and its outputs are as it left them.

        What it met must have included these `sources`.
        """
        return (
            self.settings == json.dumps(settings)
            and all(str(path) in self.sources for path in sources)
            and not self.changed()
        )

    def changed(self) -> list[str]:
        """The paths that are no longer as the job met or made them."""
        return [
            path
            for path, then in (*self.sources.items(), *self.outputs.items())
            if not (os.path.lexists(path) if then == PRESENT else _now(path) == then)
        ]


def parts_hold(parts: Iterable[str]) -> bool:
    """Whether a scenario's parts are all up to date, and all quick or all full."""
    signed = [Receipt(part) for part in parts]
    return any(all(r.holds([code(), quick]) for r in signed) for quick in (False, True))


def written_by(notebooks: Iterable[Notebook]) -> set[str]:
    """What the notebooks wrote. Those files count only for a notebook that reads them."""
    return {path for n in notebooks for path in Receipt(n.record).written}


def layout(notebooks: Iterable[Notebook], *more: object) -> list[object]:
    """The settings of a page: the code, the titles that it links to, and whatever else it shows."""
    return [code(pages=True), [(notebook.name, notebook.title) for notebook in notebooks], *more]


def manual() -> list[object]:
    """The settings of the manual: the code, and the library's docs."""
    return [code(pages=True), [digest(path) for path in sorted(SOURCE.glob("docs/[!.]*.md"))]]
