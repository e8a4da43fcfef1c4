"""The page on FDD and dirty paper coding, against the engine and against closed forms."""

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from common import ROOT, system
from one_block import gaussian

from tddlib import Scenario, evaluate, maths

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def page():
    notebook = nbformat.read(ROOT / "notebooks/25_open_questions.ipynb", 4)
    parameters, *cells = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    names = {}
    exec(parameters, names)
    names |= {"antennas": 24, "reverse_snr_db": [0], "dirty_paper_snr_db": [15], "seed": 3}
    with plt.rc_context():
        exec("\n".join(cells), names)
    return names


def row(table, **wanted):
    (found,) = table[(table[list(wanted)] == list(wanted.values())).all(axis=1)].itertuples()
    return found


def agree(ours, result):
    return abs(ours.net_rate - result.net_rate) < 4 * np.hypot(ours.stderr, result.stderr)


@pytest.mark.parametrize(("antennas", "coherence"), [(8, 30), (24, 200)])
def test_tdd_is_the_engines(page, antennas, coherence):
    sizes = {"antennas": antennas, "users": 8, "coherence": coherence}
    result = evaluate(Scenario(**sizes, forward_snr_db=10, reverse_snr_db=0), "ZF-Sch", draws=4000)
    assert agree(row(page["duplexes"], duplex="TDD", **sizes), result)


@pytest.mark.parametrize("duplex", ["FDD free", "FDD paid"])
def test_fdd_is_what_its_pilots_give(page, duplex):
    ours = row(page["duplexes"], duplex=duplex, antennas=24, coherence=30)
    m, length, rng = ours.antennas_used, ours.training, np.random.default_rng(0)
    channel = gaussian(rng, 20_000, 8, m)
    sent = np.sqrt(10 / m) * np.fft.fft(np.eye(length))[:m]  # each symbol has the whole power
    heard = channel @ sent + gaussian(rng, len(channel), 8, length)
    estimate = heard @ np.linalg.solve(sent.conj().T @ sent + np.eye(length), sent.conj().T)
    beams = maths.zf_precoder(estimate, selected=maths.rank_users(estimate)[:, : ours.users_served])
    gain, power = maths.gain_and_power(maths.effective_channel(channel, beams, 10))
    mean, power = gain[beams.any(axis=1)].mean(), power[beams.any(axis=1)].mean()
    gross = ours.users_served * np.log2(1 + abs(mean) ** 2 / (1 + power - abs(mean) ** 2))
    data = 30 - 1 - length - m * (duplex == "FDD paid")
    assert ours.net_rate == pytest.approx(
        (data * gross - 8 * (ours.users_served < 8)) / 30, rel=0.02
    )


def test_zero_forcing_with_selection_is_the_engines(page):
    result = evaluate(system(15, antennas=8, users=8, training=8), "ZF-Sch", draws=8000)
    assert agree(row(page["dirty"], scheme="ZF-Sch"), result)


def test_with_no_interference_left_the_modulo_loses_only_the_shaping(page):
    # With one user of 8 antennas and noise well above the swings, the miss is nearly Gaussian.
    settings = "adding", 1, 3.0, 0.0, page["scored"]
    ideal, modulo = (page[name](*settings)(page["scored"]) for name in ("ideal", "modulo"))
    assert ideal - modulo == pytest.approx(np.log2(np.pi * np.e / 6), abs=0.04)


def test_the_modulo_removes_the_interference_that_the_estimate_foresees(page):
    settings = "adding", 6, 100.0, 0.01, page["scored"]
    ideal, modulo = (page[name](*settings)(page["scored"]) for name in ("ideal", "modulo"))
    assert (ideal - modulo) / 6 == pytest.approx(np.log2(np.pi * np.e / 6), abs=0.08)
