"""A run that needs more draws solves no precoder twice, and gives what a fresh run would."""

from dataclasses import replace

import numpy as np
import pytest
from common import system, unequal

from tddlib import Measured, Network, Rayleigh, Scheme, evaluate
from tddlib.engine.cases import Case
from tddlib.engine.dispatch import evaluate_cases
from tddlib.engine.sampling import Precision
from tddlib.link import solved
from tddlib.maths import svh_solver
from tddlib.precoders import svh

STORED = np.random.default_rng(0).normal(size=(4000, 4, 4, 2)) @ [1, 1j] / 2**0.5
SMALL = system(antennas=4, users=4)
CASES = [
    (SMALL, "Mod-SVH-FP(1) [samples=3]"),
    (replace(SMALL, calibration_deg=5), "SVH-UB"),
    (unequal(doppler=0.003), "RZF-FP(1) [power=max-min]"),
    (unequal(channel=Rayleigh(reduced=True)), "Scheme-2 [users_served=2, estimator=LS]"),
    (replace(SMALL, channel=Measured(STORED, axes=["draw", "user", "antenna"])), "RZF"),
    (Network.grid(cells=4, users=2, antennas=4, training=2), "RZF-UB [power=equal]"),
]


def carried_on(s, scheme, share):
    """From about 50 draws."""
    divisor = 40 if "SVH" in str(scheme) else 100
    precision = Precision(share / divisor**0.5, divisor)
    return evaluate_cases([Case(s, scheme, precision=precision)])[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("room", [solved.MOST_BYTES, 30_000], ids=["all kept", "out of room"])
@pytest.mark.parametrize(("s", "name"), CASES)
def test_carrying_on_gives_the_digits_of_a_fresh_run(monkeypatch, s, name, room):
    monkeypatch.setattr(solved, "MOST_BYTES", room)
    found = carried_on(s, name, 0.008)
    fresh = evaluate(s, name, draws=found.draws)
    assert found.draws > 50
    assert (found.net_rate, found.stderr) == pytest.approx((fresh.net_rate, fresh.stderr))


def test_blocks_that_do_not_converge_are_counted_once(monkeypatch):
    monkeypatch.setattr(svh_solver, "MAX_ITERATIONS", 12)
    found = carried_on(SMALL, "SVH-UB", 0.008)
    assert 0 < found.unconverged == evaluate(SMALL, "SVH-UB", draws=found.draws).unconverged


def test_a_tables_rows_solve_each_channel_once(monkeypatch):
    seen = []

    def climb(rows, *others):
        seen.extend(rows[:, 0, 0, 0])
        return svh_solver.climb(rows, *others)

    monkeypatch.setattr(svh, "climb", climb)
    rows = ["SVH-FP(1)", "SVH-FP(2)", "SVH-UB"]
    found = evaluate_cases([Case(SMALL, name, precision=Precision(0.003, 20)) for name in rows])
    assert len({r.draws for r in found}) > 1 and min(r.draws for r in found) > 50
    assert len(seen) == len(set(seen))


def test_rtol_calls_a_users_function_once_for_each_block():
    seen = []

    def conjugate(h_hat, scenario):
        seen.extend(h_hat[:, 0, 0])
        return h_hat.conj().mT

    s = system(antennas=512, users=16, training=16)
    first = evaluate(s, Scheme(conjugate, upper_bound=True))
    probed = len(seen) - first.draws
    seen.clear()
    r = evaluate(s, Scheme(conjugate, upper_bound=True), rtol=0.8 * first.stderr / first.net_rate)
    assert len(seen) - probed == r.draws > first.draws
