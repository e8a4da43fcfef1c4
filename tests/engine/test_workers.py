"""Workers give the caller's numbers, or the work stays in the caller with a warning."""

import atexit
import importlib
import io
import multiprocessing
import os
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from common import system

from tddlib import Scattering, Scheme, sweep
from tddlib.engine import rehearsal
from tddlib.engine import workers as processes
from tddlib.engine.workers import Workers
from tddlib.fading import Rayleigh
from tddlib.maths import svh_solver

pytestmark = pytest.mark.slow


def rates(scheme, workers):
    scheme = Scheme(scheme) if callable(scheme) else scheme
    return sweep(system(), scheme, antennas=[8, 9], draws=50, workers=workers).net_rate.tolist()


def test_workers_give_the_same_numbers_and_warnings():
    def slipped(h_hat, scenario):  # local, as in a notebook
        return h_hat.mT

    s = system(users=2, channel=Scattering(0, 0))
    frames = []
    for workers in (1, 2):
        with pytest.warns(UserWarning) as said:
            schemes = [Scheme(slipped), "ZF", "SVH-FP(1)", "best"]
            frames.append(sweep(s, schemes, spread_deg=[0, 20], draws=100, workers=workers))
        assert any("cannot separate" in str(warning.message) for warning in said)
        assert not any("in this process" in str(warning.message) for warning in said)
    pd.testing.assert_frame_equal(*frames, check_exact=True)


def test_a_function_runs_in_workers_that_last_for_the_call(tmp_path, monkeypatch):
    def mine(h, s):
        Path(str(os.getpid())).touch()
        return np.linalg.pinv(h)

    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert rates(mine, 2) == rates(mine, 1)
    others = {int(path.name) for path in tmp_path.iterdir()} - {os.getpid()}
    assert others and not any(map(psutil.pid_exists, others))


@pytest.mark.parametrize("change", ["a module's setting", "a patch", "a constant"])
def test_what_changed_in_memory_keeps_the_work_here(change, tmp_path, monkeypatch):
    (tmp_path / "my_beams.py").write_text(
        "POWER = 0\ndef beams(h, s): return h.conj().mT * abs(h.mT) ** POWER"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "my_beams", raising=False)
    module = importlib.import_module("my_beams")
    scheme, *patch = {
        "a module's setting": (module.beams, module, "POWER", 1),
        "a patch": ("ZF", Rayleigh, "leak", lambda self, a: np.zeros((1, 1))),
        "a constant": ("SVH-UB", svh_solver, "MAX_ITERATIONS", 3),
    }[change]
    usual = rates(scheme, 1)
    monkeypatch.setattr(*patch)
    with pytest.warns(UserWarning, match="in this process.*other numbers") as said:
        assert rates(scheme, 2) == rates(scheme, 1) != usual
    assert len(said) == 1


def test_a_function_with_state_sees_the_same_calls_whatever_the_workers():
    def noisy():
        rng = np.random.default_rng(0)
        return lambda h, s: np.linalg.pinv(h + 0.1 * rng.normal(size=h.shape))

    with pytest.warns(UserWarning, match="other numbers"):
        assert rates(noisy(), 2) == rates(noisy(), 1)


@pytest.mark.parametrize("fault", ["cannot travel", "no answer", "lock", "crash"])
def test_a_function_that_a_worker_cannot_repeat_runs_here_with_the_reason(fault, monkeypatch):
    monkeypatch.setattr(rehearsal, "PATIENCE", 3 if fault == "no answer" else 60)
    home, held = os.getpid(), threading.Lock() if fault == "lock" else None

    def homebound(h, s):
        if os.getpid() != home and fault == "no answer":
            time.sleep(60)
        if os.getpid() != home and fault == "crash":
            os._exit(1)
        return h.conj().mT if os.getpid() == home else held.mT

    reason = "no answer" if fault == "no answer" else "cannot travel"
    with pytest.warns(UserWarning, match=f"in this process.*homebound.*{reason}"):
        assert rates(homebound, 2) == rates(homebound, 1)


def test_an_error_in_a_worker_keeps_its_type():
    def fails_when_large(h, s):
        return h.conj().mT * (1 / (s.antennas - 9))

    with pytest.raises(ZeroDivisionError, match="raised ZeroDivisionError"):
        rates(fails_when_large, 2)


@pytest.mark.parametrize("base", [Exception, SystemExit])
def test_an_error_that_cannot_be_pickled_is_raised_as_with_one_worker(base, capsys):
    class Odd(base):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")
            self.lock = threading.Lock()

    def fails_in_the_run(h, s):
        print(s.antennas, len(h))
        if len(h) == 50:
            raise Odd(s.antennas, "more")
        return h.conj().mT

    seen = []
    for workers in (1, 2):
        with pytest.raises((ValueError, SystemExit), match="and more") as caught:
            rates(fails_in_the_run, workers)
        original = caught.value.__cause__ or caught.value
        assert type(original) is Odd and not original.lock.locked()
        seen.append((str(caught.value), capsys.readouterr().out))
    assert seen[0] == seen[1]


def test_a_point_that_fails_only_in_a_worker_runs_here():
    home = os.getpid()

    def mine(h, s):
        return h.conj().mT / (1 / (os.getpid() == home or len(h) != 50))

    with pytest.warns(UserWarning, match="some points run in this process.*ZeroDivisionError"):
        assert rates(mine, 2) == rates(mine, 1)


def test_prints_reach_redirected_streams_once_and_in_order(tmp_path, monkeypatch, capfd):
    (tmp_path / "chatty.py").write_text(
        "import os, sys\n"
        "print('imported')\n"
        "def beams(h, s):\n"
        "    print('τ', s.antennas, len(h))\n"
        "    print('careful', end='', file=sys.stderr)\n"
        "    os.write(1, b'.')\n"
        "    return h.conj().mT\n",
        encoding="utf-8",
    )
    monkeypatch.syspath_prepend(tmp_path)
    beams, seen = importlib.import_module("chatty").beams, []
    capfd.readouterr()
    for workers in (1, 2):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            rates(beams, workers)
        seen.append((out.getvalue(), err.getvalue(), capfd.readouterr().out))
    assert seen[0] == seen[1] and "τ 9 50" in seen[1][0] and all(seen[1])


@pytest.mark.parametrize("action", ["always", "ignore", "error"])
def test_the_callers_filters_decide_on_a_warning_of_any_category(action):
    class Dated(DeprecationWarning):  # which a fresh process ignores
        def __init__(self, antennas):
            super().__init__(f"at {antennas}")
            self.antennas = antennas

    def mine(h, s):
        try:
            if len(h) == 50:
                warnings.warn(Dated(s.antennas), stacklevel=1)
        except Dated:
            return np.linalg.pinv(h)
        return h.conj().mT

    seen = []
    for workers in (1, 2):
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings(action, category=Dated, module=__name__)
            warnings.filterwarnings("always", category=Dated, module="(?!test_workers)")
            found = rates(mine, workers)
        seen.append((found, [(w.category, str(w.message), vars(w.message)) for w in caught]))
    said = [(Dated, f"at {n}", {"antennas": n}) for n in (8, 9)]
    assert seen[0] == seen[1] and seen[1][1] == (said if action == "always" else [])


def test_numpys_error_settings_hold_in_workers():
    def mine(h, s):
        np.float64(1) / (len(h) - 50)
        return h.conj().mT

    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        rates(mine, 2)


def test_workers_end_cleanly_after_success_and_are_killed_after_an_error(tmp_path):
    def sign(name):
        atexit.register((tmp_path / name).touch)

    with closing(Workers(1)) as pool:
        pool.submit(lambda: sign("success")).result(60)
    with pytest.raises(KeyError), closing(Workers(1)) as pool:
        pool.submit(lambda: sign("error")).result(60)
        pool.submit(lambda: time.sleep(60))
        raise KeyError
    assert [path.name for path in tmp_path.iterdir()] == ["success"]


def test_a_thread_left_in_a_worker_does_not_hold_the_caller(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "GRACE", 0)
    late = tmp_path / "late"
    with closing(Workers(1)) as pool:
        pool.submit(lambda: threading.Timer(60, late.touch).start()).result(60)
    assert not late.exists()


def test_accelerate_gets_one_thread(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    with closing(Workers(1)) as pool:
        assert pool.submit(lambda: os.getenv("VECLIB_MAXIMUM_THREADS")).result(60)[0] == "1"


def two_workers(_):
    return rates("RZF", 2)


@pytest.mark.filterwarnings("ignore:these run in this process")
def test_workers_can_be_asked_for_from_threads_and_from_a_pool():
    shown = warnings.showwarning, list(warnings.filters)
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(two_workers, range(2)))
    assert (warnings.showwarning, warnings.filters) == shown
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found += pool.map(two_workers, [0])
    assert found == [rates("RZF", 1)] * 3


def test_workers_end_with_a_caller_that_is_killed():
    code = (
        "from tddlib.engine.workers import Workers; import os, time; pool = Workers(2);"
        "print(pool.submit(os.getpid).result()[0], flush=True); time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as caller:
        worker = psutil.Process(int(caller.stdout.readline()))
        caller.kill()
    left = psutil.wait_procs([worker], 10)[1]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in left)


def test_a_worker_that_grows_is_not_restarted():
    def grow():  # as importing PyTorch does
        np.held = np.ones(50_000_000)
        time.sleep(1.1)  # loky looks at most once a second
        return os.getpid()

    with closing(Workers(1)) as pool:
        assert len({pool.submit(work).result(60)[0] for work in (os.getpid, grow, os.getpid)}) == 1
