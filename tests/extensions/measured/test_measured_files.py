"""Channels from files."""

import pickle
import struct

import h5py
import numpy as np
import pytest
from common import system
from scipy.io import netcdf_file, savemat

from tddlib import Correlated, Measured, evaluate
from tddlib.extensions.measured import files
from tddlib.plumbing.streams import rayleigh
from tddlib.scenario import fading_of

DATA = rayleigh(np.random.default_rng(0), 4, 2, 40)
AXES = ["antenna", "user", "draw"]
POOL = ["position", "antenna"]


def write_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        parts = np.rec.fromarrays([DATA.T.real, DATA.T.imag], names="real,imag")
        file.create_dataset("H", data=parts).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file["site/H"], file["re"], file["im"] = DATA, DATA.real, DATA.imag


def write_netcdf(path):
    with netcdf_file(path, "w") as file:
        for name, size in zip(AXES, DATA.shape, strict=True):
            file.createDimension(name, size)
        for name, part in (("re", DATA.real), ("im", DATA.imag)):
            file.createVariable(name, ">f8", AXES)[:] = part


@pytest.mark.parametrize(
    ("name", "write", "variable"),
    [
        ("a.npy", lambda path: np.save(path, np.asfortranarray(DATA)), None),
        ("a.npz", lambda path: np.savez_compressed(path, H=DATA, other=[1]), "H"),
        ("a.mat", lambda path: savemat(path, {"H": DATA, "note": "x"}), "H"),
        ("b.mat", write_mat73, None),
        ("a.h5", write_hdf5, "/site/H"),
        ("a.dat", write_hdf5, ("re", "im")),
        ("a.nc", write_netcdf, ["re", "im"]),
    ],
)
def test_every_format_gives_the_same_channels(tmp_path, name, write, variable):
    write(tmp_path / name)
    assert Measured(tmp_path / name, variable, AXES) == Measured(DATA, axes=AXES)
    select = {"antenna": [3, 0], "user": 1, "draw": [*range(38, 2, -2), 1]}
    part = DATA[[3, 0]][:, [1]][..., select["draw"]]
    assert Measured(tmp_path / name, variable, AXES, select=select) == Measured(part, axes=AXES)


def test_structs_and_cells_in_both_kinds_of_mat_file(tmp_path):
    cells = np.empty(4, dtype=object)
    cells[:] = [{"H": part} for part in DATA]
    savemat(tmp_path / "a.mat", {"data": {"all": DATA, "each": cells}})
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file["data/all"] = DATA.T
        links = [
            file.create_dataset(f"#refs#/{n}/H", data=x.T).parent.ref for n, x in enumerate(DATA)
        ]
        file.create_dataset("data/each", data=[links], dtype=h5py.ref_dtype)
    with open(tmp_path / "b.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for path in tmp_path.iterdir():
        for name in ("data.all", "data.each{:}.H"):
            assert Measured(path, name, AXES) == Measured(DATA, axes=AXES)
        assert Measured(path, "data.each{2}.H", POOL[::-1]) == Measured(DATA[1].T, axes=POOL)
        with pytest.raises(ValueError, match="such as data.each.1"):
            Measured(path, "data.each.0.H", AXES)


def test_every_name_that_h5py_can_open(tmp_path):
    write_hdf5(tmp_path / "other.h5")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a"], file["b.c"] = DATA, h5py.SoftLink("a")
        file["#hard"], file["far"] = file["a"], h5py.ExternalLink("other.h5", "site")
        file["lost"], layout = h5py.SoftLink("nowhere"), h5py.VirtualLayout(DATA.shape, complex)
        layout[:] = h5py.VirtualSource("other.h5", "site/H", DATA.shape)
        file.create_virtual_dataset("virtual", layout)
    for name in ("b.c", "#hard", "far/H", "virtual"):
        assert Measured(tmp_path / "a.h5", name, AXES) == Measured(DATA, axes=AXES)
    (tmp_path / "other.h5").unlink()
    with pytest.raises(ValueError, match="No such file.*other.h5"):
        Measured(tmp_path / "a.h5", "virtual", AXES)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize(
    ("mark", "attributes"),
    [
        (-32767, {}),
        (9, {"_FillValue": 9}),
        (9, {"missing_value": [7, 9]}),
        (30_000, {"valid_max": 20_000}),
    ],
)
def test_netcdf_packing_and_missing_values(tmp_path, version, mark, attributes):
    packed = 10 * np.round(np.stack([DATA.real, DATA.imag]) * 100).astype("i2") + 1000
    unpacked, axes = packed / 1000 - 1, ["complex", *AXES]
    packed[0, 0, 0, :3] = mark
    attributes = attributes | {"scale_factor": 0.001, "add_offset": -1.0}
    if version == 3:
        with netcdf_file(tmp_path / "a.nc", "w") as file:
            for name, size in zip(axes, packed.shape, strict=True):
                file.createDimension(name, size)
            (variable := file.createVariable("H", "h", axes))[:] = packed
            for name, value in attributes.items():
                setattr(variable, name, value)
    else:
        with h5py.File(tmp_path / "a.nc", "w") as file:
            file.attrs["_NCProperties"] = "version=2"
            file.create_dataset("H", data=packed).attrs.update(attributes)
    site, plain = Measured(tmp_path / "a.nc", axes=axes), Measured(unpacked[..., 3:], axes=axes)
    assert site.dropped == 3 and np.allclose(site.prior(4).mean, plain.prior(4).mean, atol=1e-5)


def test_a_list_of_files_and_a_repeated_axis(tmp_path):
    for n in range(40):
        np.save(tmp_path / f"[{n}].npy", DATA[..., n])
    paths, axes = [tmp_path / f"[{n}].npy" for n in range(40)], ["draw", "antenna", "antenna"]
    part = Measured(DATA[:, :1, 5:], axes=AXES)
    for source in (paths, tmp_path / "*.npy"):
        assert Measured(source, axes=axes, select={0: slice(5, None), 2: 0}) == part
    with pytest.raises(ValueError, match=r"names axes \[1, 2\]"):
        Measured(paths, axes=axes, select={"antenna": 0})


def test_matlabs_stack_of_covariances():
    for users in (2, 4):
        roots = rayleigh(np.random.default_rng(0), users, 4, 4)
        roots /= np.linalg.norm(roots, axis=2, keepdims=True)
        assert Correlated(np.moveaxis(roots @ roots.conj().mT, 0, -1)) == Correlated(
            roots @ roots.conj().mT
        )


def test_layouts_that_mean_the_same():
    expected = Measured(DATA, axes=AXES)
    assert Measured(DATA.T[:, None], axes=AXES[::-1]) == expected
    assert Measured(np.stack([DATA.real, DATA.imag], -1), axes=[*AXES, "complex"]) == expected
    assert Measured(DATA.reshape(2, 2, 2, 40), axes=["antenna", *AXES]) == expected
    assert Measured(DATA * [[2.0**-20], [4]], axes=AXES) == expected


def test_missing_and_repeated_rows_are_dropped_and_counted():
    holes = np.concatenate([DATA, DATA[..., :5], 0 * DATA[..., :2], DATA[..., :1]], axis=-1)
    holes[1, 0, -1] = np.nan
    with pytest.warns(UserWarning, match="draw .axis 2. at 45–46 holds only zeros"):
        site = Measured(holes, axes=AXES)
    assert site == Measured(DATA, axes=AXES) and site.dropped == 3
    assert "3 missing, 5 repeated" in str(site)


def test_a_pool_deals_distinct_positions_of_unit_power_and_never_scores_what_it_learnt():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="removed the fading.*err high"):
        site = Measured(rayleigh(rng, 40, 8) * 10 ** rng.uniform(-7, -3, (40, 1)), axes=POOL)
    fading = fading_of(system(channel=site))
    learnt, scored = (
        fading.deal(half, rng, 200).channel for half in (fading.learnt, fading.scored)
    )
    assert np.allclose((abs(scored) ** 2).mean(axis=-1), 1)
    assert all(len(set(block[:, 0])) == 8 for block in scored)
    first, second = set(learnt[..., 0].flat), set(scored[..., 0].flat)
    assert len(first) == len(second) == 20 and not first & second


def test_path_loss_that_would_count_as_fading_gets_a_warning():
    rng = np.random.default_rng(0)
    moving = rayleigh(rng, 200, 2, 16) * 10 ** rng.uniform(0, 1.5, (200, 2, 1))
    with pytest.warns(UserWarning, match="name both axes 'position'"):
        Measured(moving, axes=["draw", "user", "antenna"])


def test_reuse_does_not_shrink_the_error_bar():
    rng = np.random.default_rng(0)
    data = rayleigh(rng, 100, 3, 8)
    near_copies = data + 1e-3 * rayleigh(rng, 10, 100, 3, 8)

    def stderr(data, draws):
        axes = ["draw"] * (data.ndim - 2) + ["user", "antenna"]
        return evaluate(
            system(users=3, channel=Measured(data, axes=axes)), "ZF", draws=draws
        ).stderr

    assert stderr(data, 20_000) > 0.7 * stderr(data, 1000)
    assert stderr(near_copies, 5000) > 0.6 * stderr(data, 5000)
    assert stderr(rayleigh(rng, 10_000, 3, 8), 20_000) < 0.3 * stderr(data, 20_000)


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(
    ("name", "write", "options", "message"),
    [
        ("a.pkl", lambda p: p.write_bytes(pickle.dumps(Bomb())), {}, "pickle"),
        ("a.npy", lambda p: np.save(p, np.array([Bomb()])), {}, "pickle"),
        ("a.npz", lambda p: np.savez(p, H=np.array([Bomb()])), {}, "pickle"),
        (
            "a.npz",
            lambda p: np.savez(p, H=DATA, x=[1]),
            {},
            r"give variable.*H \(4, 2, 40\), x \(1,\)",
        ),
        ("a.npz", lambda p: np.savez(p, H=DATA), {"variable": "G"}, r"no variable 'G'.*H \(4"),
        ("a.npz", lambda p: np.savez(p, H=DATA), {"axes": POOL}, r"does not fit.*H \(4, 2, 40\)"),
        (
            "a.npz",
            lambda p: np.savez(p, H=DATA),
            {"axes": ["antenna", "usr", "draw"]},
            "did you mean 'user'",
        ),
        ("a.npz", lambda p: np.savez(p, H=DATA.real), {}, "real numbers: give both parts"),
        ("a.npz", lambda p: np.savez(p, H=DATA[..., :9]), {}, "too little data: 9 distinct draws"),
        ("a.npz", lambda p: np.savez(p, H=DATA * [[1], [0]]), {}, "every row is missing"),
        ("a.npz", lambda p: p.write_bytes(b"PK\3\4 cut short"), {}, "may be damaged"),
        ("a.mat", lambda p: savemat(p, {"H": {"a": DATA}}), {}, "MATLAB struct.*such as H.a"),
        ("a.csv", lambda p: p.write_text("1,2"), {}, "is not a .npy"),
        ("a.mat", lambda p: p.write_text("# Created by Octave"), {}, "save -v7"),
        ("a*.npy", lambda p: None, {}, "no file matches"),
        ("a.npy", lambda p: np.save(p, DATA), {"select": {"antenna": "0:5"}}, "between 0 and 3"),
        ("a.npy", lambda p: np.save(p, DATA), {"select": {"user": [1, 1]}}, "none twice"),
        ("a.npy", lambda p: np.save(p, DATA), {"select": {"time": 0}}, "no axis 'time'"),
        ("a.npy", lambda p: None, {}, "cannot be read: No such file"),
    ],
)
def test_bad_files_are_named(tmp_path, name, write, options, message):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=message):
        Measured(tmp_path / name, **{"axes": AXES} | options)


def test_a_huge_array_is_refused_before_it_is_read(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("H", (10**6, 10**6), complex, chunks=True)
    with pytest.raises(ValueError, match=f"the limit is {files.MAX_ENTRIES:,} entries.*select"):
        Measured(tmp_path / "a.h5", axes=POOL)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["H"][:40, :4] = DATA[:, 0].T
    part = Measured(tmp_path / "a.h5", axes=POOL, select={"position": range(40), "antenna": "0:4"})
    assert part == Measured(DATA[:, 0].T, axes=POOL)


def test_running_out_of_memory_names_select(monkeypatch):
    monkeypatch.setattr("tddlib.extensions.measured.survey.survey", lambda *_: np.empty(2**50))
    with pytest.raises(ValueError, match="do not fit in memory.*select"):
        Measured(DATA, axes=AXES)


@pytest.mark.parametrize(
    ("axes", "users", "message"),
    [
        (["user", "antenna", "draw"], 2, "antennas = 4, but by its axes an array has 2"),
        (AXES, 1, "users = 1, but by its axes an array has 2"),
        (["antenna", "position", "position"], 21, "needs 84 positions"),
    ],
)
def test_data_that_does_not_fit_the_system_is_named(axes, users, message):
    with pytest.raises(ValueError, match=message):
        system(antennas=4, users=users, training=users, channel=Measured(DATA, axes=axes))


def test_hdf5_is_found_behind_a_large_user_block_and_through_moved_sources(tmp_path, monkeypatch):
    h = np.random.default_rng(0).normal(size=(200, 8, 2)) @ [1, 1j]
    (tmp_path / "data").mkdir()
    monkeypatch.chdir(tmp_path)
    with h5py.File("data/part.h5", "w", userblock_size=2**14) as file:
        file["H"] = h
    axes = ["position", "antenna"]
    assert Measured("data/part.h5", "H", axes) == Measured(h, axes=axes)
    for source in ("part.h5", "data/part.h5", "/gone/part.h5", "lost.h5"):
        layout = h5py.VirtualLayout(h.shape, h.dtype)
        layout[:] = h5py.VirtualSource(source, "H", h.shape, h.dtype)
        with h5py.File("data/all.h5", "w") as file:
            file.create_virtual_dataset("H", layout)
        if source == "lost.h5":
            with pytest.raises(ValueError, match="lost.h5"):
                Measured("data/all.h5", "H", axes)
        else:
            assert Measured("data/all.h5", "H", axes) == Measured(h, axes=axes)


def test_one_station_must_be_picked():
    h, axes = (
        np.random.default_rng(0).normal(size=(3, 200, 8, 2)) @ [1, 1j],
        ["position", "antenna"],
    )
    assert Measured(h, axes=["station", *axes], select={"station": 1}) == Measured(h[1], axes=axes)
    with pytest.raises(ValueError, match="3 stations cannot serve as one"):
        Measured(h, axes=["station", *axes])


@pytest.mark.parametrize(
    "axes", [["antenna", "user", name] for name in ("path", "Taps", "echo")] + [AXES[:2]]
)
def test_an_axis_of_delay_paths_is_refused_with_the_remedy(axes):
    with pytest.raises(ValueError, match="sum over them.*subcarriers"):
        Measured(DATA, axes=axes)


def matlab_object(name):
    """The bytes of a variable such as a string or a table, which SciPy cannot list."""

    def element(kind, data):
        return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("=II", kind, 0)) + b"".join(parts))

    number = matrix(13, element(5, struct.pack("=ii", 1, 1)), element(1, b""), element(6, bytes(4)))
    return matrix(17, *(element(1, text) for text in (name, b"MCOS", b"string")), number)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objects", [[], [b"site", b"notes"]])
def test_a_mat_file_is_read_quietly_without_touching_the_warning_filters(
    tmp_path, monkeypatch, objects
):
    path, infinite = tmp_path / "a.mat", np.full((4, 2, 1), complex(0, np.inf))
    savemat(path, {"H": np.concatenate([DATA, infinite], axis=-1)}, do_compression=True)
    path.write_bytes(path.read_bytes() + b"".join(map(matlab_object, objects)))
    expected = Measured(DATA, axes=AXES)
    with monkeypatch.context() as patch:  # the filters are shared by all threads
        patch.delattr("warnings.catch_warnings")
        site = Measured(path, axes=AXES)
    assert site == expected
