"""One progress bar, shown once the work has taken two seconds. A log gets a line now and then."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY, LOG_EVERY = 2, 30  # seconds

# The bar, and whether it counts draws. Otherwise it counts tasks, and draws only wake it.
_current: ContextVar[tuple[Any, bool] | None] = ContextVar("progress", default=None)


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
        """Leave nothing to see."""
        if self.handle:
            self.handle.update({"text/html": ""}, raw=True)


class Log:
    """Gives stderr whole lines, where it is no terminal."""

    def write(self, text: str) -> None:
        if line := text.strip():
            print(line, file=sys.stderr, flush=True)


@contextmanager
def bar(tasks: int, shown: bool = True) -> Iterator[Any]:
    """Yield a function to call after each task. Inside another bar, this one stays hidden."""
    if _current.get() is not None:
        yield lambda: None
        return
    # A notebook keeps every stream that was written to, even once the bar is wiped from it.
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    from tqdm import tqdm

    single, look = tasks == 1, dict[str, Any]()
    unit, left = ("draws", " for these") if single else ("tasks", "")
    counts = f"{{n_fmt}}/{{total_fmt}} {unit} [{{elapsed}} so far, {{remaining}} left{left}]"
    look["bar_format"] = "{l_bar}{bar}| " + counts
    if not shown:  # otherwise left to tqdm, which obeys TQDM_DISABLE
        look["disable"] = True
    if in_notebook:
        look |= {"file": Display(), "ncols": 100, "mininterval": 0.5}
    elif not (sys.stderr and sys.stderr.isatty()):
        look |= {"file": Log(), "mininterval": LOG_EVERY, "bar_format": "{l_bar} " + counts}
    look["smoothing"] = 1 if single else 0  # each run of draws has a pace of its own
    with tqdm(total=tasks, delay=DELAY, leave=False, miniters=0, **look) as meter:
        token = _current.set((meter, single))
        try:
            yield (lambda: None) if single else meter.update
        finally:
            _current.reset(token)
            if in_notebook:
                look["file"].wipe()


def hide() -> None:
    """Show no bar in this process: another one shows it."""
    _current.set((None, False))


def begin(doing: str, draws: int) -> None:
    """Say that a run of `draws` blocks starts."""
    meter, single = _current.get() or (None, False)
    if single and meter is not None:
        meter.total, meter.n, meter.last_print_n = draws, 0, 0
        meter.set_description_str(doing, refresh=False)


def advance(draws: int) -> None:
    """Say that `draws` more blocks are done."""
    meter, single = _current.get() or (None, False)
    if meter is not None:
        meter.update(draws if single else 0)
