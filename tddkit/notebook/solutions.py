"""A solution's output, in a fold that stays shut when its cell is run."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from html import escape

from IPython.display import display


@contextmanager
def folded_output(label: str) -> Iterator[None]:
    """JupyterLab opens a collapsed output whenever it runs the cell, but leaves HTML as it is."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            yield
    finally:
        text = printed.getvalue()
        summary = f"<summary>Solution to {escape(label)}: the result</summary>"
        fold = (
            f'<details>{summary}<pre style="white-space: pre-wrap">{escape(text)}</pre></details>'
        )
        display({"text/html": fold, "text/plain": text}, raw=True)
