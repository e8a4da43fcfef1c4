"""A user's function with replicas: scored as SVH is, and never on a symmetry that it lacks."""

import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from common import ROOT, evaluate_all, system, unequal
from one_block import gaussian

from tddkit.store.plain import Packer
from tddlib import Measured, Network, Scattering, Scheme, difference, evaluate, maths
from tddlib.engine import cost, memory
from tddlib.link import symmetries
from tddlib.plumbing import streams
from tddlib.registry import downlink_for
from tddlib.schemes import default_draws, label

with_no_warning = pytest.mark.filterwarnings("error:.*replicas keep their phases")
ignoring_the_warning = pytest.mark.filterwarnings("ignore:.*replicas keep their phases")
SMALL = system(users=4, antennas=4, training=4)


def svh(h, s):
    return maths.svh_precoder(h, s.forward_snr, s.user_weights)


def rzf(h, s):
    return maths.rzf_precoder(h, s.forward_snr, s.error_variance)


def coherent(h, s):
    """Its interference has a fixed phase, so a shared pilot is cleaner than a turned one."""
    return np.linalg.pinv(h) @ (np.eye(s.users) * 0.85 + 0.15)


def favouring(h, s):
    return rzf(h, s) * np.r_[3, np.ones(s.users - 1)]


def rarely(h, s):
    return np.where(abs(h[:, :1, :1]) > 2.2, coherent(h, s), rzf(h, s))


def at_rare_phases(h, s):
    return np.where(abs(np.angle(h[:, :1, :1])) < 0.02, coherent(h, s), rzf(h, s))


def network(h, s):
    hidden = np.tanh(h.real @ np.random.default_rng(0).normal(size=(s.antennas, s.antennas)))
    return rzf(h + 0.1 * hidden, s)


def agree(first, second):
    return abs(first.net_rate - second.net_rate) < 3 * np.hypot(first.stderr, second.stderr)


def figures(result):
    return [result.net_rate, result.stderr, *result.user_rates]


STORED = gaussian(np.random.default_rng(0), 2000, 4)


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        *((system(), f"SVH-{ending}") for ending in ("FP(0)", "FP(1)", "FP(2)", "UB")),
        (unequal(), "SVH-FP(1)"),
        (system([20, 10, 20, 10, 10], users=5), "SVH-FP(2)"),
        (replace(SMALL, training=None, coherence=12), "SVH-FP(1)"),
        (replace(SMALL, doppler=0.004, calibration_deg=10), "SVH-FP(1)"),
        (replace(SMALL, channel=Scattering(10, 30)), "SVH-FP(1) [estimator=LS]"),
        (replace(SMALL, channel=Scattering(10, 30, rician_factor=1)), "SVH-FP(1)"),
        (replace(SMALL, channel=Measured(STORED, axes=["position", "antenna"])), "SVH-FP(1)"),
        (SMALL, "SVH-FP(1) [decoder=joint]"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*mutual information")
@with_no_warning
def test_the_same_beams_have_the_built_in_rate_and_error(scenario, name):
    built_in = Scheme.named(name)
    own = replace(built_in, precoder=svh, replicas=16, name="")
    ours, theirs = (evaluate(scenario, scheme, draws=300) for scheme in (own, built_in))
    assert figures(ours) == pytest.approx(figures(theirs), rel=1e-6)


@ignoring_the_warning
@pytest.mark.parametrize("seed", range(12))
def test_against_the_slow_way_on_random_systems(seed):
    rng = np.random.default_rng(seed)
    users = int(rng.integers(2, 5))
    snr = rng.uniform(5, 20, users if seed % 2 else None)
    models = [{}, {"doppler": 0.004}, {"channel": Scattering(20, 25)}, {"calibration_deg": 8}]
    sizes = {"users": users, "antennas": users + int(rng.integers(3)), "training": users}
    s = system(snr, **sizes, **models[rng.integers(4)])
    function = [rzf, rzf, coherent, favouring, rarely, network][seed // 2]
    slow = Scheme(function, int(rng.integers(1, 3)), power=rng.choice(["block", "beam"]).item())
    fast = evaluate(s, replace(slow, replicas=16), seed=seed, draws=800)
    assert agree(fast, evaluate(s, slow, seed=seed + 100, draws=4000))


@ignoring_the_warning
@pytest.mark.parametrize(("function", "pilots"), [(coherent, 1), (favouring, 0)])
def test_it_is_the_check_that_keeps_the_rate_right(function, pilots, monkeypatch):
    s, scheme = replace(SMALL, reverse_snr_db=20), Scheme(function, pilots, replicas=16)
    slow = evaluate(s, replace(scheme, replicas=1), draws=4000)
    assert agree(evaluate(s, scheme, draws=2000), slow)
    monkeypatch.setattr(symmetries, "SLACK", np.inf)
    assert not agree(evaluate(s, scheme, draws=2000), slow)


def noisy(h, s, rng=np.random.default_rng(0)):  # noqa: B008
    return rzf(h + 0.1 * gaussian(rng, *h.shape), s)


def one_bit(observed, s):
    return np.sign(observed.real) + 1j * np.sign(observed.imag)


def by_real_part(h, s):
    return np.argsort(h[..., 0].real)


@pytest.mark.parametrize(
    "options",
    [
        *({"precoder": f} for f in (coherent, rarely, at_rare_phases, network, noisy)),
        {"precoder": rzf, "estimator": one_bit},
        {"precoder": rzf, "selection": by_real_part, "users_served": 2},
    ],
)
@with_no_warning
def test_a_step_that_minds_the_phases_is_found(options):
    scheme = Scheme(forward_pilots=1, replicas=16, **options)
    with pytest.warns(UserWarning, match=r"replicas=16\]: turning the phase") as said:
        evaluate(SMALL, scheme, draws=600)
    assert len(said) == 1
    for unaffected in ({"forward_pilots": 0}, {"upper_bound": True}):
        evaluate(SMALL, replace(scheme, **unaffected), draws=50)


@pytest.mark.parametrize("snr", [-30, 70])
def test_a_miss_is_found_at_any_snr(snr):
    def slightly(h, s):  # at a high SNR, users hear even this
        return np.linalg.pinv(h) @ (np.eye(s.users) + (0.15 if snr < 0 else 1e-4))

    s = replace(SMALL, forward_snr_db=snr, reverse_snr_db=80)
    with pytest.warns(UserWarning, match="turning the phase"):
        evaluate(s, Scheme(slightly, 1, replicas=16), draws=200)


def test_a_miss_in_one_scored_block_is_found():
    seen = []
    evaluate(SMALL, Scheme(lambda h, s: seen.append(h) or rzf(h, s), upper_bound=True), draws=200)

    def once(h, s):
        return np.where(h[:, :1, :1] == seen[-1][150, 0, 0], -rzf(h, s), rzf(h, s))

    with pytest.warns(UserWarning, match="turning the phase"):
        evaluate(SMALL, Scheme(once, 1, replicas=16), draws=200)


def single(h, s):
    return svh(h.astype(np.complex64), s).astype(np.complex64)


def iterative(h, s):
    """RZF by Gauss-Seidel from a fixed start, so only its limit has the symmetries."""
    matrix = h @ h.conj().mT + s.users * np.diag(1 / s.forward_snr + s.error_variance)
    lower, inverse = np.linalg.inv(np.tril(matrix)), np.ones_like(matrix)
    while abs(residual := np.eye(s.users) - matrix @ inverse).max() > 1e-4:
        inverse += lower @ residual
    return h.conj().mT @ inverse


def strongest(h, s):
    return maths.rank_users(h)


@pytest.mark.parametrize(
    ("rough", "exact"),
    [
        ({"precoder": single}, {"precoder": svh}),
        ({"precoder": iterative}, {"precoder": rzf}),
        ({"precoder": rzf, "per_matrix": True}, {"precoder": rzf}),
        (
            {"precoder": rzf, "selection": strongest, "users_served": 3},
            {"precoder": rzf, "selection": "strongest", "users_served": 3},
        ),
    ],
)
@with_no_warning
def test_rounding_a_tolerance_and_an_impartial_rule_lose_no_shortcut(rough, exact):
    first, second = (
        evaluate(SMALL, Scheme(forward_pilots=1, replicas=16, **options), draws=400)
        for options in (rough, exact)
    )
    assert first.net_rate == pytest.approx(second.net_rate, abs=second.stderr / 20)


def test_drawn_powers_set_equal_users_apart():
    scheme = Scheme(rzf, power="max-min", replicas=16)
    equal = system(30, users=3, training=3, reverse_snr_db=30)
    nearly = replace(equal, forward_snr_db=[30, 30.000001, 30.000002])
    assert abs(difference(*(evaluate(s, scheme, draws=2000) for s in (equal, nearly)))[0]) < 1e-3


@ignoring_the_warning
@pytest.mark.parametrize("function", [rzf, rarely])
def test_batches_rounds_and_company_change_nothing(function, monkeypatch):
    schemes = [Scheme(function, pilots, replicas=16) for pilots in (0, 1)]
    alone = [evaluate(SMALL, scheme, draws=400) for scheme in schemes]
    assert evaluate_all(SMALL, schemes, draws=400) == alone

    with monkeypatch.context() as patch:
        patch.setattr("tddlib.precoders.custom.Custom.draws", 200)
        with pytest.warns(UserWarning, match="was not reached"):
            in_rounds = evaluate(SMALL, schemes[1], draws=400, rtol=1e-4)
    assert figures(in_rounds) == pytest.approx(figures(alone[1]), rel=1e-6)

    monkeypatch.setattr(streams, "BATCH_ENTRIES", 2**11)
    for scheme, result in zip(schemes, alone, strict=True):
        assert figures(evaluate(SMALL, scheme, draws=400)) == pytest.approx(
            figures(result), rel=1e-6
        )


@pytest.mark.slow
@ignoring_the_warning
@pytest.mark.parametrize("function", [rzf, coherent, rarely])
def test_the_error_bars_cover_a_long_run_of_the_slow_way(function):
    truth = evaluate(SMALL, Scheme(function, 1), seed=1000, draws=100_000)
    runs = [evaluate(SMALL, Scheme(function, 1, replicas=16), seed=n, draws=400) for n in range(40)]
    misses = np.array([(r.net_rate - truth.net_rate) / r.stderr for r in runs])
    assert np.sum(abs(misses) < 1.96) >= 34  # at 95%, fewer has a chance of 0.3%
    assert misses.std() > 0.3


def test_without_the_option_a_function_is_called_once_a_block():
    def blocks(**options):
        sizes = []
        scheme = Scheme(lambda h, s: sizes.append(len(h)) or rzf(h, s), 1, **options)
        evaluate(SMALL, scheme, draws=500)
        return sum(size for size in sizes if size > 67)  # the rest are the probe's

    assert blocks() == 3 * 500 + 500  # to fit, and to score
    assert blocks(replicas=16) == 3 * 500 + 2 * 500


def test_its_name_draws_cost_and_key():
    plain = Scheme(svh, 1, cache="svh-1")
    many = replace(plain, replicas=16.0)
    assert [label(plain), label(many)] == ["svh-FP(1)", "svh-FP(1) [replicas=16]"]
    for count, name in ((1, "RZF"), (16, "SVH"), (32, "Mod-SVH")):
        ours, theirs = replace(plain, replicas=count), Scheme.named(name)
        assert default_draws(ours, system()) == default_draws(theirs, system())
    link = downlink_for(system())
    assert cost.seconds(link, many, 1000, None) > 3 * cost.seconds(link, plain, 1000, None)
    keys = [Packer().pack(replace(scheme, name="mine")) for scheme in (plain, many)]
    assert keys[0] != keys[1]


def test_the_memory_estimate_covers_the_replicas():
    s = system(users=32, antennas=2048, training=32, coherence=100)
    scheme = Scheme(lambda h, s: h.conj().mT, upper_bound=True, replicas=64)
    tracemalloc.start()
    evaluate(s, scheme, draws=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.5 < peak / sum(memory.needed(downlink_for(s), scheme, 2).values()) < 1.2


def test_refusals():
    for bad in (0, 65, 1.5, True, "16", None):
        with pytest.raises(ValueError, match="replicas = "):
            Scheme(rzf, replicas=bad)
    with pytest.raises(ValueError, match="only a precoder function"):
        replace(Scheme.named("ZF"), replicas=16)
    with pytest.raises(ValueError, match="no option 'replicas'"):
        Scheme.named("SVH", replicas=16)
    with pytest.raises(ValueError, match="on a network no scheme has replicas"):
        evaluate(Network.grid(cells=4, users=2, antennas=4), Scheme(rzf, replicas=16))


@with_no_warning
def test_the_manuals_wrapper_lets_any_function_turn():
    manual = (ROOT / "docs/library.md").read_text()
    (snippet,) = re.findall(r"```python\n(def aligned.*?)```", manual, re.DOTALL)
    names = {"np": np, "f": network}
    exec(snippet, names)
    evaluate(SMALL, Scheme(names["aligned"], 1, replicas=16), draws=200)
