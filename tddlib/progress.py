"""One progress bar, shown once the work has taken two seconds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY = 2  # seconds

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


@contextmanager
def bar(tasks: int, shown: bool = True) -> Iterator[Any]:
    """Yield a function to call after each task. Inside another bar, this one stays hidden."""
    if _current.get() is not None:
        yield lambda: None
        return
    # A notebook keeps every stream that was written to, even once the bar is wiped from it.
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    from tqdm import tqdm

    single = tasks == 1
    look: dict[str, Any] = {"unit": "task"}
    if single:
        look = {"bar_format": "{l_bar}{bar}| {n_fmt}/{total_fmt} draws [{elapsed} in all]"}
    if not shown:  # otherwise left to tqdm, which obeys TQDM_DISABLE
        look["disable"] = True
    if in_notebook:
        look |= {"file": Display(), "ncols": 80, "mininterval": 0.5}
    with tqdm(total=tasks, delay=DELAY, leave=False, miniters=0, smoothing=0, **look) as meter:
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
