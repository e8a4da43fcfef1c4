"""A name says what ran: it follows `replace`, and reads back as the same scheme."""

import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from common import system

from tddkit.store import plain
from tddlib import Network, Result, Scattering, Scheme, evaluate, sweep
from tddlib.precoders.classic import maximum_ratio
from tddlib.schemes import CONVENTIONS, FAMILIES, label, precoder_of, with_fixed_name


@pytest.mark.parametrize(
    ("name", "change", "expected"),
    [
        ("ZF", {"forward_pilots": 2}, "ZF-FP(2)"),
        ("ZF-FP(2)", {"upper_bound": True}, "ZF-UB"),
        ("ZF-Sch", {"forward_pilots": 1}, "ZF-Sch-FP(1)-told"),
        ("Scheme-2", {"told": False}, "Scheme-2-untold"),
        ("Scheme-0", {"power": "beam"}, "Scheme-0 [power=beam]"),
        ("M-MMSE", {"power": "block"}, "M-MMSE-FP(0) [power=block]"),
        ("MR [power=beam]", {"power": "block"}, "MR-FP(0)"),
        ("ZF-Sch [power=beam]", {"users_served": 3}, "ZF-Sch-FP(0) [power=beam, users_served=3]"),
        (
            "SVH",
            {"precoder": Scheme.named("SVH", iterations=5).precoder},
            "SVH-FP(0) [iterations=5]",
        ),
        ("ZF", {"precoder": Scheme.named("Mod-SVH").precoder}, "Mod-SVH-FP(0)"),
        ("ZF-FP(1)", {"precoder": maximum_ratio}, "maximum_ratio-FP(1)"),
        ("C-UB-Opt", {"upper_bound": False}, "C-UB-Opt-FP(0)"),
    ],
)
def test_a_made_name_follows_replace_there_and_back(name, change, expected):
    scheme = Scheme.named(name)
    for copy in (scheme, pickle.loads(pickle.dumps(scheme))):
        changed = replace(copy, **change)
        assert changed.name == expected
        assert replace(changed, **{key: getattr(scheme, key) for key in change}) == scheme


def test_a_made_name_still_follows_after_the_store():
    stored = plain.loads(plain.dumps(Scheme.named("ZF", power="block")))
    assert replace(stored, forward_pilots=1).name == "ZF-FP(1) [power=block]"


def test_a_given_name_stays():
    zf = Scheme.named("ZF")
    given = [replace(zf, name="mine"), Scheme(maximum_ratio, name="mine")]
    assert [replace(scheme, forward_pilots=2).name for scheme in given] == ["mine"] * 2
    like_ours = [Scheme.named("ZF", name=zf.name), replace(given[0], name=zf.name)]
    for scheme in (*like_ours, with_fixed_name(zf)):
        assert replace(scheme, forward_pilots=2).name == "ZF-FP(0)"


def test_options_are_named_as_they_were_given():
    scheme = Scheme.named("zf-sch", power="block", users_served=3, told=True)
    assert scheme.name == "ZF-Sch-FP(0) [power=block, users_served=3, told=True]"
    assert Scheme.named("ZF [power=beam]", power="equal").name == "ZF-FP(0) [power=equal]"


def what_runs(scheme):
    pilots_and_told = None if scheme.upper_bound else (scheme.forward_pilots, scheme.told)
    return precoder_of(scheme), scheme.users_served, pilots_and_told


@pytest.mark.parametrize("family", [*FAMILIES, "C-UB-Opt"])
def test_every_made_name_reads_back(family):
    rng, scheme = np.random.default_rng(list(family.encode())), Scheme.named(family)
    others = ["ZF-Sch", "M-MMSE", "SVH [iterations=3]", "C-UB-Opt [starts=2, samples=4]", family]
    choices = {
        "forward_pilots": [0, 1, 3],
        "upper_bound": [False, True],
        "told": [False, True],
        "power": list(CONVENTIONS),
        "users_served": [None, 2],
        "precoder": [Scheme.named(name).precoder for name in others],
    }
    for key in rng.choice(list(choices), 60).tolist():
        change = {key: choices[key][rng.integers(len(choices[key]))]}
        if not change.get("precoder", scheme.precoder).takes_count:
            change["users_served"] = None
        scheme = replace(scheme, **change)
        for name in (scheme.name, label(replace(scheme, name=""))):
            assert what_runs(Scheme.named(name)) == what_runs(scheme)
            assert Scheme.named(name).name == name


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ZF [power=beam", "options are written as"),
        ("ZF [beam]", "options are written as"),
        ("ZF [power=beam, power=equal]", "gives power twice"),
        ("ZF [iterations=5]", "no option 'iterations'"),
        ("ZF [name=mine]", "no option 'name'"),
        ("SVH [iterations=2.5]", "whole number"),
        ("ZFF [power=beam]", "did you mean 'ZF-FP"),
        ("", "unknown scheme"),
    ],
)
def test_a_bad_name_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        Scheme.named(name)


def test_a_table_ends_with_the_steps_that_ran():
    table = sweep(system(), ["RZF-UB", "M-MMSE-UB"], channel=[None, Scattering(0)], draws=4)
    assert " ".join(table.columns[-7:]) == (
        "power estimator selection delay calibration_deg calibration_db decoder"
    )
    assert table.power.tolist() == ["block", "beam"] * 2
    network = Network.grid(cells=4, users=1, antennas=2, coherence=8, training=4)
    (row,) = sweep(network, "best", draws=20).itertuples()
    assert row.power == Scheme.named(row.chosen).power


def test_a_result_saved_without_its_power_claims_none():
    result = evaluate(system(), "M-MMSE-UB", draws=4)
    assert Result.from_json(result.to_json()).power == "beam"
    older = {name: value for name, value in asdict(result).items() if name != "power"}
    assert Result.from_json(json.dumps(older)) == replace(result, power=None)
