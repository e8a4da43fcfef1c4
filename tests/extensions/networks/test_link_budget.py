"""Sound networks are taken in silence, and slips get a warning that names them."""

from dataclasses import replace

import numpy as np
import pytest

from tddlib import Network, Scattering, Scheme, doppler_from_speed, evaluate, sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MACRO = {"cell_m": 500, "path_loss_db": 15.3, "station_dbm": 46, "user_dbm": 23, "shadowing_db": 8}
MACRO |= {"bandwidth_mhz": 10, "noise_figure_db": 9}


def small(**changes):
    return Network.grid(**{"cells": 4, "users": 3, "antennas": 16, "training": 4} | changes)


def by_hand(forward, reverse=None, **more):
    links = {"forward_snr_db": forward, "reverse_snr_db": forward if reverse is None else reverse}
    return Network(antennas=16, coherence=200, training=4, **links | more)


F = small().forward_snr_db


@pytest.mark.parametrize(
    "budget",
    [
        MACRO,
        {"station_dbm": 2, "user_dbm": 0.5},
        {"cell_m": 20, "closest_m": 2, "station_dbm": 20, "user_dbm": 10},
        {"cell_m": 1732, "path_loss_db": 15.3, "station_dbm": 46, "user_dbm": 23},
        {"path_loss_db": 61.4, "path_loss_exponent": 2.9, "bandwidth_mhz": 400, "antennas": 256},
    ],
    ids=["macro", "low power", "indoor", "rural", "millimetre wave"],
)
def test_sound_budgets_are_quiet(budget):
    assert len({small(seed=seed, **budget) for seed in range(30)}) == 30


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: small(path_loss_db=128.1), r"SNR of -7\d dB.*at 1 km, give 15.3"),
        (lambda: small(user_dbm=-60), "Hardly any user.*user_dbm"),
        (lambda: by_hand(F - 124), r"SNR of -10\d dB.*channel gains"),
        (lambda: by_hand(10 ** (F / 10 - 3), F), "forward_snr_db is below 0.*linear"),
        (lambda: by_hand(F, 10 ** (F / 10 - 12)), "reverse_snr_db is below 0.*linear"),
        (lambda: by_hand(100 - F / 10, F), "not path losses"),
    ],
)
def test_a_slip_gets_one_warning(make, message):
    with pytest.warns(UserWarning, match=message) as said:
        network = make()
    assert len(said) == 1 and network.cells == 4


@pytest.mark.parametrize("spread", [None, 1])
def test_a_very_strong_user_gains_a_bit_for_each_3_db(spread):
    def bound(level):
        network = small(reuse=4, training=12, spread_deg=spread)
        forward, reverse = network.forward_snr_db.copy(), network.reverse_snr_db.copy()
        forward[0, 0, 0], reverse[0, 0, 0] = level, level - 20
        network = replace(network, forward_snr_db=forward, reverse_snr_db=reverse)
        return evaluate(network, "M-MMSE-UB", draws=100).user_rates[0] * 200 / 187

    # With scattering, stronger pilots reach more directions, each with an error that leaks.
    assert bound(110) - bound(80) == pytest.approx(np.log2(1000), rel=0.05 if spread else 0.01)


def test_one_cell_takes_such_a_user_too():
    def strongest(level):
        network = by_hand([[[level], [9], [9]]], np.full((1, 3, 1), 90))
        return evaluate(network, "ZF-UB", draws=400).user_rates[0]

    with pytest.warns(UserWarning, match="more than a real receiver"):
        assert strongest(90) - strongest(80) > 2.5


def test_a_refusal_names_what_was_given():
    with pytest.raises(ValueError, match=r"drop 0, station_dbm = 70 gives .* closest_m = 1"):
        small(station_dbm=70, path_loss_db=10, cell_m=10, closest_m=1)
    with pytest.raises(ValueError, match="speed_kmh = 9000, with carrier_ghz = 28"):
        doppler_from_speed([3, 9000], 28, 70)


def test_no_path_is_the_limit_of_a_weak_one():
    def rates(level):
        snr = F.copy()
        snr[0, 0, 2] = level
        return sweep(by_hand(snr), ["ZF", "M-MMSE"], draws=200).net_rate.tolist()

    assert rates(-np.inf) == pytest.approx(rates(-150))


@pytest.mark.parametrize(("level", "weight"), [(-120, 0), (-np.inf, 1)])
@pytest.mark.parametrize(
    "name", ["ZF", "Scheme-2", "M-MMSE-FP(1)", "MR [power=equal]", "RZF [power=max-min]"]
)
def test_padding_changes_no_rate(name, level, weight):
    padded = np.insert(F, 1, level, axis=1)
    network = by_hand(padded, padded - 10, weights=[[1, weight, 1, 1]] * 4)
    ours, plain = (evaluate(s, name, draws=1000) for s in (network, by_hand(F, F - 10)))
    assert not np.reshape(ours.user_rates, (4, 4))[:, 1].any()
    assert abs(ours.net_rate - plain.net_rate) < 4 * np.hypot(ours.stderr, plain.stderr)


def test_speeds_may_go_cell_by_cell():
    speeds = np.arange(12).reshape(4, 3) * 10
    network = small(doppler=doppler_from_speed(speeds, 3.5, 35.7))
    assert network.doppler == doppler_from_speed(speeds.ravel(), 3.5, 35.7)
    axes = {"speed_kmh": [speeds], "carrier_ghz": [3.5], "symbol_us": [35.7]}
    assert sweep(small(), "MR", draws=50, **axes).net_rate[0] == (
        evaluate(network, "MR", draws=50).net_rate
    )
    with pytest.raises(ValueError, match=r"\(L, K\) = \(4, 3\)"):
        small(doppler=doppler_from_speed(speeds.T, 3.5, 35.7))


def test_a_spread_of_next_to_nothing_is_not_taken_for_radians():
    assert small(spread_deg=1e-4).spread_deg == 1e-4
    with pytest.warns(UserWarning, match="radians"):
        Scattering([0, 30], np.radians(10))


def test_m_mmse_has_its_sources_power_and_best_tries_it():
    network = small(coherence=30)
    plain, beam = (evaluate(network, n, draws=200) for n in ("M-MMSE", "M-MMSE [power=beam]"))
    block = evaluate(network, Scheme.named("M-MMSE", power="block"), draws=200)
    assert plain.net_rate == beam.net_rate != block.net_rate
    best = evaluate(network, "best", draws=200)
    assert best.net_rate > 0.97 * evaluate(network, "M-MMSE-FP(1)", draws=200).net_rate
    assert evaluate(network, best.scheme, draws=200) == best
