"""Results kept between runs, in the project's folder. Only notebooks and the build open it."""

import hashlib
import os
import pickle
import sys
import warnings
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tddlib.running.identity import Opaque, describe

FOLDER = ".tddlib-store"
FRESH = "TDDLIB_FRESH"  # in the environment: compute everything
MAX_BYTES = 500_000_000
PACKAGE = Path(__file__).parents[1]
NOT_MATHS = ("report", "workflow", "project", "plotting", "cli")

_state: dict[str, Any] = {"memory": None, "unswept": 0, "modules": {}}


def fresh() -> bool:
    """Whether the user has asked for a true rebuild."""
    return os.environ.get(FRESH, "").lower() not in ("", "0", "false", "no")


def open_store() -> None:
    """Use the store of the project around the working folder, unless a test is running."""
    here = Path.cwd()
    project = next((p for p in (here, *here.parents) if (p / "Snakefile").exists()), None)
    _state["memory"] = None
    test = os.environ.get("PYTEST_CURRENT_TEST")  # nbval's kernels inherit it
    if project is None or fresh() or test and (".ipynb::" in test or "pytest" in sys.modules):
        return
    from joblib import Memory

    _note_modules()
    with suppress(OSError):  # a folder that cannot be written only costs time
        _state["memory"] = Memory(project / FOLDER, verbose=0)
        (project / FOLDER / ".gitignore").write_text("*\n")
        _state["memory"].reduce_size(bytes_limit=MAX_BYTES)


def key(*inputs: Any) -> str | None:
    """The key of a computation; None if the store is closed or could not be trusted with it."""
    if _state["memory"] is None or not code_is_unchanged():
        return None
    try:
        described = describe(inputs), _state["digest"], _versions()
    except (Opaque, RecursionError, ValueError, TypeError):
        return None
    return hashlib.sha256(repr(described).encode()).hexdigest()


def load(key: str | None) -> Any:
    """The stored value, or None if it is absent or damaged."""
    if key is None:
        return None
    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        entry = _state["memory"].cache(_entry, ignore=["content"])
        if entry.check_call_in_cache(key, None):
            content = entry.call_and_shelve(key, None).get()
            if content[:32] == _seal(key, content[32:]):
                return pickle.loads(content[32:])
    return None


def save(key: str | None, value: Any) -> None:
    """Keep a value. Writes are atomic, so jobs can share the store; a failure costs only time."""
    if key is None:
        return
    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        content = pickle.dumps(value)
        _state["memory"].cache(_entry, ignore=["content"]).call(key, _seal(key, content) + content)
        _state["unswept"] += len(content)
        if _state["unswept"] > MAX_BYTES // 10:
            _state["unswept"] = 0
            _state["memory"].reduce_size(bytes_limit=MAX_BYTES)


def maths_files() -> list[Path]:
    """The source files on which a number can depend."""
    tops = [path for path in PACKAGE.iterdir() if path.stem not in NOT_MATHS]
    return sorted(f for top in tops for f in (top, *top.glob("*")) if f.suffix in (".py", ".csv"))


def note_loaded_code() -> None:
    """Record the package as it was imported, for `code_is_unchanged`."""
    _state["digest"] = _source_digest()
    _note_modules()


def code_is_unchanged() -> bool:
    """False once a source file is edited or a module is patched: disk and memory then differ."""
    _note_modules()
    same = all(
        vars(module).get(name) is value
        for module, noted in _state["modules"].items()
        for name, value in noted.items()
    )
    return same and _source_digest() == _state["digest"]


def _note_modules() -> None:
    for name, module in list(sys.modules.items()):
        maths = name.startswith("tddlib.") and name.split(".")[1] not in NOT_MATHS
        if maths and module not in _state["modules"]:
            _state["modules"][module] = {k: v for k, v in vars(module).items() if k[:2] != "__"}


def _source_digest() -> str:
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, maths_files()))).hexdigest()


@cache
def _versions() -> tuple[str, ...]:
    return sys.version, sys.modules["numpy"].__version__, version("scipy"), version("pandas")


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _entry(key: str, content: bytes | None) -> bytes:
    if content is None:
        raise KeyError(key)
    return content
