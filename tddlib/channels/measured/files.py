"""Read one complex array from a .npy, .npz, .mat, HDF5 or NetCDF file. No code is ever run."""

import math
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from tddlib import checks

MAX_ENTRIES = 2**26  # of one variable: 1 GiB as complex numbers
MAX_BYTES = 2**32
HDF5 = b"\x89HDF\r\n\x1a\n"
PICKLE = "a pickle, which could run code and is never loaded: save the array with numpy.save"


class Variable(NamedTuple):
    """An array in a file, before it is read."""

    shape: tuple[int, ...]
    read: Callable[[], Any]
    fault: str = ""  # why it cannot serve


def read_array(path: Path, variable: str | Sequence[str] | None) -> tuple[np.ndarray, str]:
    """The array, and a list of the file's variables for messages.

    `variable` is a name, the names of a real and an imaginary part, or None if the file
    holds only one array.
    """
    try:
        with _open(path) as found:
            contents = ", ".join(f"{name} {v.shape}" for name, v in list(found.items())[:40])
            contents = f"the file holds: {contents or 'no arrays'}"
            parts = [_read(found, name, contents) for name in _names(found, variable, contents)]
    except (ImportError, MemoryError):
        raise
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise ValueError(f"{path}: cannot be read, and may be damaged: {error}") from None
    if len(parts) == 1:
        return parts[0], contents
    if parts[0].shape != parts[1].shape or any(map(np.iscomplexobj, parts)):
        raise ValueError(f"{path}: the two parts must be real and of one shape; {contents}")
    whole = parts[0].astype(np.complex128)
    whole.imag = parts[1]
    return whole, contents


def _names(found: dict[str, Variable], variable: object, contents: str) -> list[str]:
    if variable is None and len(found) == 1:
        return list(found)
    names = list(variable) if isinstance(variable, list | tuple) else [variable]
    if len(names) not in (1, 2) or not all(isinstance(name, str) for name in names):
        raise ValueError(
            "give variable='name', or variable=['real part', 'imaginary part']; " + contents
        )
    return [str(name).removeprefix("/") for name in names]


def _read(found: dict[str, Variable], name: str, contents: str) -> np.ndarray:
    if name not in found:
        raise ValueError(f"no variable {name!r}; {contents}")
    shape, read, fault = found[name]
    if fault:
        raise ValueError(f"{name} is {fault}")
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"{name} has shape {shape}: the limit is {MAX_ENTRIES:,} entries")
    return checks.numeric_array(name, read())


@contextmanager
def _open(path: Path) -> Iterator[dict[str, Variable]]:
    """The file's variables. Its first bytes decide the format, whatever its name says."""
    if path.exists() and not path.is_file():
        raise ValueError("is not a file")
    with path.open("rb") as file:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"the file is larger than the limit of {MAX_BYTES:,} bytes")
        head = file.read(520)
        file.seek(0)
        if head.startswith(b"\x93NUMPY"):
            yield {"array": _npy(lambda: path.open("rb"))}
        elif head.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                names = archive.namelist()
                if any(name.endswith(".pkl") for name in names):
                    raise ValueError(f"holds {PICKLE}")
                yield {n[:-4]: _npy(partial(archive.open, n)) for n in names if n.endswith(".npy")}
        elif HDF5 in (head[:8], head[512:]):
            with _hdf5(file, matlab=head.startswith(b"MATLAB")) as found:
                yield found
        elif head.startswith((b"CDF\x01", b"CDF\x02")):
            yield _netcdf(file)
        elif head.startswith(b"\x80") or path.suffix.lower() in (".pkl", ".pickle"):
            raise ValueError(f"is {PICKLE}")
        elif head.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
            yield _matlab(file)
        else:
            raise ValueError("is not a .npy, .npz, .mat, HDF5 or NetCDF file")


def _npy(opened: Callable[[], IO[bytes]]) -> Variable:
    with opened() as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, kind = header(file)

    def read() -> np.ndarray:
        with opened() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return Variable(shape, read, PICKLE if kind.hasobject else "")


def _matlab(file: IO[bytes]) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> np.ndarray:
        return loadmat(file, variable_names=[name])[name]

    return {
        name: Variable(shape, partial(read, name), _unusable(kind))
        for name, shape, kind in whosmat(file)
    }


def _unusable(kind: str) -> str:
    numeric = kind.startswith(("double", "single", "int", "uint"))
    return "" if numeric else f"a MATLAB {kind}: save the channels as one numeric array"


def _netcdf(file: IO[bytes]) -> dict[str, Variable]:
    from scipy.io import netcdf_file

    with netcdf_file(file, mmap=True, maskandscale=True) as data:
        shapes = {name: data.variables[name].shape for name in data.variables}

    def read(name: str) -> np.ndarray:
        with netcdf_file(file.name, mmap=True, maskandscale=True) as data:
            return data.variables[name][...].copy()

    return {name: Variable(shape, partial(read, name)) for name, shape in shapes.items()}


@contextmanager
def _hdf5(file: IO[bytes], matlab: bool) -> Iterator[dict[str, Variable]]:
    try:
        import h5py
    except ImportError:
        raise ValueError("is HDF5, which needs h5py: install tddlib[measured]") from None

    def read(data: Any) -> np.ndarray:
        values = np.asarray(data[()])
        if "_FillValue" in data.attrs and not values.dtype.names:
            values = np.where(values == data.attrs["_FillValue"], np.nan, values)
        return values.T if matlab else values  # MATLAB writes its axes in reverse

    found = {}

    def visit(name: str, data: Any) -> None:
        if isinstance(data, h5py.Dataset) and data.shape is not None and name[0] != "#":
            fault = _unusable(np.bytes_(data.attrs.get("MATLAB_class", b"double")).decode())
            if data.external or data.is_virtual:
                fault = "stored in another file: give that one"
            found[name] = Variable(data.shape[:: -1 if matlab else 1], partial(read, data), fault)

    with h5py.File(file, "r") as opened:
        opened.visititems(visit)
        yield found
