"""The engine's numbers come from `tddlib.maths`, so a user can rebuild its schemes from there."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from common import system, unequal
from one_block import gaussian

from tddlib import Rayleigh, Scheme, evaluate, maths
from tddlib.maths import svh, zero_forcing
from tddlib.result import difference

MOVING = replace(system(), doppler=0.005)
REDUCED = replace(system(), antennas=12, channel=Rayleigh(reduced=True))


def theorem2(s):
    return maths.optimal_powers(s.antennas, s.forward_snr, s.error_variance, s.weights)


def scheme2(h, s):
    ranked = maths.rank_users(h, theorem2(s), s.estimate_variance)
    return maths.zf_precoder(h, theorem2(s), ranked[..., :2])


WRAPPED = {
    "ZF-UB": lambda h, s: maths.zf_precoder(h),
    "ZF-Sch-UB [users_served=2]": lambda h, s: maths.zf_precoder(
        h, 1, maths.rank_users(h)[..., :2]
    ),
    "Scheme-1-UB": lambda h, s: maths.zf_precoder(h, theorem2(s)),
    "Scheme-2-UB [users_served=2]": scheme2,
    "SVH-UB": lambda h, s: maths.svh_precoder(h, s.forward_snr, s.weights),
    "MR-UB": lambda h, s: maths.mr_precoder(h),
    "RZF-UB": lambda h, s: maths.rzf_precoder(h, s.forward_snr, s.error_variance),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_a_precoder_wrapped_from_maths_has_the_built_in_rate(name):
    built_in = Scheme.named(name)
    own = evaluate(unequal(), Scheme(WRAPPED[name], upper_bound=True), draws=300)
    theirs = evaluate(unequal(), built_in, draws=300)
    if built_in.precoder.replicas > 1:  # it meets more errors for each estimate
        gap, stderr = difference(own, theirs)
        assert abs(gap) < 4 * stderr < 0.04 * own.net_rate
    else:
        assert own.user_rates == pytest.approx(theirs.user_rates, rel=1e-9)


def test_mod_svh_wrapped_from_maths_has_the_built_in_rate():
    s, rng = replace(system(20, users=4, antennas=4), reverse_snr_db=0), np.random.default_rng(0)

    def mod_svh(h, s):
        errors = np.sqrt(s.error_variance)[:, None] * gaussian(rng, len(h), 50, *h.shape[1:])
        return maths.mod_svh_precoder(h[:, None] + errors, s.forward_snr, s.weights)

    own = evaluate(s, Scheme(mod_svh, upper_bound=True), draws=1000)
    same, rival = (difference(own, evaluate(s, n, draws=1000)) for n in ("Mod-SVH-UB", "SVH-UB"))
    assert abs(same[0]) < 4 * same[1]
    assert rival[0] > 4 * rival[1]  # so these draws can tell the two precoders apart


def spoil(monkeypatch, function, change):
    """Pass a function's result through `change`, under every name that tddlib has for it."""
    for name, module in list(sys.modules.items()):
        if name.startswith("tddlib"):
            for key in [key for key, value in vars(module).items() if value is function]:
                monkeypatch.setattr(module, key, lambda *a, **k: change(function(*a, **k)))


def halved(values):
    return values / 2


def tilted(values):
    return values * np.linspace(1, 0.1, values.shape[-1])


def second_tilted(pair):
    return pair[0], tilted(pair[1])


@pytest.mark.parametrize(
    ("function", "change", "scenario", "name"),
    [
        pytest.param(maths.mmse_estimate, tilted, system(), "ZF", id="3"),
        pytest.param(maths.mmse_estimate, halved, MOVING, "RZF", id="3, moving users"),
        pytest.param(maths.mmse_estimate, halved, REDUCED, "RZF", id="3, reduced draws"),
        pytest.param(maths.zf_precoder, tilted, system(), "ZF", id="4"),
        pytest.param(zero_forcing.chi_by_count, tilted, system(), "ZF-Sch", id="8"),
        pytest.param(maths.zf_rate, np.flipud, unequal(), "Scheme-2", id="12"),
        pytest.param(maths.optimal_powers, tilted, unequal(), "Scheme-1", id="14"),
        pytest.param(maths.equal_users_rate, tilted, system(), "ZF-Sch", id="20"),
        pytest.param(maths.net_rate, halved, system(), "ZF", id="21"),
        pytest.param(svh.multipliers, lambda m: (m[0], m[1] / 2 + 1), system(), "SVH", id="23, 24"),
        pytest.param(svh.linear_system, second_tilted, system(), "SVH", id="25"),
        pytest.param(svh.linear_system, second_tilted, system(), "Mod-SVH [samples=3]", id="27"),
        pytest.param(maths.effective_noise, halved, system(), "ZF", id="29, noise"),
        pytest.param(maths.plug_in_rate, halved, system(), "ZF-FP(1)", id="29"),
        pytest.param(maths.held_out_rate, halved, system(), "ZF-FP(1)", id="29, held out"),
        pytest.param(maths.known_gain_rate, halved, system(), "ZF-UB", id="31"),
        pytest.param(maths.effective_channel, halved, system(), "ZF-UB", id="28"),
        pytest.param(maths.rank_users, lambda r: r[..., ::-1], system(), "ZF-Sch", id="selection"),
    ],
)
def test_a_spoilt_equation_spoils_the_result(function, change, scenario, name, monkeypatch):
    def numbers():
        return evaluate(scenario, name, draws=100).net_rate

    sound = numbers()
    assert numbers() == sound
    spoil(monkeypatch, function, change)
    assert numbers() != pytest.approx(sound, rel=1e-3)


@pytest.mark.parametrize(
    ("part", "change", "public"),
    [
        (zero_forcing.chi_by_count, halved, maths.chi),
        (svh.multipliers, lambda m: (m[0], m[1] / 2 + 1), lambda h: maths.svh_step(h, h.T, 10)),
        (svh.linear_system, second_tilted, lambda h: maths.svh_step(h, h.T, 10)),
    ],
)
def test_the_public_functions_rest_on_the_same_parts(part, change, public, monkeypatch):
    h = gaussian(np.random.default_rng(0), 3, 4)
    sound = public(h)
    spoil(monkeypatch, part, change)
    assert not np.allclose(public(h), sound)
