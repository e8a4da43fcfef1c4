"""One progress bar, shown once the work has taken two seconds."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY = 2  # seconds

# The bar, and whether it counts draws. Otherwise it counts tasks, and draws only wake it.
_current: ContextVar[tuple[Any, bool] | None] = ContextVar("progress", default=None)


@contextmanager
def bar(tasks: int, shown: bool = True) -> Iterator[Any]:
    """Yield a function to call after each task. Inside another bar, this one stays hidden."""
    if _current.get() is not None:
        yield lambda: None
        return
    from tqdm import tqdm

    single = tasks == 1
    look: dict[str, Any] = {"unit": "task"}
    if single:
        look = {"bar_format": "{l_bar}{bar}| {n_fmt}/{total_fmt} draws [{elapsed} in all]"}
    if not shown:  # otherwise left to tqdm, which obeys TQDM_DISABLE
        look["disable"] = True
    with tqdm(total=tasks, delay=DELAY, leave=False, miniters=0, smoothing=0, **look) as meter:
        token = _current.set((meter, single))
        try:
            yield (lambda: None) if single else meter.update
        finally:
            _current.reset(token)


def begin(doing: str, draws: int) -> None:
    """Say that a run of `draws` blocks starts."""
    meter, single = _current.get() or (None, False)
    if single and meter is not None:
        meter.total, meter.n, meter.last_print_n = draws, 0, 0
        meter.set_description_str(doing, refresh=False)


def advance(draws: int) -> None:
    """Say that `draws` more blocks are done."""
    if current := _current.get():
        current[0].update(draws * current[1])
