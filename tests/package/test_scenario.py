import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from common import system
from scipy.io import loadmat, savemat

from tddlib import Scenario, Scheme, evaluate
from tddlib.scenario import coherence_time


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"training": 7}, "training = 7 is less than users = 8"),
        ({"training": 0}, "training = 0 is less than users = 8"),
        ({"training": 29}, "coherence = 30 leaves no data symbols"),
        ({"training": None, "coherence": 9}, "must be at least 10"),
        ({"forward_snr_db": float("nan")}, "forward_snr_db = nan: must be finite"),
        ({"reverse_snr_db": [0] * 7 + [np.inf]}, r"reverse_snr_db\[7\] = inf"),
        ({"forward_snr_db": [1, 2]}, "forward_snr_db has 2 values but users = 8"),
        ({"users": None, "forward_snr_db": [1, 2], "weights": [1]}, "weights has 1 values but"),
        ({"users": None}, "users is missing"),
        ({"antennas": 8.5}, "antennas = 8.5: must be a whole number"),
        ({"antennas": True}, "must be a number"),
        ({"antennas": 10**400}, "between 1 and 4,096"),
        ({"users": 257, "training": None}, "between 1 and 256"),
        ({"forward_snr_db": "10"}, "must be a number"),
        ({"forward_snr_db": np.zeros((8, 2))}, r"shape \(8, 2\): must be a number, a row or"),
        ({"forward_snr_db": np.ma.masked_equal(np.arange(8), 3)}, r"forward_snr_db\[3\] = None"),
        ({"forward_snr_db": np.ones(8, dtype=complex)}, "must be a number"),
        ({"antennas": np.array([[8, 16]])}, "antennas = .*must be a number"),
        ({"antennas": np.True_}, "must be a number"),
        ({"channel": np.eye(8)}, "must be a Scattering, a Correlated"),
        ({"weights": -1}, "weights = -1: must be between"),
        ({"weights": 0}, "at least one weight"),
    ],
)
def test_impossible_systems_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        system(**changes)


@pytest.mark.parametrize(
    ("scenario", "scheme", "options", "message"),
    [
        (system(antennas=4), "ZF-FP(0)", {}, "users = 8 exceeds antennas = 4"),
        (system(), "SVH-FP(21)", {}, "no data symbols.*21 forward pilots"),
        (system(), "Mod-SVG-FP(1)", {}, r"did you mean 'Mod-SVH-FP\(1\)'"),
        (system(), "ZF-FP(-1)", {}, "unknown scheme"),
        (system(), "???", {}, "expected Scheme-0"),
        (system(), len, {}, r"Scheme\(precoder=f\)"),
        (system(), "ZF-UB", {"draws": 1}, "draws = 1"),
        (system(), "ZF-UB", {"draws": 10**8}, "10,000,000"),
        (system(), "ZF-UB", {"seed": -1}, "seed = -1"),
        (system(), "ZF-UB", {"rtol": 0}, "rtol = 0"),
        (system(), Scheme.named("ZF-Sch-UB", users_served=9), {}, "at most 8"),
        (system(antennas=4096, users=64, training=64, coherence=99), "Mod-SVH-UB", {}, "limit"),
    ],
)
def test_impossible_requests_are_named(scenario, scheme, options, message):
    with pytest.raises(ValueError, match=message):
        evaluate(scenario, scheme, **options)


def test_lists_set_the_number_of_users():
    s = Scenario(antennas=4.0, coherence=30, forward_snr_db=np.array([0, 10]), reverse_snr_db=0)
    assert (s.users, s.antennas, s.forward_snr.tolist()) == (2, 4, [1, 10])
    assert hash(s) == hash(replace(s, forward_snr_db=[0, 10]))


def test_names_ignore_case_and_options_are_checked():
    assert Scheme.named(" zf-sch-fp( 03 ) ") == Scheme.named("ZF-Sch-FP(3)")
    assert Scheme.named("Scheme-2").told and not Scheme.named("ZF-Sch-FP(1)").told
    with pytest.raises(ValueError, match="did you mean 'iterations'"):
        Scheme.named("SVH-UB", iteration=5)


def test_coherence_time_is_where_jakes_correlation_is_high():
    from scipy.special import j0

    doppler = 30 * 2e9 / 299_792_458
    assert j0(2 * np.pi * doppler * coherence_time(30, 2e9)) ** 2 == pytest.approx(0.5, abs=0.01)


def test_values_from_loadmat_and_pandas_mean_what_they_say(tmp_path):
    typed = {"antennas": 8, "users": 3, "coherence": 30.0, "training": np.uint8(4)}
    typed |= {"forward_snr_db": [0, 5, 10], "reverse_snr_db": -3, "weights": [[1], [2], [3]]}
    savemat(tmp_path / "a.mat", typed | {"name": "RZF", "draws": 50.0})
    loaded = loadmat(tmp_path / "a.mat")
    s = Scenario(**{key: loaded[key] for key in typed})
    assert s == Scenario(**typed | {"weights": [1, 2, 3]})
    assert s == replace(s, weights=pd.DataFrame([[1, 2, 3]]))  # not its column labels
    assert evaluate(s, loaded["name"], draws=loaded["draws"]) == evaluate(s, "RZF", draws=50)


@pytest.mark.parametrize(
    ("typed", "meant"),
    {
        "RZF": "RZF-FP(0)",
        "zf-sch": "ZF-Sch-FP(0)",
        "MRT": "MR-FP(0)",
        "MF-FP(2)": "MR-FP(2)",
        "MMSE-FP(1)": "RZF-FP(1)",
        "wmmse-ub": "SVH-UB",
    }.items(),
)
def test_the_fields_names_lead_to_the_right_family(typed, meant):
    assert Scheme.named(typed) == Scheme.named(meant)


@pytest.mark.parametrize(
    ("typed", "meant"),
    {
        "RZFF": "RZF-FP(0)",
        "MMSEE-FP(1)": "RZF-FP(1)",
        "W-MMSE": "SVH-FP(0)",
        "RZF-FP1": "RZF-FP(1)",
        "MR(2)": "MR-FP(2)",
        "ZFUB": "ZF-UB",
        "bst": "best",
    }.items(),
)
def test_a_hint_keeps_the_family_and_the_ending(typed, meant):
    with pytest.raises(ValueError, match=re.escape(f"did you mean {meant!r}")):
        Scheme.named(typed)
