"""The power conventions, against textbook formulas."""

import numpy as np
import pytest
from common import BOOK, system, unequal

from tddlib import (
    Scenario,
    Scheme,
    evaluate,
)
from tddlib.studies.paper.symbol_level import simulate_link

# The other system on which the code of Massive MIMO Networks was run.
BOOK_IID = Scenario(
    antennas=16,
    coherence=200,
    training=4,
    forward_snr_db=[10, 7, 4, 0],
    reverse_snr_db=[0, -3, -6, -10],
)


@pytest.mark.parametrize(("s", "mr", "zf"), [(BOOK_IID, 5.878, 7.338), (BOOK, 18.77, 23.53)])
def test_beam_power_matches_the_textbooks_code(s, mr, zf):
    ours = [evaluate(s, Scheme.named(n, power="beam"), draws=8000).gross_rate for n in ("MR", "ZF")]
    assert ours == pytest.approx([mr, zf], rel=0.01)


@pytest.mark.parametrize("name", ["ZF", "MR"])
def test_average_power_matches_the_textbook_formulas_and_its_error_bar_holds(name):
    s, gamma = system(antennas=16, users=4), 80 / 81
    sinr = {"ZF": 12 * 100 * gamma / (4 * (1 + 100 / 81)), "MR": 16 * 100 * gamma / (4 * 101)}[name]
    exact, scheme = 4 * np.log2(1 + sinr) * 21 / 30, Scheme.named(name, power="average")
    assert evaluate(s, scheme).net_rate == pytest.approx(exact, rel=0.003)
    runs = [evaluate(s, scheme, seed=seed, draws=1000) for seed in range(40)]
    assert 0.6 < np.sqrt(np.mean([((r.net_rate - exact) / r.stderr) ** 2 for r in runs])) < 1.6


def test_an_infinite_mean_power_is_named():
    with pytest.raises(ValueError, match="mean power is infinite"):
        evaluate(system(), Scheme.named("ZF", power="average"))
    with pytest.warns(UserWarning, match="may be infinite"):
        evaluate(system(), Scheme(lambda h, s: np.linalg.inv(h), power="average"), draws=2000)
    assert evaluate(system(), Scheme.named("ZF-Sch", power="average"), draws=400).users_served < 8


@pytest.mark.parametrize("power", ["block", "beam", "average"])
def test_every_convention_radiates_unit_power(power):
    scheme = Scheme.named("Scheme-2", users_served=3, power=power)
    link, r = simulate_link(unequal(), scheme, 0, 3000), evaluate(unequal(), scheme)
    assert link.radiated == pytest.approx(1, abs=0.03)
    error = 4 * np.hypot(link.stderr, r.stderr)
    assert r.net_rate + r.selection_charge == pytest.approx(link.net_rate, abs=error)
