"""A notebook's parameters: those that it does not have, bad values, and those that were edited."""

import html
import re
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from tddkit.notebook.listed import number_list
from tddkit.project import assigned
from tddlib.plumbing import checks

# Parameters with the names of a scenario's fields, and their limits.
COUNTS = {
    "antennas": (1, checks.MAX_ANTENNAS),
    "users": (1, checks.MAX_USERS),
    "users_served": (1, checks.MAX_USERS),
    "coherence": (1, checks.MAX_COHERENCE),
    "training": (1, checks.MAX_COHERENCE),
}
DECIBELS = ("forward_snr_db", "reverse_snr_db", "reverse_below_forward_db")
CHOSEN = ("training", "users_served")  # None asks the library to choose


def checked(name: str, value: object, reference: object) -> object:
    """A parameter's value, with a count such as 8.0 as 8; or a ValueError that names it.

    Only a parameter that is named like a scenario's field, and is numeric in the reference run, is
    checked. Any other may hold anything.
    """
    numeric = np.asarray(reference, dtype=object).ravel().tolist()
    if not all(isinstance(x, Real) for x in numeric) or (value is None and name in CHOSEN):
        return value
    if name in DECIBELS:
        number_list(name, value, 2 * checks.MIN_SNR_DB, 2 * checks.MAX_SNR_DB)
    elif name in COUNTS and isinstance(reference, Iterable):
        number_list(name, value, *COUNTS[name], whole=True)
    elif name in COUNTS:
        return checks.whole(name, value, *COUNTS[name])
    return value


def changes(values: Mapping[str, tuple[object, object]]) -> str:
    """Markdown that sets each edited parameter beside the value that it replaces."""

    def code(value: object) -> str:
        text = html.escape(repr(np.asarray(value, dtype=object).tolist()))
        return f"<code>{re.sub(r'[][$*_`~]', lambda sign: f'&#{ord(sign[0])};', text)}</code>"

    lines = [
        f"- `{name}` is {code(new)}, in place of {code(old)}."
        for name, (new, old) in values.items()
    ]
    return (
        "**Changed from the reference run,** which takes the paper's value wherever the paper "
        "gives one:\n\n" + "\n".join(lines)
    )


def check_injected(cells: list[str]) -> None:
    """Papermill only warns of a parameter that the notebook does not have. Refuse it."""
    for place, cell in enumerate(cells):
        if cell.startswith("# Parameters\n") and any(cells[:place]):
            known = [name for before in cells[:place] for name in assigned(before)]
            if "output_dir" in assigned(cell).keys() - known:
                continue  # the user's own parameters cell, under the same comment
            for name in assigned(cell):
                if name not in known:
                    raise ValueError(f"unknown parameter {name!r}: {checks.suggest(name, known)}")
