"""Stored channels drawn from a known model, in the shapes that people have them."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from tddlib import Measured, Scattering, Scenario, evaluate
from tddlib.scenario import fading_of

AXES = ["draw", "user", "antenna"]
KINDS = ("independent", "series", "shuffled series", "drops × subcarriers", "pool")


def model(kind, antennas, reverse_snr_db):
    channel = Scattering(0, 30) if kind == "pool" else Scattering([-30, 0, 20, 40], 15)
    frame = {"users": 4, "coherence": 30, "training": 4, "forward_snr_db": 10}
    return Scenario(antennas=antennas, reverse_snr_db=reverse_snr_db, channel=channel, **frame)


def stored(kind, known, seed, worth):
    """An array and its axes, with about `worth` independent rows."""
    rng = np.random.default_rng(seed)

    def rows(count):
        return fading_of(known).channels(rng, count)

    if "series" in kind:  # neighbours have a correlation of 0.99
        series = lfilter([(1 - 0.99**2) ** 0.5], [1, -0.99], rows(100 * worth + 1000), axis=0)[
            1000:
        ]
        return rng.permutation(series) if "shuffled" in kind else series, AXES
    if kind == "drops × subcarriers":
        delays = np.exp(-2j * np.pi * np.outer(np.arange(64), 4 * np.arange(4)) / 1024) / 2
        taps = rows(4 * worth).reshape(worth, 4, 4, -1)
        return np.einsum("st,dtkm->dskm", delays, taps), ["draw", *AXES]
    if kind == "pool":
        return rows(worth)[:, 0], ["position", "antenna"]
    return rows(worth), AXES


def trials(kind, antennas, reverse_snr_db, worth, seeds):
    """For each seed: the miss in standard errors, the relative miss, and if there was a warning."""
    known = model(kind, antennas, reverse_snr_db)
    truth, found = evaluate(known, "RZF", draws=20_000).net_rate, []
    for seed in range(seeds):
        data, axes = stored(kind, known, seed, worth)
        with warnings.catch_warnings(record=True, action="always") as said:
            site = Measured(data, axes=axes)
            r = evaluate(replace(known, channel=site), "RZF", seed=seed, draws=1000)
        found.append([(r.net_rate - truth) / r.stderr, r.net_rate / truth - 1, bool(said)])
    return np.transpose(found)
