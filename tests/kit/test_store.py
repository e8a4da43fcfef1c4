"""The store must save time, and never serve a wrong number."""

import functools
import os
import pickle
import shutil
import signal
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from common import ROOT, system

from tddkit.notebook.page import Page
from tddkit.store import entries, kept, plain
from tddlib import Measured, Network, Scattering, Scheme, evaluate, sweep
from tddlib.fading import Rayleigh
from tddlib.plumbing.streams import rayleigh, stream
from tddlib.precoders import svh
from tddlib.precoders.classic import regularised_zf
from tddlib.result import by_draw
from tddlib.schemes import resolve
from tddlib.studies.paper.symbol_level import simulate_link


@pytest.fixture
def page(tmp_path, monkeypatch):
    """In an empty project. `page.asked` gains an entry for each task sent to be computed."""
    (tmp_path / "Snakefile").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(entries.FRESH)
    page, look_up = Page({"seed": 0, "quick": False, "output_dir": None}), kept._look_up
    page.asked = []

    def noted(*arguments):
        known = look_up(*arguments)
        page.asked += [known.paths.get(n) for n in known.library]
        page.asked += [known.paths[n] for n in known.users if n in known.paths]
        return known

    monkeypatch.setattr(kept, "_look_up", noted)
    return page


def one(page, scheme, scenario=None, draws=50):
    return page.evaluate({0: (scenario or system(), scheme)}, draws)[0]


def test_only_a_new_point_is_computed(page):
    first = page.sweep(system(), ["ZF-UB", "SVH-FP(1)"], forward_snr_db=[0, 10], draws=20)
    options = {"forward_snr_db": [0, 10, 20], "draws": 20, "workers": 2}
    second = page.sweep(system(), ["ZF-UB", "SVH-FP(1)"], **options)
    assert len(page.asked) == 6 and second.head(4).equals(first)
    assert [r.net_rate for r in second.pop("result")] == second.net_rate.tolist()
    assert second.equals(sweep(system(), ["ZF-UB", "SVH-FP(1)"], **options))
    assert np.array_equal(*(by_draw(one(page, "ZF")) for _ in range(2)))


def test_evaluate_and_sweep_touch_no_store_even_after_a_page(page, tmp_path, monkeypatch):
    usual = evaluate(system(), "ZF", draws=50)
    sweep(system(), "ZF", antennas=[8], draws=50)
    assert [path.name for path in tmp_path.iterdir()] == ["Snakefile"]
    one(page, "ZF")
    monkeypatch.setattr(Rayleigh, "leak", lambda self, a: np.zeros((1, 1)))
    assert evaluate(system(), "ZF", draws=50).net_rate > usual.net_rate


def test_a_patch_reaches_the_users_function_and_no_built_in_scheme(page, monkeypatch):
    mine = Scheme(lambda h, s: np.linalg.pinv(h), cache="1")
    usual = evaluate(system(), "ZF", draws=50)
    monkeypatch.setattr(Rayleigh, "leak", lambda self, a: np.zeros((1, 1)))
    assert one(page, "ZF") == usual
    assert one(page, mine) == evaluate(system(), mine, draws=50)
    assert one(page, mine).net_rate > usual.net_rate


def test_a_labelled_result_keeps_the_probes_warning(page):
    slipped = Scheme(lambda h, s: h.mT, cache="1")
    for _ in range(2):
        with pytest.warns(UserWarning, match="conjugate is missing"):
            one(page, slipped)
    assert len(page.asked) == 1


def test_a_result_keeps_no_warning_of_a_scheme_that_shared_its_pass(page):
    s = system(antennas=5, users=4)
    with pytest.warns(UserWarning, match="a few blocks take most of the power"):
        page.sweep(s, ["ZF", Scheme.named("ZF", power="average")], draws=100)
    with warnings.catch_warnings(action="error"):
        page.sweep(s, "ZF", draws=100)
    assert len(page.asked) == 2


def test_each_runs_the_users_function_here_in_order(page):
    rng = np.random.default_rng(0)
    found = page.each(lambda _: rng.random(), [(n,) for n in range(4)], workers=2)
    assert found == np.random.default_rng(0).random(4).tolist()


def test_evaluate_explains_itself_and_takes_max_hours(page):
    for call in (((system(), "ZF"), {}), ((system(), "ZF"), {"draws": 9}), (({0: "ZF"}, 9), {})):
        with pytest.raises(ValueError, match="takes many cases"):
            page.evaluate(*call[0], **call[1])
    with pytest.raises(ValueError, match="set max_hours"):
        page.evaluate({0: (system(), "Mod-SVH")}, 1000, max_hours=1e-6)


def test_the_key_covers_every_input(page):
    s, scheme = system(users=2), Scheme.named("Mod-SVH-UB")
    data = [rayleigh(np.random.default_rng(n), 20, 8) for n in (0, 1)]
    sites = [Measured(h, axes=["position", "antenna"], scale="common") for h in data]
    channels = [None, *sites, Scattering(0, 10), Scattering(0, 10 + 1e-12)]
    inputs = [(scheme, replace(s, channel=channel), 10) for channel in channels]
    inputs += [(scheme, s, 11), (scheme, replace(s, weights=[1, 2]), 10)]
    inputs += [
        (replace(scheme, **c), s, 10) for c in ({"power": "beam"}, {"precoder": svh.Svh(49)})
    ]
    for each in inputs * 2:
        assert one(page, *each) == evaluate(each[1], each[0], draws=each[2])
    page.seed = 1
    one(page, *inputs[0])
    assert len(set(page.asked)) == len(page.asked) == len(inputs) + 1


@pytest.mark.parametrize("cache", [False, True])
def test_a_wrapper_is_never_taken_for_what_it_wraps(page, cache):
    def noisy(step):
        @functools.wraps(regularised_zf)
        def rounded(h, s):
            return regularised_zf(np.round(h / step) * step, s)

        return Scheme(rounded, cache=cache)

    assert one(page, noisy(1)).net_rate < one(page, noisy(0.01)).net_rate
    assert not page.asked


def test_a_function_is_kept_by_its_label_alone(page):
    def loaded(load, label):
        return Scheme(
            lambda h, s: h.conj().mT @ np.linalg.inv(h @ h.conj().mT + load * np.eye(8)),
            cache=label,
        )

    first = one(page, loaded(0.1, "a"))
    assert one(page, loaded(9, "a")) == first != one(page, loaded(9, "b"))
    assert len(page.asked) == 2
    with pytest.raises(ValueError, match="'c' labels two functions"):
        page.evaluate({n: (system(), loaded(n, "c")) for n in (1, 2)}, 50)


def test_a_method_of_one_object_is_one_function(page):
    class Model:
        def beams(self, h, s):
            return h.conj().mT

    def swept(*models):
        schemes = [Scheme(m.beams, forward_pilots=n, cache="1") for n, m in enumerate(models)]
        return page.sweep(system(), schemes, draws=100)

    model = Model()
    assert len(swept(model, model)) == 2
    with pytest.raises(ValueError, match="labels two functions"):
        swept(model, Model())


def test_a_kept_warning_keeps_its_built_in_category(page):
    class Mine(FutureWarning):
        pass

    def dated(h, s):
        warnings.warn("dated", Mine, stacklevel=1)
        return h.conj().mT

    for category in (Mine, FutureWarning):
        with pytest.warns(category, match="dated"):
            one(page, Scheme(dated, cache="1"))
    assert len(page.asked) == 1


@pytest.mark.slow
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_to_idle_workers_does_not_break_the_next_call(page, sent):
    kept._idle.clear()
    one(page, "MR")
    (pool,) = kept._idle
    os.kill(pool.submit(os.getpid).result()[0], sent)
    assert one(page, "ZF") == evaluate(system(), "ZF", draws=50)
    assert (kept._idle == [pool]) == (sent == signal.SIGINT)


@pytest.mark.slow
def test_an_edit_on_disk_needs_a_restart_and_then_gives_new_results_whatever_its_date(tmp_path):
    for package in ("tddlib", "tddkit"):
        shutil.copytree(ROOT / package, tmp_path / package)
    (tmp_path / "Snakefile").touch()
    code = """
import os, pathlib, sys
from tddkit.store.kept import Case, results
from tddlib import Scenario
s = Scenario(antennas=4, users=2, coherence=10, training=2, forward_snr_db=9, reverse_snr_db=0)
file = pathlib.Path("tddlib/rates.py")
for _ in range(2):
    (r,) = results([Case(s, "ZF", 0, 50)])
    print(round(r.net_rate / r.gross_rate, 3))
    then = file.stat()
    file.write_text(file.read_text().replace("system.delay", "2".ljust(12)))
    os.utime(file, ns=(then.st_atime_ns, then.st_mtime_ns))
"""
    env = os.environ | {entries.FRESH: ""}
    first, second = (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True)
        for _ in range(2)
    )
    assert first.stdout.split() == [b"0.7"] and b"restart the kernel" in first.stderr
    assert second.stdout.split() == [b"0.6", b"0.6"]


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b[: len(b) // 2],
        lambda b: b[:300] + b"1" * 8 + b[308:],
        lambda b: pickle.dumps(Bomb()),
        lambda b: plain.dumps([regularised_zf, []]),
    ],
)
def test_a_damaged_entry_is_computed_again(page, damage):
    first = one(page, "ZF-UB")
    page.asked[0].write_bytes(damage(page.asked[0].read_bytes()))
    assert one(page, "ZF-UB") == one(page, "ZF-UB") == first and len(page.asked) == 2


def test_a_study_comes_back_as_it_was_and_repeats_its_warning(page):
    task = system(users=2, channel=Scattering(0, 0)), Scheme.named("ZF"), 0, 60
    with pytest.warns(UserWarning, match="cannot separate"):
        direct = simulate_link(*task)
    for _ in range(2):
        with pytest.warns(UserWarning, match="cannot separate"):
            (found,) = page.each(simulate_link, [task])
        assert type(found) is type(direct) and np.allclose(found.sinr, direct.sinr, atol=1e-3)
    assert len(page.asked) == 1


def test_a_value_that_is_not_plain_data_is_computed_here(page):
    assert page.each(resolve, [("RZF",)]) == [Scheme.named("RZF")]
    assert page.each(stream, [(0, 1, 2)])[0].random() == stream(0, 1, 2).random()


def test_the_store_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(entries, "MAX_BYTES", 50_000)
    for n in range(20):
        entries.save(tmp_path / f"{n}.npz", plain.dumps(np.zeros(1000)))
    entries.tidy_if_due(tmp_path)
    assert 0 < sum(entry.stat().st_size for entry in tmp_path.glob("*.npz")) <= 50_000


def test_a_true_rebuild_always_computes(page, monkeypatch):
    one(page, "ZF-UB")
    monkeypatch.setenv(entries.FRESH, "1")
    one(page, "ZF-UB")
    assert len(page.asked) == 2


@pytest.mark.parametrize(
    ("step", "make"),
    [
        ("estimator", lambda n: lambda observed, s: observed + n * observed.real),
        ("selection", lambda n: lambda h, s: np.argsort(-abs(h[..., n]), axis=-1)),
    ],
)
def test_a_steps_function_is_kept_by_its_label_alone(page, step, make):
    def scheme(n, cache):
        return Scheme.named("ZF-Sch", users_served=4, cache=cache, **{step: make(n)})

    assert one(page, scheme(0, False)) != one(page, scheme(1, False)) and not page.asked
    first = one(page, scheme(0, "a"))
    assert one(page, scheme(1, "a")) == first != one(page, scheme(1, "b"))
    assert len(page.asked) == 2
    assert one(page, replace(scheme(0, "a"), users_served=3)).users_served == 3
    with pytest.raises(ValueError, match="'c' labels two functions"):
        page.evaluate({n: (system(), scheme(n, "c")) for n in (0, 1)}, 50)


def test_each_built_in_step_has_its_own_entry(page):
    names = ["RZF-Sch", "RZF-Sch [estimator=LS]", "RZF-Sch [selection=greedy]"]
    cases = [(system(), Scheme.named(name, users_served=4, name="same")) for name in names]
    changes = [{"delay": 2}, {"calibration_deg": 5}, {"calibration_db": 1}]
    cases += [(system(**change), cases[0][1]) for change in changes]
    for _ in range(2):
        assert len({one(page, scheme, s).net_rate for s, scheme in cases}) == 6
    assert len(page.asked) == 6


@pytest.mark.parametrize("kind", ["grid", "site"])
def test_a_sweep_of_a_network_is_kept_by_its_layout(page, kind):
    def network(size):
        if kind == "grid":
            return Network.grid(cells=4, users=2, antennas=8, coherence=30, cell_m=size)
        places = pd.DataFrame({"x_m": [0, size], "y_m": 0})
        return Network.site(places, places + 40, antennas=8, coherence=30, shadowing_db=4)

    def swept(size):
        return page.sweep(network(size), "MR", drop=[0, 1], draws=20).drop(columns="result")

    first, asked = swept(200), len(page.asked)
    pd.testing.assert_frame_equal(swept(200), first)
    assert len(page.asked) == asked == 2
    assert list(swept(300).net_rate) == list(
        sweep(network(300), "MR", drop=[0, 1], draws=20).net_rate
    )
    assert len(page.asked) == 4
