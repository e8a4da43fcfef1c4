"""Stored channels that could mislead, and sound ones that must pass in silence."""

import itertools
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from common import system
from stored import AXES, KINDS, model, stored, trials

from tddlib import Measured, Scattering, difference, evaluate
from tddlib.plumbing.streams import rayleigh
from tddlib.scenario import fading_of

RNG = np.random.default_rng
POOL = ["position", "antenna"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_intervals_do_not_overclaim(kind):
    miss, _, warned = trials(kind, 8, 0, 400 if kind in ("independent", "pool") else 60, 30)
    assert (miss < 1.96).mean() >= 0.9 and 0.5 < miss.std() < 1.7 and warned.mean() < 0.1


@pytest.mark.filterwarnings("ignore:.*little to learn from")
@pytest.mark.parametrize("kind", KINDS[1:4])
@pytest.mark.parametrize("antennas", [8, 32])
def test_rows_that_are_alike_are_counted_and_too_few_are_named(kind, antennas):
    known = model(kind, antennas, -10)
    data, axes = stored(kind, known, 0, 10)
    with pytest.warns(UserWarning, match="too few"):
        site = Measured(data, axes=axes)
    r = evaluate(replace(known, channel=site), "RZF", draws=1000)
    assert 6 <= site.independent <= 20 and r.net_rate < evaluate(known, "RZF").net_rate + r.stderr


def test_no_drop_is_both_learnt_and_scored_in_either_order_of_axes():
    known = model("drops × subcarriers", 8, 0)
    data, axes = stored("drops × subcarriers", known, 0, 50)
    site = Measured(data, axes=axes)
    assert site == Measured(data.swapaxes(0, 1), axes=axes)
    assert not set(site._learnt.start // 64) & set(site._scored.start // 64)


@pytest.mark.slow
def test_a_differences_error_is_its_scatter_over_data_sets():
    known, found = model("independent", 8, 0), []
    for seed in range(40):
        s = replace(known, channel=Measured(stored("independent", known, seed, 200)[0], axes=AXES))
        pair = [evaluate(s, name, seed=seed, draws=2000) for name in ("RZF-UB", "ZF-UB")]
        found.append([*difference(*pair), np.hypot(pair[0].stderr, pair[1].stderr)])
    gaps, paired, unpaired = np.transpose(found)
    assert gaps.std() == pytest.approx(paired.mean(), rel=0.35) and (paired < 0.6 * unpaired).all()


def test_a_shuffled_track_is_found_in_a_pool():
    data, _ = stored("shuffled series", model("pool", 32, 0), 0, 10)
    with pytest.warns(UserWarning, match="too few"):
        Measured(data[:, 0], axes=POOL, scale="common")


def test_sound_data_stays_quiet():
    channels = [None, Scattering([-40, 0, 35], 5), Scattering([-40, 10, 35], 15, rician_factor=3)]
    for n, (antennas, rows, channel) in enumerate(itertools.product((4, 32), (20, 1500), channels)):
        data = fading_of(system(antennas=antennas, users=3, channel=channel)).channels(RNG(n), rows)
        with warnings.catch_warnings(action="error"):
            site = Measured(data * [[1], [0.1], [0.01]], axes=AXES)
        assert site.independent == rows and site.gains_db == pytest.approx([0, -20, -40], abs=2)


def spoilt(index, factor=1.0, offset=0.0):
    data = rayleigh(RNG(0), 40, 64, 5, 8)
    data[index] = data[index] * factor + offset
    return data


@pytest.mark.parametrize(
    ("data", "finding"),
    [
        (
            spoilt(np.s_[:, [0, 1, 2, 32]], 0.01),
            "subcarrier .axis 1. at 0–2, 32 is 40 dB weaker.*left out",
        ),
        (spoilt(np.s_[:, 16:], 0.1), "subcarrier .axis 1. at 16–63 is 20 dB weaker.*left out"),
        (spoilt(np.s_[:, 7], 0), "subcarrier .axis 1. at 7 holds only zeros"),
        (spoilt(np.s_[:, 32], 1, 10), "at 32 is 20 dB stronger.*left out"),
        (spoilt(np.s_[3], 0.3), "time .axis 0. at 3 is 1. dB weaker.*kept"),
        (spoilt(np.s_[:, :, 4], 0.01), "user .axis 2. at 4 is 40 dB weaker.*kept"),
        (spoilt(np.s_[..., 6], 0.03), "antenna .axis 3. at 6 is 3. dB weaker.*kept"),
        (spoilt(np.s_[..., 6], 0), "antenna .axis 3. at 6 holds only zeros"),
        (spoilt(np.s_[:], 1, 1), "common offset holds (4|5).%"),
        (spoilt(np.s_[:], 1, 2 * rayleigh(RNG(1), 8)), "common offset"),
        (spoilt(np.s_[:, :, 2], 0.01, rayleigh(RNG(1), 8)), "user 2 hardly vary"),
        (
            spoilt(np.s_[:], 0.01, rayleigh(RNG(1), 5, 8)) * rayleigh(RNG(2), 40, 64, 5, 1),
            "hardly vary",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_channel_is_named_with_its_index_and_level(data, finding):
    with pytest.warns(UserWarning, match=finding) as said:
        site = Measured(data, axes=["time", "subcarrier", "user", "antenna"])
    assert all(str(w.message).removeprefix("an array: ") in site.summary for w in said)


def test_empty_subcarriers_leave_no_trace_unless_they_are_kept():
    data, axes = spoilt(np.s_[:, :6], 0.01), ["draw", *AXES]
    with pytest.warns(UserWarning):
        sites = [Measured(data, axes=axes, keep_all=keep) for keep in (False, True)]
    assert sites[0] == Measured(data[:, 6:], axes=axes) != sites[1]


@pytest.mark.parametrize("loss_db", [np.zeros(4000), 20 * np.sin(np.arange(4000) / 400)])
def test_a_pool_keeps_its_fading_where_path_loss_is_absent_or_smooth(loss_db):
    s = system(users=2, training=2)
    with warnings.catch_warnings(action="error"):
        site = Measured(rayleigh(RNG(0), 4000, 8) * 10 ** (loss_db[:, None] / 20), axes=POOL)
    assert evaluate(replace(s, channel=site), "ZF").net_rate == pytest.approx(
        evaluate(s, "ZF").net_rate, rel=0.03
    )


def test_many_rows_at_each_position_tell_fading_from_path_loss_and_copies_do_not():
    loss, axes = 10 ** RNG(0).uniform(-2, 0, (60, 1, 1)), ["position", "draw", "antenna"]
    assert not Measured(loss * rayleigh(RNG(1), 60, 40, 8), axes=axes).findings
    with pytest.warns(UserWarning, match="removed the fading"):
        Measured(
            loss * (rayleigh(RNG(1), 60, 1, 8) + 0.05 * rayleigh(RNG(2), 60, 40, 8)), axes=axes
        )


def test_stored_path_loss_and_radians_get_a_message():
    with pytest.warns(UserWarning, match="stored mean power is -100"):
        Measured(1e-5 * rayleigh(RNG(0), 400, 2, 8), axes=AXES, scale="none")
    with pytest.warns(UserWarning, match="angle_deg.*radians"):
        Scattering(np.radians([-45, 20]))
    with warnings.catch_warnings(action="error"):
        Scattering([-2, 0.5, 3], 0.5)


@pytest.mark.parametrize(("rows", "reverse_snr_db"), [(40, -10), (400, 0)])
def test_too_little_to_learn_from_is_said_with_its_size(rows, reverse_snr_db, recwarn):
    known = model("independent", 32, reverse_snr_db)
    data, axes = stored("independent", known, 0, rows)
    rate = evaluate(replace(known, channel=Measured(data, axes=axes)), "RZF", draws=1000).net_rate
    loss = 100 * (1 - rate / evaluate(known, "RZF").net_rate)
    said = re.findall(r"some (\d+)% lower", " ".join(str(w.message) for w in recwarn))
    assert [*map(int, said)] == ([pytest.approx(loss, rel=0.4)] if rows == 40 else [])


def lines_of_sight(*shape, antennas=32, first=0):
    sines = np.sin(RNG(0).uniform(-np.pi / 2, np.pi / 2, (*shape, 1)))
    return np.exp(1j * np.pi * (first + np.arange(antennas)) * sines)


def test_independent_lines_of_sight_give_their_own_rate():
    h = lines_of_sight(1500, 4, antennas=16)
    power = abs(h @ h.conj().mT) ** 2 / (16 * 4)
    want = np.log2(1 + 4 / (1 + power.sum(axis=-1) - 4)).sum(axis=1).mean()
    site = Measured(h, axes=["position", *POOL])
    s = system(0, antennas=16, users=4, reverse_snr_db=80, channel=site)
    r = evaluate(s, "MR-UB", draws=2000)
    assert site.independent == 6000 and r.gross_rate == pytest.approx(want, rel=0.02)


@pytest.mark.parametrize("first", [0, 1, -15.5])  # where the array's phase is zero
@pytest.mark.parametrize("scatter", [0, 0.3])
@pytest.mark.parametrize("users", [None, 1, 2, 6])
def test_lines_of_sight_that_are_near_by_chance_are_independent(first, scatter, users):
    h = lines_of_sight(600, users or 1, first=first)
    h += scatter * rayleigh(RNG(1), *h.shape)
    site = Measured(h, axes=AXES if users else ["position", *POOL])
    assert site.independent == 600 and not site.findings


def test_shuffled_lines_of_sight_that_are_truly_alike_are_still_found():
    steps = np.linspace(0, 1, 1000)[:, None, None]
    together = np.exp(1j * np.pi * np.arange(32) * (steps * [[0.3], [-0.2], [0.4]] + 0.1))
    track = together[:, 0] * np.exp(200j * steps[:, 0])  # the carrier's phase turns on the way
    copies = lines_of_sight(20).repeat(50, axis=0) + 0.03 * rayleigh(RNG(1), 1000, 32)
    for data, axes in ((together, AXES), (track, POOL), (copies, POOL)):
        with pytest.warns(UserWarning, match="too few"):
            Measured(RNG(2).permutation(data), axes=axes)
