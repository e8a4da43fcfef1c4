"""Ask for results that may be kept: from the store, or else from a clean process."""

import atexit
import hashlib
import json
import os
import pickle
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from tddkit.store import clean, entries, plain
from tddlib import checks, progress
from tddlib.engine.evaluation import Case, check_cases
from tddlib.engine.workers import Outcome, in_order
from tddlib.result import Result

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

_idle: dict[str, "Process"] = {}  # at most one, by the code that it runs


def results(
    cases: Sequence[Case], workers: int = 1, max_hours: float | None = None, keep: bool = True
) -> list[Result]:
    """`evaluate` for each case. Without `keep`, all is computed here."""
    return in_order(_outcomes(None, check_cases(cases, max_hours), workers, keep))


def each(
    function: Callable[..., Any], tasks: Sequence[Any], workers: int = 1, keep: bool = True
) -> list[Any]:
    """`function(*task)` for each task."""
    return in_order(_outcomes(function, tasks, workers, keep))


def _outcomes(function: Any, tasks: Sequence[Any], workers: int, keep: bool) -> Iterator[Outcome]:
    """A task that holds any of the user's code, with no label, runs here and is not kept."""
    workers = checks.whole("workers", workers, 1, checks.MAX_WORKERS)
    if not keep:
        yield from clean.compute(function, list(tasks), workers)
        return
    source, folder, packer = clean.digest(clean.maths()), entries.find(), plain.Packer()
    code, here = json.dumps([source, clean.installed()]), []
    missing: dict[bool, dict[int, Any]] = {False: {}, True: {}}  # by whether it is labelled
    for place, task in enumerate(tasks):
        try:
            text = json.dumps(packer.pack([function, task if function else task[:3]]))
        except plain.NotPlain:
            here.append(place)
            continue
        path = folder and folder / f"{hashlib.sha256((code + text).encode()).hexdigest()}.npz"
        if path and (entry := entries.load(path)):
            yield _outcome(place, entry)
        else:
            missing['["labelled", ' in text][place] = path

    for labelled, paths in missing.items():
        if not paths:
            continue
        places = list(paths)
        try:
            request = _request(packer, function, [tasks[i] for i in places], labelled)
            request |= {"paths": list(paths.values()), "workers": workers}
            for n, content in _ask(code, source, request):
                entry = plain.loads(content)
                del paths[places[n]]
                yield _outcome(places[n], entry)
        except Exception as error:
            if labelled:
                warnings.warn(f"a labelled function's results are not kept: {error}", stacklevel=1)
            elif not isinstance(error, plain.NotPlain):  # such a value is only not kept
                raise
            here += paths
        if folder:
            entries.tidy(folder)
    if here:
        for n, value, said in clean.compute(function, [tasks[i] for i in here], workers):
            yield here[n], value, said


def _outcome(place: int, entry: Any) -> Outcome:
    return place, entry[0], [UserWarning(text) for text in entry[1]]


def _request(packer: plain.Packer, function: Any, tasks: Any, labelled: bool) -> dict[str, Any]:
    import cloudpickle

    functions = {name: cloudpickle.dumps(f) for name, f in packer.functions.items() if labelled}
    request = {"tree": packer.pack([function, tasks]), "arrays": packer.arrays}
    return request | {"functions": functions, "folder": os.getcwd(), "path": sys.path}


def _ask(code: str, source: str, request: dict[str, Any]) -> Iterator[tuple[int, bytes]]:
    process = _idle.pop(code, None)
    _stop_idle()
    if process is None or process.child.poll() is not None:
        process = Process()
    try:
        if process.source != source:
            raise RuntimeError("the package changed while it was being loaded")
        yield from process.answers(request)
        if not request["functions"]:
            _idle[code] = process
    finally:
        if code not in _idle:
            process.stop()


class Process:
    """A running `clean.py`. `source` is the digest of what it loaded."""

    def __init__(self) -> None:
        self.child: Any = subprocess.Popen(
            [sys.executable, "-P", clean.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            cwd=clean.ROOT,
        )
        self.source = self._next()

    def answers(self, request: dict[str, Any]) -> Iterator[tuple[int, bytes]]:
        """Each task's place and entry, as it finishes."""
        pickle.dump(request, self.child.stdin, protocol=5)
        self.child.stdin.flush()
        with progress.bar(len(request["paths"])) as done:
            for _ in request["paths"]:
                yield self._next()
                done()

    def _next(self) -> Any:
        try:
            answer = pickle.load(self.child.stdout)
        except EOFError:
            raise RuntimeError(
                "the process that computes died, perhaps for lack of memory"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def stop(self) -> None:
        """Interrupt it, so that it also stops its workers."""
        self.child.send_signal(signal.SIGINT)
        with suppress(OSError):
            self.child.communicate()


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _idle.popitem()[1].stop()
