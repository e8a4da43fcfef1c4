"""The process that computes what is kept. It runs tddlib as it is on disk, and nothing else.

It is started as a script. It reads the source once, and both imports and digests that copy, so
a key always names the code that ran. Requests and answers go through its standard streams.
"""

import hashlib
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]


def read_source(*folders: str) -> dict[str, bytes]:
    """The files in these folders of the distribution, by path."""
    found = (path for name in folders for path in sorted((ROOT / name).rglob("[!.]*")))
    kinds = (".py", ".csv", ".html", ".css")
    return {str(path): path.read_bytes() for path in found if path.suffix in kinds}


def installed() -> list[str]:
    """Python's version, and the name and version of every installed package."""
    found = set()
    for folder in filter(os.path.isdir, sys.path):
        with suppress(OSError):
            found |= {
                name for name in os.listdir(folder) if name.endswith((".dist-info", ".egg-info"))
            }
    return [sys.version, *sorted(found)]


def digest(source: Mapping[str, bytes]) -> str:
    """A digest of some source files' content."""
    return hashlib.sha256(b"\0".join(source.values())).hexdigest()


def maths() -> dict[str, bytes]:
    """The source on which a kept result depends."""
    return read_source("tddlib", "tddkit/store")


class Snapshot(SourceFileLoader):
    """Imports from `source`. Cached bytecode would go by a file's date."""

    source: dict[str, bytes] = {}

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        ours = name.partition(".")[0] in ("tddlib", "tddkit")
        spec = PathFinder.find_spec(name, path or [str(ROOT)]) if ours else None
        if spec and spec.origin in cls.source:
            spec.loader = cls(name, spec.origin)
        return spec

    def get_code(self, name: str) -> Any:
        return self.source_to_code(self.source[self.path], self.path)


def compute(function: Any, tasks: list[Any], workers: int) -> Iterator[Any]:
    """The outcome of `function(*task)` for each task. With no function, the tasks are cases."""
    from tddlib.engine.evaluation import outcomes
    from tddlib.engine.workers import completed

    if function is None:
        return outcomes(tasks, workers)
    return completed([partial(function, *task) for task in tasks], workers)


def answer(request: dict[str, Any]) -> Iterator[tuple[int, bytes]]:
    """Compute a request's tasks, and keep each at its path."""
    from tddkit.store import entries, plain

    if request["functions"]:  # the user's labelled ones; this process then serves nobody else
        os.chdir(request["folder"])
        sys.path[:0] = request["path"]
    functions = {label: pickle.loads(parcel) for label, parcel in request["functions"].items()}
    function, tasks = plain.unpack(request["tree"], request["arrays"], functions)
    for place, value, said in compute(function, tasks, request["workers"]):
        content = plain.dumps([value, [str(warning) for warning in said]])
        if path := request["paths"][place]:
            entries.save(path, content)
        yield place, content


def serve(say: Callable[[object], None]) -> None:
    """Say which source this is, then answer requests until the caller goes."""
    Snapshot.source = maths()
    sys.meta_path.insert(0, Snapshot)
    say(digest(Snapshot.source))
    from tddlib import progress

    progress.hide()
    while True:
        request = pickle.load(sys.stdin.buffer)
        for outcome in answer(request):
            say(outcome)


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a print must not end up among the answers
    signal.signal(signal.SIGINT, signal.default_int_handler)  # the caller may be ignoring it

    def say(message: object) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    try:
        serve(say)
    except (KeyboardInterrupt, BrokenPipeError, EOFError):
        pass
    except Exception as error:
        error.add_note(f"In the process that runs the package on disk:\n{traceback.format_exc()}")
        say(error)


if __name__ == "__main__":
    main()
