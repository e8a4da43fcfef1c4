"""Correlated and Rician channels."""

from dataclasses import replace

import numpy as np
import pytest
from common import BOOK, evaluate_all, seeded, system, unequal
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import j0

from tddlib import (
    Correlated,
    Measured,
    Scattering,
    Scheme,
    draws,
    evaluate,
    maths,
)
from tddlib.extensions.correlated import scattering
from tddlib.extensions.steady.correlated import CorrelatedBlocks
from tddlib.plumbing import streams
from tddlib.precoders.classic import regularised_zf
from tddlib.scenario import fading_of
from tddlib.studies.paper.kernel import effective_channels, kernel_rates
from tddlib.studies.paper.symbol_level import simulate_link

ANGLES = [-45, -10, 20, 50]
NAMES = ["Scheme-2", "ZF-Sch-FP(1)", "MR", "RZF-FP(2)", "SVH-UB", "Mod-SVH-FP(1)", "Steady-Sch"]


def models():
    rng = np.random.default_rng(0)
    root = streams.rayleigh(rng, 4, 3, 8) / np.sqrt(6)
    covariance, mean = root.conj().mT @ root, streams.rayleigh(rng, 4, 8)
    covariance *= 4 / np.trace(covariance, axis1=1, axis2=2)[:, None, None]
    mean *= 2 / np.linalg.norm(mean, axis=1, keepdims=True)
    rays = np.exp(1j * np.pi * np.arange(8) * rng.uniform(-1, 1, (2, 4000, 1)))  # far from Gaussian
    return {
        "scattering": Scattering(ANGLES, 10),
        "rician": Scattering(ANGLES, [5, 10, 10, 20], rician_factor=[0, 1, 3, 10]),
        "correlated": Correlated(covariance, mean),
        "measured": Measured(
            (rays * streams.rayleigh(rng, 2, 4000, 1)).sum(0), axes=["position", "antenna"]
        ),
    }


MODELS = models()


def test_local_scattering_has_its_reference_values():
    row = system(users=1, channel=Scattering(30, 10)).channel_covariance[0, 0]
    assert row[:3] == pytest.approx([1, 0.016754 + 0.895734j, -0.644204 + 0.004232j], abs=1e-6)


@pytest.mark.parametrize("array", scattering.ARRAYS)
def test_scattering_from_all_round_gives_a_bessel_function(array):
    places = scattering.positions(array, 40)
    distance = np.linalg.norm(places[:, :, None] - places[:, None], axis=0)
    assert distance[0, 1] == pytest.approx(0.5, rel=0.002)
    assert np.allclose(scattering.covariance(places, 1, 7, 0), j0(2 * np.pi * distance), atol=1e-8)


def test_the_cylinder_matches_random_rays():
    rng, places = np.random.default_rng(0), scattering.positions("cylinder", 120)
    assert np.unique(places[2]).tolist() == [0, 2, 4]
    az, el = np.radians([70 + 10 * rng.normal(size=40_000), 5 * rng.normal(size=40_000)])
    towards = np.column_stack([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])
    rays = np.exp(2j * np.pi * towards @ places)
    s = system(
        users=1, antennas=120, channel=Scattering(70, 10, array="cylinder", elevation_spread_deg=5)
    )
    assert abs(s.channel_covariance[0] - rays.conj().T @ rays / len(rays)).max() < 0.025


@seeded
@given(
    st.floats(-90, 90), st.floats(0, 60), st.floats(0, 100), st.integers(1, 12), st.floats(-30, 40)
)
def test_estimate_and_error_share_the_unit_power(angle, spread, factor, antennas, snr):
    s = system(snr, users=1, antennas=antennas, channel=Scattering(angle, spread, factor))
    assert s.estimate_variance + s.error_variance == pytest.approx(1)
    r, noise = s.channel_covariance[0], np.eye(antennas) / (8 * s.reverse_snr[0])
    assert np.allclose(s.error_covariance[0], r - r @ np.linalg.solve(r + noise, r), atol=1e-9)
    sight = np.exp(1j * np.pi * np.arange(antennas) * np.sin(np.radians(angle)))
    assert np.allclose(s.channel_mean, np.sqrt(factor / (1 + factor)) * sight)


def test_steady_repairs_the_hardening_that_correlation_takes():
    assert evaluate(BOOK, "Steady-FP(0)", draws=500).gross_rate >= 29.5


@pytest.mark.parametrize("antennas", [3, 12])
def test_the_identity_is_the_papers_model(antennas):
    s = unequal(antennas=antennas)
    general = evaluate_all(replace(s, channel=Correlated(np.eye(antennas))), NAMES[1:], draws=300)
    for ours, papers in zip(general, evaluate_all(s, NAMES[1:], draws=300), strict=True):
        assert ours.net_rate == pytest.approx(papers.net_rate, abs=0.3 * papers.stderr), ours.scheme


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_symbols_confirm_each_model(model):
    s = system(15, users=4, channel=MODELS[model])
    for name in ("MR", "RZF", "Steady-Sch"):
        link, r = simulate_link(s, Scheme.named(name), 0, 3000), evaluate(s, name, draws=3000)
        error = 4 * np.hypot(link.stderr, r.stderr)
        assert r.net_rate + r.selection_charge == pytest.approx(link.net_rate, abs=error), name


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_every_family_runs_below_its_bound_whatever_the_batch(model, monkeypatch):
    s = unequal(channel=MODELS[model], training=None, coherence=16)
    results = evaluate_all(s, [*NAMES, "best"], draws=60)
    top = evaluate(s, Scheme.named("C-UB-Opt", starts=2), draws=20)
    assert all(0 < r.net_rate < top.net_rate + 4 * (top.stderr + r.stderr) for r in results)
    monkeypatch.setattr(streams, "BATCH_ENTRIES", 500)
    assert evaluate(s, NAMES[3], draws=60).net_rate == pytest.approx(results[3].net_rate)


def test_pilots_under_a_line_of_sight_match_remark10():
    s, scheme = (
        system(10, users=4, channel=Scattering([0, 8, 16, 24], 5, 10)),
        Scheme.named("MR-FP(1)"),
    )
    samples, scored = effective_channels(s, scheme, 1, 6000)[:, 0].reshape(2, -1, 4, 4)
    kernel = kernel_rates(samples, scored, 1, np.random.default_rng(0))[1].mean()
    assert evaluate(s, scheme).gross_rate == pytest.approx(kernel, rel=0.02)


def test_replicas_are_not_turned_under_a_line_of_sight():
    s = system(10, users=2, channel=Scattering([0, 10], 5, 30))
    leak = effective_channels(s, Scheme.named("SVH-FP(1)"), 0, 200)[..., 0, 1]
    assert leak[:, 1:].mean() == pytest.approx(leak[:, 0].mean(), rel=0.2)


def test_rzf_minimises_the_mean_squared_error_under_the_errors_covariance():
    s = system(users=4, channel=MODELS["scattering"])
    s = replace(s, channel=Scattering(20, 10))  # equal loads, so the textbook form applies
    h = draws.draw_estimates(s, np.random.default_rng(0))
    normal = h.conj().T @ h + s.error_covariance.sum(axis=0) + 4 / 100 * np.eye(8)
    assert np.allclose(regularised_zf(h, s), np.linalg.solve(normal, h.conj().T))


def test_sampled_errors_have_the_errors_covariance():
    s, rng = system(0, users=4, channel=MODELS["correlated"]), np.random.default_rng(0)
    true = fading_of(s).channels(rng, 20_000)
    for errors in (
        true - draws.estimate_from_pilots(s, true, rng),
        draws.draw_errors(s, rng, 20_000),
    ):
        found = np.einsum("nki,nkj->kij", errors.conj(), errors) / len(errors)
        assert abs(found - s.error_covariance).max() < 0.04 * abs(s.error_covariance).max()


@pytest.mark.parametrize(("antennas", "slack"), [(2, 1e-5), (5, 1e-5), (10, 0.01)])
@pytest.mark.parametrize("target", [0.5, 4])
@pytest.mark.slow
def test_steadys_block_matches_a_general_optimiser(antennas, slack, target):
    s = system([10, 12, 15], users=3, antennas=antennas, channel=Scattering([-30, 0, 20], 15))
    gain, noise = target * np.array([1, 1.2, 1.5]), np.array([2.5, 3, 4])
    estimate = draws.draw_estimates(s, np.random.default_rng(0), 1)
    blocks = CorrelatedBlocks(s, CorrelatedBlocks.prepare(s, estimate), gain, noise)

    def objective(a):
        a = a / np.linalg.norm(a)
        g = np.sqrt(s.forward_snr)[:, None] * estimate[0] @ a
        leak = s.forward_snr * np.einsum("ia,kij,ja->k", a.conj(), s.error_covariance, a).real
        return maths.held_out_rate(
            np.diag(g), (abs(g) ** 2).sum(1) + leak, gain + 0j, noise
        ).sum() * np.log(2)

    start = np.random.default_rng(1).normal(size=6 * antennas)
    best = -minimize(lambda x: -objective(x.view(complex).reshape(antennas, 3)), start).fun
    everyone = np.ones((1, 3), dtype=bool)
    ours = objective(blocks.precoders(estimate, everyone)[0])
    assert ours == pytest.approx(blocks.solve(everyone).value[0], abs=1e-5)
    assert ours == pytest.approx(best, abs=slack)


@pytest.mark.parametrize("snr", [-60, 20, 70])
@pytest.mark.parametrize("channel", [Scattering(0, 0), Scattering(ANGLES, 0, 1e6)])
@pytest.mark.filterwarnings("ignore:zero forcing cannot separate")
def test_degenerate_channels_give_finite_results(snr, channel):
    for r in evaluate_all(system(snr, users=4, channel=channel), NAMES, draws=60):
        assert np.isfinite([r.net_rate, r.stderr, *r.user_rates]).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Correlated(np.triu(np.ones((8, 8)))), "not Hermitian"),
        (
            lambda: Correlated([np.eye(8), np.eye(8) - np.ones((8, 8))]),
            r"covariance\[1\] is not positive",
        ),
        (lambda: Correlated(np.eye(4)), "4 × 4 but antennas = 8"),
        (lambda: Correlated(np.ones((8, 3, 8))), r"expected \(M, M\), \(K, M, M\) or"),
        (lambda: Correlated([np.eye(8)] * 3), "3 users but users = 8"),
        (lambda: Correlated(np.eye(8), mean=np.ones(7)), "mean has shape"),
        (lambda: Correlated(np.nan * np.eye(8)), "NaN"),
        (lambda: Correlated(0 * np.eye(8)), "no power"),
        (lambda: Scattering([0, 10]), "2 values but there are 8 users"),
        (lambda: Scattering(0, -1), "spread_deg = -1"),
        (lambda: Scattering(0, array="cylinder"), "whole rings of 40"),
    ],
)
def test_bad_models_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        system(channel=make())


def test_a_covariance_that_holds_path_loss_gets_a_warning():
    with pytest.warns(UserWarning, match="shifted by -60.0 dB"):
        Correlated(1e-6 * np.eye(4))


def narrow_covariance():
    return Scattering(20, 5).covariance(8)[0]


@pytest.mark.parametrize("decimals", [4, 5])
def test_a_rounded_covariance_gives_the_exact_ones_rate(decimals):
    with pytest.warns(UserWarning, match="rounded"):
        rounded = Correlated(narrow_covariance().round(decimals))
    got, want = (
        evaluate(system(users=2, channel=channel), "RZF", draws=500).net_rate
        for channel in (rounded, Correlated(narrow_covariance()))
    )
    assert got == pytest.approx(want, rel=0.01)


def test_a_last_digit_may_break_the_symmetry_in_either_order_of_axes():
    stack = np.array([narrow_covariance(), *[np.eye(8)] * 7])
    stack[0, 0, 1] += 1e-4
    with pytest.warns(UserWarning, match="rounded"):
        assert Correlated(np.moveaxis(stack, 0, -1)) == Correlated(stack)


def test_a_coarsely_rounded_covariance_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match="not positive semidefinite.*rounded, give more digits"):
        Correlated(narrow_covariance().round(1))
