"""Channels from files, and error bars that count the data."""

import pickle
from dataclasses import replace

import h5py
import numpy as np
import pytest
from common import system
from scipy.io import netcdf_file, savemat

from tddlib import Measured, Scattering, evaluate
from tddlib.channels.measured import files
from tddlib.scenario import fading_of
from tddlib.streams import rayleigh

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


def test_layouts_that_mean_the_same():
    expected = Measured(DATA, axes=AXES)
    assert Measured(DATA.T[:, None], axes=AXES[::-1]) == expected
    assert Measured(np.stack([DATA.real, DATA.imag], -1), axes=[*AXES, "complex"]) == expected
    assert Measured(DATA.reshape(2, 2, 2, 40), axes=["antenna", *AXES]) == expected
    assert Measured(DATA * [[2.0**-20], [4]], axes=AXES) == expected


def test_missing_and_repeated_rows_are_dropped_and_counted():
    holes = np.concatenate([DATA, DATA[..., :5], 0 * DATA[..., :2], DATA[..., :1]], axis=-1)
    holes[1, 0, -1] = np.nan
    site = Measured(holes, axes=AXES)
    assert site == Measured(DATA, axes=AXES) and site.dropped == 3
    assert "3 missing, 5 repeated" in str(site)


def test_a_pool_deals_distinct_positions_of_unit_power_and_never_scores_what_it_learnt():
    rng = np.random.default_rng(0)
    site = Measured(rayleigh(rng, 40, 8) * 10 ** rng.uniform(-7, -3, (40, 1)), axes=POOL)
    fading = fading_of(system(channel=site))
    learnt, scored = (fading.draw(rng, 200, scored).channel for scored in (False, True))
    assert np.allclose((abs(scored) ** 2).mean(axis=-1), 1)
    assert all(len(set(block[:, 0])) == 8 for block in scored)
    first, second = set(learnt[..., 0].flat), set(scored[..., 0].flat)
    assert len(first) == len(second) == 20 and not first & second


def test_path_loss_that_would_count_as_fading_gets_a_warning():
    rng = np.random.default_rng(0)
    moving = rayleigh(rng, 200, 2, 16) * 10 ** rng.uniform(0, 1.5, (200, 2, 1))
    with pytest.warns(UserWarning, match="name both axes 'position'"):
        Measured(moving, axes=["draw", "user", "antenna"])


def coverage(scheme, rows, pool, seeds=100):
    """The misses, in standard errors, of rates from small data sets drawn from a known model."""
    known = system(10, users=3, channel=Scattering(0, 30) if pool else Scattering([-30, 0, 40], 15))

    def site(seed, rows):
        data = fading_of(known).channels(np.random.default_rng(seed), rows)
        if pool:
            return Measured(data[:, 0], axes=POOL, scale="none")
        return Measured(data, axes=["draw", "user", "antenna"])

    truth = evaluate(known, scheme, draws=100_000).net_rate
    runs = [
        evaluate(replace(known, channel=site(n, rows)), scheme, seed=n, draws=1000)
        for n in range(seeds)
    ]
    return np.array([(r.net_rate - truth) / r.stderr for r in runs])


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize("scheme", ["RZF-FP(0)", "ZF-FP(1)"])
def test_intervals_cover_the_model_that_made_the_data(scheme, pool):
    misses = coverage(scheme, 400, pool, seeds=60)
    print(f"coverage {(abs(misses) <= 1.96).mean():.3f}")
    assert (abs(misses) <= 1.96).mean() >= 0.85 and misses.std() > 0.5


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
        ("a.mat", lambda p: savemat(p, {"H": {"a": DATA}}), {}, "MATLAB struct"),
        ("a.csv", lambda p: p.write_text("1,2"), {}, "is not a .npy"),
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
    with pytest.raises(ValueError, match=f"the limit is {files.MAX_ENTRIES:,} entries"):
        Measured(tmp_path / "a.h5", axes=POOL)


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
