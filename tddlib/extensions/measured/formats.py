"""The arrays in a .npy, .npz, .mat, HDF5 or NetCDF file, before they are read. No code is run."""

import io
import math
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

HDF5 = b"\x89HDF\r\n\x1a\n"
MAX_WHOLE = 2**29  # entries, of an array whose format cannot give a part
PICKLE = "a pickle, which could run code and is never loaded: save the array with numpy.save"
RESAVE = (
    "is not a .npy, .npz, binary .mat, HDF5 or NetCDF file. Load it with the tool that made it, "
    "then use numpy.save; or in MATLAB or Octave, save -v7; or for NetCDF's CDF-5, nccopy -k nc4"
)
# What NetCDF leaves in entries that were never written. It sets none for single bytes.
UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
UNWRITTEN_FLOAT = 9.969209968386869e36
NUMERIC = ("double", "single", "int", "uint")

Picks = Sequence[range | list[int]]  # the indices wanted along each axis


class Variable(NamedTuple):
    """An array in a file."""

    shape: tuple[int, ...]
    read: Callable[[Picks], np.ndarray]


class Contents(NamedTuple):
    """The shapes of what a file lists, and a function that finds a name or raises KeyError."""

    shapes: dict[str, tuple[int, ...]]
    find: Callable[[str], Variable]


def take(array: Any, picks: Picks) -> np.ndarray:
    """Part of an array or a dataset. Those on disk take slices and one sorted list."""
    lists = [axis for axis, pick in enumerate(picks) if isinstance(pick, list)]
    index: list[Any] = [
        slice(min(p), max(p) + 1) if isinstance(p, list) else slice(p.start, p.stop, p.step)
        for p in picks
    ]
    for axis in sorted(lists, key=lambda a: len(picks[a]) / (index[a].stop - index[a].start))[:1]:
        index[axis] = sorted(picks[axis])
    part = np.asarray(array[tuple(index)])
    for axis in lists:
        read = index[axis] if isinstance(index[axis], list) else range(*index[axis].indices(2**62))
        if list(read) != picks[axis]:
            part = part.take(np.searchsorted(read, picks[axis]), axis)
    return part


@contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """The file's arrays. Its first bytes decide the format, whatever its name says."""
    if path.exists() and not path.is_file():
        raise ValueError("is not a file")
    with path.open("rb") as file:
        head = file.read(128)
        hdf5 = _has_hdf5_signature(file)
        file.seek(0)
        if head.startswith(b"\x93NUMPY"):
            yield _numpy({"array": lambda: path.open("rb")}, path)
        elif head.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                names = archive.namelist()
                if any(name.endswith(".pkl") for name in names):
                    raise ValueError(f"holds {PICKLE}")
                yield _numpy(
                    {n[:-4]: partial(archive.open, n) for n in names if n.endswith(".npy")}
                )
        elif hdf5:
            with _hdf5(path, matlab=head.startswith(b"MATLAB")) as found:
                yield found
        elif head.startswith((b"CDF\x01", b"CDF\x02")):
            yield _netcdf(path)
        elif head.startswith(b"\x80") or path.suffix.lower() in (".pkl", ".pickle"):
            raise ValueError(f"is {PICKLE}")
        elif head.startswith(b"MATLAB") or path.suffix.lower() == ".mat" and b"\0" in head[:128]:
            yield _matlab(file)
        else:
            raise ValueError(RESAVE)


def _has_hdf5_signature(file: IO[bytes]) -> bool:
    """It may follow a user block of 512 bytes, or of any higher power of two."""
    size = file.seek(0, os.SEEK_END)
    for start in (0, *(2**n for n in range(9, size.bit_length()))):
        file.seek(start)
        if file.read(len(HDF5)) == HDF5:
            return True
    return False


def _whole(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_WHOLE:
        raise ValueError(
            f"an array of shape {shape} must be read whole in this format, whatever `select` "
            "picks: save it as .npy, HDF5 or with MATLAB's -v7.3"
        )


def _numpy(members: Mapping[str, Callable[[], IO[bytes]]], path: Path | None = None) -> Contents:
    def header(name: str) -> Any:
        with members[name]() as file:
            old = np.lib.format.read_magic(file) == (1, 0)
            return getattr(np.lib.format, f"read_array_header_{1 if old else 2}_0")(file)

    def read(name: str, picks: Picks) -> np.ndarray:
        if path:
            return take(np.load(path, mmap_mode="r"), picks)
        _whole(shapes[name])
        with members[name]() as file:
            return take(np.lib.format.read_array(file, allow_pickle=False), picks)

    def find(name: str) -> Variable:
        if header(name)[2].hasobject:
            raise ValueError(f"{name} is {PICKLE}")
        return Variable(shapes[name], partial(read, name))

    shapes = {name: header(name)[0] for name in members}
    return Contents(shapes, find)


def _matlab(file: IO[bytes]) -> Contents:
    from scipy.io.matlab import loadmat, whosmat

    def load(name: str) -> Any:
        with np.errstate(invalid="ignore"):  # it multiplies an infinite imaginary part by 1j
            return loadmat(file, variable_names=[name])[name]

    def parts(node: Any) -> dict[str, Any]:
        if node.dtype.names and node.size == 1:
            return {name: node[name].flat[0] for name in node.dtype.names}
        items = node.ravel("F") if node.dtype.hasobject else []
        return {
            str(n + 1): items[n : n + 1] if node.dtype.names else x for n, x in enumerate(items)
        }

    def find(name: str) -> Variable:
        top, *steps = _steps(name)
        _whole(shapes[top])
        return _walk(load(top), top, steps, parts, lambda x: Variable(x.shape, partial(take, x)))

    try:
        shapes = {name: shape for name, shape, _ in whosmat(file)}
    except TypeError:  # it cannot list a workspace that holds a string, a table or another object
        shapes = {}
        for alone in _each_variable(file):
            with suppress(TypeError):
                shapes |= {name: shape for name, shape, _ in whosmat(alone) if name[:2] != "__"}
    return Contents(shapes, find)


def _each_variable(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Each variable of a level 5 MAT-file, as a file of its own.

    The header of 128 bytes ends with the byte order. Each variable then starts with four bytes for
    its type, and four for its length.
    """
    file.seek(0)
    header = file.read(128)
    while tag := file.read(8):
        length = int.from_bytes(tag[4:], "little" if header.endswith(b"IM") else "big")
        yield io.BytesIO(header + tag + file.read(length))


def _steps(name: str) -> list[str]:
    """ "set{2}.H" as ["set", "2", "H"]."""
    return re.findall(r"[^.{}()]+", name) or [name]


def _walk(node: Any, name: str, steps: list[str], parts: Any, leaf: Any) -> Variable:
    """Follow fields, and cells counted from 1. ":" takes every cell, along a new first axis."""
    inside = parts(node)
    if not steps and not inside:
        return leaf(node)
    if not steps or steps[0] not in (*inside, ":") or not inside:
        known = ", ".join(f"{name}.{part}" for part in list(inside)[:20])
        raise ValueError(
            f"{name} is a MATLAB struct or cell: name an array in it, such as {known}"
            if inside
            else f"{name} is an array, and has no part {steps[0]!r}"
        )
    if steps[0] != ":":
        return _walk(inside[steps[0]], f"{name}.{steps[0]}", steps[1:], parts, leaf)
    each = [_walk(child, f"{name}.{n}", steps[1:], parts, leaf) for n, child in inside.items()]
    if len({variable.shape for variable in each}) > 1:
        raise ValueError(f"the cells of {name} hold arrays of different shapes")
    shape = len(each), *each[0].shape
    return Variable(shape, lambda picks: np.stack([each[n].read(picks[1:]) for n in picks[0]]))


def _netcdf(path: Path) -> Contents:
    from scipy.io import netcdf_file

    def read(name: str, picks: Picks) -> np.ndarray:
        with netcdf_file(path) as data:
            attributes = dict(data.variables[name]._attributes)
            stored = take(data.variables[name].data, picks)
            stored = stored.astype(stored.dtype.newbyteorder("="))
        return _unpacked(stored, attributes, netcdf=True)

    with netcdf_file(path) as data:
        shapes = {name: data.variables[name].shape for name in data.variables}
    return Contents(shapes, lambda name: Variable(shapes[name], partial(read, name)))


def _unpacked(stored: np.ndarray, attributes: Mapping[str, Any], netcdf: bool) -> np.ndarray:
    """The CF conventions: NaN for what is filled, missing or invalid; then scale and offset."""
    if stored.dtype.names:
        fills = {k: v for k, v in attributes.items() if getattr(v, "dtype", None) == stored.dtype}
        parts = [
            _unpacked(stored[n], {**attributes, **{k: v[n] for k, v in fills.items()}}, netcdf)
            for n in stored.dtype.names
        ]
        return np.rec.fromarrays(parts, formats=None, names=stored.dtype.names)
    if stored.dtype.kind not in "iufc":
        return stored

    def given(name: str, *default: Any) -> list[Any]:
        return [*np.ravel(attributes[name])] if name in attributes else [*default]

    unwritten = [UNWRITTEN[kind]] if netcdf and (kind := stored.dtype.str[1:]) in UNWRITTEN else []
    missing = np.zeros(stored.shape, dtype=bool)
    if stored.real.dtype.kind == "f" and stored.real.itemsize > 2:
        missing |= stored.real == UNWRITTEN_FLOAT
    for mark in given("_FillValue", *unwritten) + given("missing_value"):
        missing |= stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else mark)
    valid = given("valid_range", *given("valid_min", -np.inf), *given("valid_max", np.inf))
    if stored.dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower():
        size = 256**stored.itemsize
        valid = [int(end) % size if np.isfinite(end) else end for end in valid]
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    if np.isfinite(valid).any():
        missing |= (stored.real < valid[0]) | (stored.real > valid[1])
    values = stored.astype(np.result_type(stored.dtype, np.float32), copy=False)
    values *= given("scale_factor", 1)[0]
    values += given("add_offset", 0)[0]
    values[missing] = np.nan
    return values


def _virtual_source(holder: Path, name: str) -> Path:
    """Where HDF5 finds a source of a virtual data set; or where it looks, if there is none."""
    given = Path(name.replace("%b", "0").replace("%%", "%"))  # the first of a numbered series
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(holder.parent))
    folders = [*map(Path, filter(None, prefixes.split(os.pathsep)))]
    folders += [holder.parent, Path(), holder.resolve().parent]
    places = [folder / (given.name if given.is_absolute() else given) for folder in folders]
    if given.is_absolute():
        places.insert(0, given)
    return next((place for place in places if place.exists()), places[0])


@contextmanager
def _hdf5(path: Path, matlab: bool) -> Iterator[Contents]:
    try:
        import h5py
    except ImportError:
        raise ValueError("is HDF5, which needs h5py: install tddlib[measured]") from None
    order = slice(None, None, -1 if matlab else 1)  # MATLAB writes its axes in reverse

    def parts(node: Any) -> dict[str, Any]:
        if isinstance(node, h5py.Group):
            return dict(node.items())
        links = node[()].ravel() if h5py.check_ref_dtype(node.dtype) else []
        return {str(n + 1): file[link] for n, link in enumerate(links)}

    def leaf(data: Any) -> Variable:
        kind = np.bytes_(data.attrs.get("MATLAB_class", b"double")).decode()
        if not isinstance(data, h5py.Dataset) or data.shape is None or not kind.startswith(NUMERIC):
            raise ValueError(f"{data.name} is not a numeric array")
        holder = Path(data.file.filename)
        sources = {s.file_name for s in data.virtual_sources()} if data.is_virtual else set()
        # Opened here so that a missing one is an error and not zeros, and so that a build sees it.
        for other in [holder, *(_virtual_source(holder, name) for name in sources - {"."})]:
            other.open("rb").close()
        for name, _, _ in data.external or []:
            Path(name).open("rb").close()
        netcdf = "_NCProperties" in data.file.attrs or "DIMENSION_LIST" in data.attrs

        def read(picks: Picks) -> np.ndarray:
            known = {name: data.attrs[name] for name in data.attrs if name != "DIMENSION_LIST"}
            values = _unpacked(take(data, picks[order]), known, netcdf)
            return values.T if matlab else values

        return Variable(data.shape[order], read)

    def find(name: str) -> Variable:
        top, *steps = [name] if name in file else _steps(name)
        return _walk(file[top], top, steps, parts, leaf)

    def visit(name: str, link: Any) -> None:
        with suppress(KeyError, OSError, RuntimeError):  # a link to nothing
            if name[0] != "#" and isinstance(data := file[name], h5py.Dataset) and data.shape:
                shapes[name] = data.shape[order]

    shapes: dict[str, tuple[int, ...]] = {}
    with h5py.File(path, "r") as file:
        file.visititems_links(visit)
        yield Contents(shapes, find)
