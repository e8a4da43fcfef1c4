import coverage_table
import numpy as np
import pytest
from common import system

from tddlib import Scheme, evaluate
from tddlib.result import difference

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "scheme", ["ZF-FP(0)", "ZF-Sch-FP(0)", Scheme.named("ZF-Sch-FP(1)", users_served=6)]
)
def test_intervals_cover_a_long_run(scheme):
    truth = evaluate(system(), scheme, seed=1000, draws=200_000).net_rate
    runs = [evaluate(system(), scheme, seed=seed, draws=500) for seed in range(200)]
    misses = np.array([(r.net_rate - truth) / r.stderr for r in runs])
    covered = (abs(misses) <= 1.96).mean()
    print(f"coverage {covered:.3f}")
    assert covered >= 0.9
    assert misses.std() > 0.5  # and not by being far too wide


@pytest.mark.parametrize("power", ["average", "equal", "max-min"])
@pytest.mark.parametrize("kind", coverage_table.SYSTEMS)
def test_error_bars_count_the_draws_behind_a_long_term_power(kind, power):
    total, users, lead = coverage_table.ratios(kind, power, "RZF", 60)
    assert [total, np.median(users), lead] == pytest.approx([1, 1, 1], abs=0.3)


def test_a_shared_design_cancels_in_a_difference():
    result = evaluate(system(users=4), "RZF [power=max-min]", draws=200)
    assert difference(result, result).stderr < 1e-6 * result.stderr


def test_difference_has_a_true_error_bar():
    def gap(seed):
        return difference(
            *(evaluate(system(), n, seed=seed, draws=200) for n in ("RZF-UB", "ZF-UB"))
        )

    gaps, stderrs = np.transpose([gap(seed) for seed in range(100)])
    assert gaps.std() == pytest.approx(stderrs.mean(), rel=0.25)


def test_difference_keeps_the_error_of_a_fit():
    fitted, plain = (evaluate(system(), name, draws=300) for name in ("RZF-FP(1)", "RZF-FP(0)"))
    assert difference(plain, plain) == pytest.approx((0, 0), abs=1e-8)
    assert difference(fitted, fitted)[1] > 1e-3


def test_rtol_draws_until_it_is_met():
    usual, precise = evaluate(system(5), "ZF-FP(0)"), evaluate(system(5), "ZF-FP(0)", rtol=0.003)
    assert usual.stderr > 0.003 * usual.net_rate
    assert precise.precision_met and precise.stderr <= 0.003 * precise.net_rate


def test_rtol_says_when_the_cap_comes_first():
    with pytest.warns(UserWarning, match="not reached at the cap of 300 draws"):
        r = evaluate(system(), "ZF-FP(0)", rtol=1e-4, draws=300)
    assert (r.draws, r.precision_met) == (300, False)
