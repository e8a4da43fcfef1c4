"""The store must save time, and never serve a wrong number."""

import sys
import types
from dataclasses import replace

import numpy as np
import pytest
from common import system

from tddlib import Measured, Scattering, Scheme, evaluate, sweep
from tddlib.engine.scoring import Score
from tddlib.precoders import svh
from tddlib.running import store
from tddlib.streams import rayleigh

LOAD = 0.1


@pytest.fixture
def computed(tmp_path, monkeypatch):
    """Opens a store in an empty project. The list gains an entry for each rate computed."""
    (tmp_path / "Snakefile").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    monkeypatch.delenv(store.FRESH, raising=False)
    monkeypatch.setitem(store._state, "memory", None)
    store.open_store()
    calls, result = [], Score.result
    monkeypatch.setattr(Score, "result", lambda *a: calls.append(a) or result(*a))
    return calls


def entries(folder):
    return list((folder / store.FOLDER).rglob("output.pkl"))


def test_only_a_new_point_is_computed(computed):
    first = sweep(system(), ["ZF-UB", "SVH-FP(1)"], forward_snr_db=[0, 10], draws=20)
    assert len(computed) == 4
    second = sweep(system(), ["ZF-UB", "SVH-FP(1)"], forward_snr_db=[0, 10, 20], draws=20)
    assert len(computed) == 6 and second.head(4).equals(first)


def test_the_key_covers_every_input(computed, monkeypatch):
    s, scheme = system(users=2), Scheme.named("Mod-SVH-UB")
    sites = [
        Measured(rayleigh(np.random.default_rng(n), 20, 8), axes=["position", "antenna"])
        for n in (0, 1)
    ]
    channels = [*sites, Scattering(0, 10), Scattering(0, 10 + 1e-12)]
    inputs = [(replace(s, channel=channel), scheme, 0, 10) for channel in [None, *channels]]
    inputs += [(s, scheme, 1, 10), (s, scheme, 0, 11), (replace(s, weights=[1, 2]), scheme, 0, 10)]
    inputs += [
        (s, replace(scheme, **change), 0, 10)
        for change in ({"power": "beam"}, {"precoder": svh.Svh(49)})
    ]
    keys = [store.key(*each) for each in inputs]
    monkeypatch.setattr(np, "__version__", "0")
    store._versions.cache_clear()
    keys.append(store.key(*inputs[0]))
    store._versions.cache_clear()
    assert None not in keys and len(set(keys)) == len(keys)


def test_edited_or_patched_maths_bypasses_the_store(computed, monkeypatch, tmp_path):
    usual = evaluate(system(), "SVH-UB", draws=20)
    with monkeypatch.context() as patch:
        patch.setattr(svh, "MAX_ITERATIONS", 2)
        assert evaluate(system(), "SVH-UB", draws=20).net_rate < usual.net_rate
    assert store.key(1) and svh.__file__ in map(str, store.maths_files())
    monkeypatch.setitem(store._state, "digest", "of the source as it was at import")
    assert store.key(1) is None


def test_own_functions_are_kept_only_if_asked_and_by_all_that_they_reach(computed, monkeypatch):
    helper = types.ModuleType("helper")
    helper.scale = 1.0

    def make(gain):
        def mine(h, s):
            load = LOAD * gain * helper.scale * np.eye(s.users)
            return h.conj().mT @ np.linalg.inv(h @ h.conj().mT + load)

        return mine

    def rate(gain=1, cache=True):
        return evaluate(
            system(), Scheme(make(gain), upper_bound=True, cache=cache), draws=20
        ).net_rate

    assert rate(cache=False) == rate(cache=False) and len(computed) == 2
    assert rate() == rate() and len(computed) == 3
    rates = {rate(), rate(gain=2)}
    helper.scale = 3.0
    rates.add(rate())
    monkeypatch.setattr(sys.modules[__name__], "LOAD", 0.5)
    assert len(rates | {rate()}) == 4


def test_a_function_that_holds_an_unknown_object_is_always_computed(computed):
    rng = np.random.default_rng(0)
    for function in (lambda h, s: rayleigh(rng, *h.shape), lambda h, s: np.load("beams.npy")):
        assert store.key(Scheme(function, cache=True)) is None


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b[:-60] + b"\1" * 8 + b[-52:]]
)
def test_a_damaged_entry_is_computed_again(computed, tmp_path, damage):
    first = evaluate(system(), "ZF-UB", draws=100)
    (entry,) = entries(tmp_path)
    entry.write_bytes(damage(entry.read_bytes()))
    assert evaluate(system(), "ZF-UB", draws=100) == first and len(computed) == 2
    assert evaluate(system(), "ZF-UB", draws=100) == first and len(computed) == 2


def test_a_kept_result_repeats_its_warning(computed):
    for _ in range(2):
        with pytest.warns(UserWarning, match="not reached"):
            evaluate(system(), "ZF-UB", rtol=1e-5, draws=50)
    assert len(computed) == 1


def test_the_store_is_bounded(computed, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 50_000)
    for n in range(20):
        store.save(str(n), np.zeros(1000))
    assert 0 < sum(entry.stat().st_size for entry in entries(tmp_path)) <= 50_000


@pytest.mark.parametrize("variable", [store.FRESH, "PYTEST_CURRENT_TEST"])
def test_tests_and_a_true_rebuild_always_compute(computed, monkeypatch, variable):
    evaluate(system(), "ZF-UB", draws=20)
    monkeypatch.setenv(variable, "1")
    store.open_store()
    evaluate(system(), "ZF-UB", draws=20)
    assert len(computed) == 2


def test_a_plain_evaluate_writes_nothing(tmp_path, monkeypatch):
    (tmp_path / "Snakefile").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    evaluate(system(), "ZF-UB", draws=20)
    assert [path.name for path in tmp_path.iterdir()] == ["Snakefile"]
