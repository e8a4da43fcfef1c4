"""Several cells, against closed forms, published code's values, and a link with shared pilots."""

from dataclasses import replace

import numpy as np
import pytest
import symbols
from common import system
from scipy.optimize import minimize

from tddlib import Network, Scattering, Scheme, evaluate, plot_sweep, sweep
from tddlib.extensions.correlated import scattering
from tddlib.extensions.networks import downlink, drops
from tddlib.extensions.networks.network import stations
from tddlib.extensions.power.max_min import balance
from tddlib.precoders.classic import regularised_zf
from tddlib.tables import over_drops

F = np.array([[[10, -2], [7, 2], [4, -5], [0, -3]], [[0, 11], [-4, 8], [1, 5], [-6, 2]]])
ANGLES = [[[-45, 15], [-10, -35], [20, 45], [50, -5]], [[-20, 40], [30, 5], [-50, -25], [5, -55]]]
TWO = Network(antennas=16, coherence=200, training=4, forward_snr_db=F, reverse_snr_db=F - 10)
SCATTERED = replace(TWO, angle_deg=ANGLES, pilot_group=[0, 1], training=8)


def gross(network, names, power="beam", **options):
    return sweep(
        network, [Scheme.named(n, power=power) for n in names], **options
    ).gross_rate.tolist()


@pytest.mark.parametrize(
    ("network", "power", "rates"),  # `beam`: from the code of Massive MIMO Networks
    [
        (TWO, "beam", (10.40, 12.40, 12.98)),
        (TWO, "equal", (9.97, 12.47, 13.21)),
        (SCATTERED, "beam", (17.71, 18.72, 19.48)),
        (SCATTERED, "equal", (13.21, 20.47, 22.04)),
    ],
)
def test_reference_rates(network, power, rates):
    assert gross(network, ["MR", "ZF", "M-MMSE"], power) == pytest.approx(rates, rel=0.01)


def mr_sinr(antennas, kept=1.0):
    """MR with equal mean powers on TWO; `kept` is r²."""
    down, up = 10 ** (F / 10), 4 * 10 ** (F / 10 - 1)
    coherent = kept * antennas * down * up / (1 + up.sum(axis=0)) / 4
    own = np.einsum("lkl->lk", coherent)
    return (own / (1 + down.sum(axis=2) + coherent.sum(axis=2) - own)).ravel()


def test_mr_matches_its_closed_form_and_saturates_at_the_contamination_limit():
    limit, found = np.log2(1 + mr_sinr(1e12)).sum(), []
    for antennas in (16, 256, 4096):
        r = evaluate(replace(TWO, antennas=antennas), Scheme.named("MR", power="equal"))
        assert np.divide(r.user_rates, 195 / 200) == pytest.approx(
            np.log2(1 + mr_sinr(antennas)), rel=0.03
        )
        found.append(r.gross_rate)
    assert 0.85 * limit < found[2] < limit and found[2] - found[1] < found[1] - found[0]


def test_ageing_matches_the_closed_form():
    from scipy.special import j0

    r = evaluate(replace(TWO, coherence=30, doppler=0.01), Scheme.named("MR", power="equal"))
    kept = j0(0.02 * np.pi * (2.5 + np.arange(1, 26))) ** 2
    assert r.symbol_rates == pytest.approx(
        [np.log2(1 + mr_sinr(16, k)).sum() for k in kept], rel=0.015
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "served", "doppler"),
    [
        ("ZF-Sch", 2, 0),
        pytest.param("ZF-FP(1)", 4, 0, marks=pytest.mark.slow),
        pytest.param("ZF-FP(1)", 4, 0.02, marks=pytest.mark.slow),
    ],
)
def test_against_symbols_with_shared_pilots(name, served, doppler):
    network = replace(
        TWO, antennas=6, coherence=9, forward_snr_db=F + 10, reverse_snr_db=F, doppler=doppler
    )
    r = evaluate(
        network, Scheme.named(name, **{"users_served": 2} if served == 2 else {}), draws=20_000
    )
    link = symbols.net_rate(
        F + 10, F, 6, 9, doppler, served, r.forward_pilots, 8000 if doppler else 40_000
    )
    assert r.net_rate + r.selection_charge == pytest.approx(link, rel=0.03)


@pytest.mark.parametrize("angles", [None, ANGLES])
@pytest.mark.parametrize("name", ["RZF", "M-MMSE", "Scheme-2", "ZF-FP(2)", "MR-UB"])
def test_cells_that_cannot_hear_each_other_are_scenarios(name, angles):
    apart = np.where(np.eye(2)[:, None], F[0, :, :1], -300)
    same = None if angles is None else np.broadcast_to(np.array(angles)[0, :, :1], F.shape)
    network = replace(TWO, forward_snr_db=apart, reverse_snr_db=apart - 10, angle_deg=same)
    alone = system(F[0, :, 0], antennas=16, users=4, coherence=200, training=4)
    alone = replace(alone, channel=angles and Scattering(same[0, :, 0]))
    two, one = (evaluate(s, name, draws=3000) for s in (network, alone))
    assert abs(two.net_rate - 2 * one.net_rate) < 4 * np.hypot(two.stderr, 2 * one.stderr)
    assert np.allclose(stations(network)[1].error_covariance, alone.error_covariance)
    assert np.allclose(stations(network)[1].channel_covariance, alone.channel_covariance)
    links = {"forward_snr_db": apart[:1, :, :1], "reverse_snr_db": apart[:1, :, :1] - 10}
    lone = replace(network, **links, angle_deg=angles and same[:1, :, :1], pilot_group=None)
    assert evaluate(lone, name, draws=3000) == one


@pytest.mark.parametrize("spread", [0, 0.5, 10, 90])
def test_the_far_lags_match_the_integral(spread):
    angle, spread = np.radians([-170, 30, 88]), np.radians(np.full(3, spread))
    places = scattering.positions("line", 200)
    rows = [scattering.covariance(places, a, spread[0], 0)[0] for a in angle]
    assert np.allclose(scattering.line_lags(200, angle, spread), rows, atol=1e-9)


@pytest.mark.parametrize("power", ["block", "beam", "average", "equal", "max-min"])
def test_a_users_function_gets_its_own_cell(power):
    mine = Scheme(regularised_zf, power=power)
    ours, built_in = sweep(SCATTERED, [mine, Scheme.named("RZF", power=power)], draws=200).net_rate
    assert ours == pytest.approx(built_in) and ours > 10


def test_schemes_in_one_pass_equal_schemes_alone_whatever_the_passes(monkeypatch):
    names = ["MR-FP(1)", "Scheme-1", "ZF-Sch", "M-MMSE-UB"]
    together = sweep(SCATTERED, names, draws=900).net_rate.tolist()
    assert together == pytest.approx([evaluate(SCATTERED, n, draws=900).net_rate for n in names])
    monkeypatch.setattr(downlink, "PASS_ENTRIES", 1)
    assert together == pytest.approx(
        sweep(SCATTERED, names, draws=900).net_rate.tolist(), rel=0.002
    )


@pytest.mark.slow
def test_error_bars_cover():
    truth = evaluate(SCATTERED, "ZF", draws=60_000).net_rate
    runs = [evaluate(SCATTERED, "ZF", draws=400, seed=n) for n in range(1, 101)]
    misses = np.array([(r.net_rate - truth) / r.stderr for r in runs])
    assert (abs(misses) < 1.96).mean() >= 0.88 and misses.std() > 0.7


def test_max_min_matches_a_general_optimiser_and_evens_the_rates():
    rng = np.random.default_rng(0)
    signal = rng.uniform(1, 50, 6)
    heard = rng.uniform(0, 2, (6, 6)) + np.diag(signal)

    def sinr(p):
        return p * signal / (1 + heard @ p - p * signal)

    def slack(x):
        return [*sinr(x[1:]) - x[0], *1 - x[1:].reshape(2, 3).sum(axis=1), *x[1:]]

    best = minimize(lambda x: -x[0], np.full(7, 0.1), constraints={"type": "ineq", "fun": slack})
    assert sinr(balance(signal, heard, 2)) == pytest.approx(best.x[0], rel=1e-4)
    for s in (SCATTERED, system([0, 10, 20], users=3)):
        fair, even = (
            evaluate(s, Scheme.named("RZF", power=p)).user_rates for p in ("max-min", "beam")
        )
        assert max(fair) < 1.04 * min(fair) and min(fair) > 1.2 * min(even)


@pytest.mark.parametrize("channel", [None, Scattering([-30, 0, 20, 50], 10, rician_factor=1)])
def test_max_min_evens_the_rates_of_users_at_different_speeds(channel):
    moving = system(users=4, antennas=16, doppler=[0, 0.002, 0.01, 0.03], channel=channel)
    for s in (moving, replace(TWO, coherence=30, doppler=[moving.doppler] * 2)):
        fair = evaluate(s, Scheme.named("MR", power="max-min"), draws=4000).user_rates
        assert max(fair) < 1.06 * min(fair)


def test_one_drop_has_no_error():
    assert np.isnan([drops.mean_over([2.0])[1], drops.weakest([[1.0, 2.0]])[1]]).all()


def test_training_is_chosen_by_net_rate():
    network = replace(TWO, training=None, coherence=60)
    every = sweep(network, "ZF", training=range(4, 30), draws=2000).net_rate
    assert evaluate(network, "ZF", draws=2000).net_rate > 0.998 * every.max() > every[0]
    assert evaluate(replace(TWO, coherence=30), "best", draws=300).net_rate > 0


def test_a_grid_is_a_link_budget():
    lone = Network.grid(cells=1, users=200, coherence=400, shadowing_db=0)
    near, far = (30 + 93.99 - 35.3 - 37.6 * np.log10(m) for m in (35, 125 * 2**0.5))
    assert far < lone.forward_snr_db.min() < far + 2 and near - 4 < lone.forward_snr_db.max() < near
    grid = Network.grid(reuse=2)
    assert np.allclose(grid.forward_snr_db - grid.reverse_snr_db, 10)
    assert (grid.forward_snr_db.argmax(axis=2) == np.arange(16)[:, None]).all()
    assert grid.pilot_group[:8] == (0, 1, 0, 1, 1, 0, 1, 0)
    assert grid == Network.grid(reuse=2) != Network.grid(reuse=2, seed=1)


def test_reuse_and_drops_can_be_swept_and_the_error_counts_the_drops():
    small = {"cells": 4, "users": 2, "antennas": 8, "training": 8}
    table = sweep(Network.grid(**small), "MR", reuse=[1, 4], drop=range(3), draws=200, workers=2)
    alone = evaluate(Network.grid(**small, reuse=4, seed=2), "MR", draws=200)
    assert table.net_rate.iloc[-1] == pytest.approx(alone.net_rate)
    means = over_drops(table)
    assert means.stderr[0] == pytest.approx(table.net_rate[:3].std() / 3**0.5)
    assert plot_sweep(table).lines[0].get_ydata().tolist() == means.net_rate.tolist()
    edited = replace(grid := Network.grid(**small), forward_snr_db=grid.forward_snr_db - 3)
    with pytest.raises(ValueError, match="needs a grid, .* with its links as they were drawn"):
        sweep(edited, "MR", drop=[1])


SQUARE = Network.grid(cells=4, users=4).forward_snr_db


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: replace(TWO, forward_snr_db=F.transpose(1, 0, 2)),
            r"expected \(L, K, L\), in the order",
        ),
        (lambda: replace(TWO, reverse_snr_db=F[:, :3]), r"expected \(2, 4, 2\)"),
        (lambda: replace(TWO, forward_snr_db=SQUARE.mT, reverse_snr_db=SQUARE), "another order"),
        (lambda: replace(TWO, reverse_snr_db=F * np.nan), "must be finite"),
        (lambda: replace(TWO, pilot_group=[0, 1]), "2 pilot groups need 8"),
        (lambda: replace(TWO, pilot_group=[0]), "there are 2 cells"),
        (lambda: replace(TWO, doppler=100), "in Hz times"),
        (lambda: replace(TWO, weights=[1, 2, 3, 4]), r"\(L, K\) = \(2, 4\)"),
        (lambda: Network.grid(cells=9, reuse=2), "does not tile"),
        (lambda: Network.grid(cells=7), "square grid"),
        (lambda: Network.grid(bandwidth_mhz=20e6), "bandwidth_mhz"),
        (lambda: Network.grid(cels=4), "did you mean 'cells'"),
        (lambda: Network.grid(cells=64, users=20, antennas=256), "the limit on L·K·M²"),
        (lambda: evaluate(TWO, "Steady"), "cannot run on a network"),
        (lambda: evaluate(TWO, Scheme.named("ZF-Sch", power="max-min")), "in every block"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
