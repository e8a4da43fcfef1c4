"""Read one array, or the part of it that is picked, from one file or from many."""

import glob
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np

from tddlib.extensions.measured import formats
from tddlib.extensions.measured.formats import Picks
from tddlib.plumbing.input_arrays import numeric_array

MAX_ENTRIES = 2**27  # of what is picked: 2 GiB as complex numbers

# From an array's shape, and the file's contents for messages, to the part that is wanted.
Choose = Callable[[tuple[int, ...], str], Picks]


def paths_of(source: object) -> Path | list[Path] | None:
    """One file; or many, from a list or a pattern; or None if the source is an array."""
    if isinstance(source, list | tuple) and source and isinstance(source[0], str | PathLike):
        return [Path(name).expanduser() for name in source]
    if not isinstance(source, str | PathLike):
        return None
    path = Path(source).expanduser()
    if path.exists() or not set("*?[") & set(str(path)):
        return path
    real = next(folder for folder in path.parents if folder.exists())  # its name is no pattern
    found = glob.glob(str(path.relative_to(real)), root_dir=real, recursive=True)
    if not found:
        raise ValueError(f"{path}: no file matches this pattern")
    numbered = sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    return [real / name for name in numbered]


def read_array(
    path: Path, variable: str | Sequence[str] | None, choose: Choose | None = None
) -> tuple[np.ndarray, str]:
    """The array, and a list of the file's variables for messages.

    `variable` is a name, the names of a real and an imaginary part, or None if the file
    holds only one array.
    """
    with _blaming(path), formats.opened(path) as found:
        listed = ", ".join(f"{name} {shape}" for name, shape in list(found.shapes.items())[:40])
        contents = f"the file holds: {listed or 'no arrays'}"
        names = _names(found, variable, contents)
        parts = [_find(found, name, contents) for name in names]
        shape = parts[0].shape
        picks = choose(shape, contents) if choose else [range(length) for length in shape]
        check_size(picks)
        whole = numeric_array(names[0], parts[0].read(picks), single=True)
        if len(parts) == 2:
            fault = f"the two parts must be real and of one shape; {contents}"
            if parts[1].shape != shape or np.iscomplexobj(whole):
                raise ValueError(fault)
            whole = whole.astype(np.result_type(whole.dtype, np.complex64))
            other = numeric_array(names[1], parts[1].read(picks), single=True)
            if np.iscomplexobj(other):
                raise ValueError(fault)
            whole.imag = other
    return whole, contents


def read_stack(
    paths: list[Path], variable: str | Sequence[str] | None, choose: Choose
) -> tuple[np.ndarray, str]:
    """The arrays of many files, along a new first axis."""
    first_shape: tuple[int, ...] | None = None
    picks: Picks = []

    def each(shape: tuple[int, ...], contents: str) -> Picks:
        nonlocal first_shape, picks
        if first_shape is None:
            contents = f"the first axis runs over the {len(paths)} files, and {contents}"
            first_shape, picks = shape, choose((len(paths), *shape), contents)
            check_size(picks)
        if shape != first_shape:
            raise ValueError(
                f"its array has shape {shape}, and that of {paths[0].name} has {first_shape}"
            )
        return picks[1:]

    one, contents = read_array(paths[0], variable, each)
    stack = np.empty((len(picks[0]), *one.shape), one.dtype)
    for place, number in enumerate(picks[0]):
        one = read_array(paths[number], variable, each)[0]
        stack = stack.astype(np.result_type(stack.dtype, one.dtype), copy=False)
        stack[place] = one
    return stack, contents


def check_size(picks: Picks) -> None:
    """Refuse more than can be held."""
    if math.prod(shape := tuple(map(len, picks))) > MAX_ENTRIES:
        raise ValueError(
            f"the data has shape {shape}, and the limit is {MAX_ENTRIES:,} entries: pick a part "
            "of it with select"
        )


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except OSError as error:
        if error.errno == 12:  # no room to map the file
            raise MemoryError from None
        other = f" ({error.filename})" if error.filename not in (None, str(path)) else ""
        raise ValueError(f"{path}: cannot be read: {error.strerror or error}{other}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise ValueError(f"{path}: cannot be read, and may be damaged: {error}") from None


def _names(found: formats.Contents, variable: object, contents: str) -> list[str]:
    if variable is None and len(found.shapes) == 1:
        return list(found.shapes)
    names = list(variable) if isinstance(variable, list | tuple) else [variable]
    if len(names) not in (1, 2) or not all(isinstance(name, str) for name in names):
        raise ValueError(
            "give variable='name', or variable=['real part', 'imaginary part']; " + contents
        )
    return [str(name).removeprefix("/") for name in names]


def _find(found: formats.Contents, name: str, contents: str) -> formats.Variable:
    try:
        return found.find(name)
    except KeyError:
        raise ValueError(f"no variable {name!r}; {contents}") from None
