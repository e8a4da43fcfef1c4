"""Stored channels: how often their error bars hold, and the memory that they take."""

import itertools
import re
import sys
import tempfile
from pathlib import Path

from timing import alone  # before NumPy loads

# isort: split
import numpy as np

from tddlib import Measured, Scenario, evaluate

sys.path.append(str(Path(__file__).parents[1] / "tests"))


def coverage(seeds=20):
    """RZF-FP(0) on data from a known model, with `Measured`'s default arguments."""
    from stored import KINDS, trials

    for kind, size in itertools.product(KINDS, (0, 1)):
        worth = (40, 400)[size] if kind in ("independent", "pool") else (10, 100)[size]
        for antennas, snr in itertools.product((8, 32), (0, -10)):
            miss, share, warned = trials(kind, antennas, snr, worth, seeds)
            print(
                f"{kind}, worth {worth}, M = {antennas}, {snr} dB: covers "
                f"{np.mean(abs(miss) < 1.96):.0%}; covers or lies below "
                f"{np.mean(miss < 1.96):.0%}; warned {warned.mean():.0%}; mean error "
                f"{share.mean():+.1%}",
                flush=True,
            )


def _megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def _load(path, select):
    import h5py  # noqa: F401
    import scipy.io
    import scipy.special  # noqa: F401

    before = _megabytes("VmRSS")
    site = Measured(path, axes=["draw", "user", "antenna"], select=select)
    frame = {"coherence": 40, "training": 8, "forward_snr_db": 10, "reverse_snr_db": 0}
    evaluate(Scenario(antennas=64, channel=site, **frame), "ZF", progress=False)
    return _megabytes("VmHWM") - before


def memory():
    """Reading and scoring: the peak above that of the imports, over the size of what is picked."""
    import h5py
    from scipy.io import savemat

    def hdf5(path, h):
        with h5py.File(path, "w") as file:
            file["H"] = h

    writers = {"npy": np.save, "h5": hdf5, "mat": lambda path, h: savemat(path, {"H": h})}
    for rows, (ending, write) in itertools.product((12_207, 122_070), writers.items()):
        h = np.random.default_rng(0).standard_normal((rows, 8, 64, 2)).view(complex)[..., 0]
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, f"h.{ending}"), h)
            for part in (1, 10)[: 1 + (rows > 10**5 and ending != "mat")]:
                peak, seconds, _ = alone(_load, path, {"draw": range(rows // part)})
                size = h.nbytes / part / 1e6
                print(
                    f"{size:.0f} of {h.nbytes / 1e6:.0f} MB, .{ending}: {peak / size:.2f} times, "
                    f"{seconds:.1f} s"
                )
