"""One progress bar, shown once the work has taken two seconds. A log gets a line now and then."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY, LOG_EVERY = 2, 30  # seconds

# The bar, and whether it counts draws. Otherwise it counts tasks, and draws only wake it.
_current: ContextVar[tuple[Any, bool] | None] = ContextVar("progress", default=None)
_lock = threading.RLock()


class Display:
    """A file whose last line is one output of a notebook's cell."""

    encoding = "utf-8"
    handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        if line := text.strip():
            self.handle = self.handle or display({"text/html": ""}, raw=True, display_id=True)
            self.handle.update({"text/plain": line}, raw=True)

    def wipe(self) -> None:
        """Empty the output. Jupyter cannot remove one without the cell's others."""
        if self.handle:
            self.handle.update({"text/html": ""}, raw=True)


class Log:
    """Gives stderr whole lines, where it is no terminal."""

    def write(self, text: str) -> None:
        if line := text.strip():
            print(line, file=sys.stderr, flush=True)


@contextmanager
def bar(tasks: int, shown: bool = True, doing: str = "") -> Iterator[Any]:
    """Yield a function to call after each task. Inside another bar, this one stays hidden."""
    if _current.get() is not None:
        yield lambda: None
        return
    single = tasks == 1
    with _meter(tasks, shown, doing) as meter:
        token = _current.set((meter, single))
        try:
            yield (lambda: None) if single or meter is None else meter.update
        finally:
            _current.reset(token)


@contextmanager
def _meter(tasks: int, shown: bool, doing: str) -> Iterator[Any]:
    """A tqdm that suits where stderr leads, or None if no bar is wanted."""
    # A notebook keeps every stream that was written to, even once the bar is wiped from it.
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    disabled = os.environ.get("TQDM_DISABLE", "").lower() not in ("", "0", "false", "no")
    if not shown or disabled or sys.stderr is None or (in_notebook and _unattended()):
        yield None
        return
    single, look = tasks == 1, dict[str, Any](desc=doing)
    unit, left = ("draws", " for these") if single else ("tasks", "")
    counts = f"{{n_fmt}}/{{total_fmt}} {unit} [{{elapsed}} so far, {{remaining}} left{left}]"
    look["bar_format"] = "{l_bar}{bar}| " + counts
    if in_notebook:
        look |= {"file": Display(), "ncols": 100, "mininterval": 0.5}
    elif not (hasattr(sys.stderr, "isatty") and sys.stderr.isatty()):
        look |= {"file": Log(), "mininterval": LOG_EVERY, "bar_format": "{l_bar} " + counts}
    look["smoothing"] = 1 if single else 0  # each run of draws has a pace of its own
    if "file" in look:  # only on a terminal does a bar take a line below the user's own
        look["position"] = 0
    tqdm = _own_tqdm()
    try:
        with tqdm(
            total=tasks, delay=DELAY, leave=False, miniters=0, disable=False, **look
        ) as meter:
            yield meter
    finally:
        if in_notebook:
            look["file"].wipe()


def _unattended() -> bool:
    """Whether a program such as nbconvert runs this cell. Unlike an editor, it takes no input."""
    from IPython import get_ipython

    request = getattr(get_ipython(), "parent_header", None) or {}
    return request.get("content", {}).get("allow_stdin") is False


def _own_tqdm() -> Any:
    """A kind of tqdm that leaves the process, and the user's own bars, as they were."""
    from tqdm import tqdm

    class Meter(tqdm):
        monitor_interval = 0  # tqdm's monitor is a thread that never ends

    Meter.set_lock(_lock)  # its usual lock fixes multiprocessing's start method
    return Meter


def hide() -> None:
    """Show no bar in this process: another one shows it."""
    _current.set((None, False))


def begin(doing: str, draws: int) -> None:
    """Say that a run of `draws` blocks starts."""
    meter, single = _current.get() or (None, False)
    if single and meter is not None:
        meter.total = draws
        meter.set_description_str(doing, refresh=False)
        meter.update(-meter.n)  # `reset` would lose the time so far


def advance(draws: int) -> None:
    """Say that `draws` more blocks are done."""
    meter, single = _current.get() or (None, False)
    if meter is not None:
        meter.update(draws if single else 0)
