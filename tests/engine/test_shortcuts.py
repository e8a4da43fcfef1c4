"""A shortcut is taken only where every part allows it, and then changes no rate."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from common import system

from tddlib import Correlated, Scattering, Scenario, Scheme, evaluate
from tddlib.extensions.power.beam import Beam
from tddlib.fading import IidFading
from tddlib.precoders.estimators import Estimator
from tddlib.precoders.ranking import Selection
from tddlib.precoders.zero_forcing import ZeroForcing
from tddlib.registry import downlink_for
from tddlib.result import difference
from tddlib.scenario import papers_model, user_classes
from tddlib.schemes import CONVENTIONS, FAMILIES, check
from tddlib.shortcuts import Shortcut

MODELS = [
    {},
    {"channel": Scattering(20, 25)},
    {"channel": Scattering(-10, 20, rician_factor=1)},
    {"channel": Correlated(0.5 ** abs(np.arange(6) - np.arange(6)[:, None]))},
    {"doppler": 0.004},
    {"calibration_deg": 8, "delay": 2},
]


def runs(family, power):
    try:
        check(downlink_for(system(users=3)), Scheme.named(family, power=power))
    except ValueError:
        return False
    return True


PAIRS = [(family, power) for family in FAMILIES for power in CONVENTIONS if runs(family, power)]


@pytest.mark.filterwarnings("ignore:.*a few blocks take most of the power")
@pytest.mark.parametrize("pilots", [0, 1])
@pytest.mark.parametrize(("family", "power"), PAIRS)
def test_a_millionth_of_a_decibel_between_equal_users_changes_no_rate(family, power, pilots):
    seed = PAIRS.index((family, power))
    rng = np.random.default_rng([seed, pilots])
    snr, model = rng.uniform(5, 35), MODELS[rng.integers(len(MODELS))]
    equal = system(snr, antennas=6, users=3, reverse_snr_db=snr - rng.uniform(0, 10), **model)
    nearly = replace(equal, forward_snr_db=snr + 1e-6 * np.arange(3))
    scheme = Scheme.named(f"{family}-FP({pilots})", power=power)
    if FAMILIES[family].takes_count and "Steady" not in family:
        scheme = replace(scheme, users_served=2)
    draws = 300 if "SVH" in family else 1200
    first, second = (evaluate(s, scheme, seed=seed, draws=draws) for s in (equal, nearly))
    assert abs(first.net_rate - second.net_rate) < 3 * np.hypot(first.stderr, second.stderr)


@pytest.mark.parametrize("power", ["max-min", "equal"])
@pytest.mark.parametrize("seed", [0, 1])
def test_equal_users_with_drawn_powers_have_a_receiver_each(power, seed):
    equal = system(30, users=3, training=3, reverse_snr_db=30)
    nearly = replace(equal, forward_snr_db=[30, 30.000001, 30.000002])
    scheme = Scheme.named("ZF", power=power)
    gap, _ = difference(*(evaluate(s, scheme, seed=seed, draws=2000) for s in (equal, nearly)))
    assert abs(gap) < 1e-3


@pytest.mark.parametrize("shortcut", Shortcut)
def test_a_subclass_of_any_step_inherits_no_shortcut(shortcut):
    def derived(kind):
        return type("Mine", (kind,), {})()

    assert ZeroForcing().may_take(shortcut)
    assert not derived(ZeroForcing).may_take(shortcut)
    for step, kind in {"estimator": Estimator, "selection": Selection, "power": Beam}.items():
        assert not ZeroForcing(**{step: derived(kind)}).may_take(shortcut)


def test_a_subclass_of_a_fading_inherits_no_symmetry():
    mine = type("Mine", (IidFading,), {})
    assert IidFading.white and IidFading.circular and not mine.white and not mine.circular


def test_only_the_papers_own_settings_make_its_model():
    @dataclass(frozen=True, kw_only=True)
    class Mine(Scenario):
        pass

    assert papers_model(system(delay=3, doppler=[0] * 8))
    assert not any(papers_model(system(antennas=6, **model)) for model in MODELS[1:])
    mine = Mine(**vars(system()))
    assert not papers_model(mine) and len(set(user_classes(mine))) == 8
