"""A user's own precoder function."""

import numpy as np
import pytest
from common import system, unequal

from tddlib import Scheme, evaluate
from tddlib.precoders.classic import regularised_zf


def test_own_function_equals_the_built_in():
    def scaled_and_destructive(h_hat, scenario):
        precoder = 1e200 * regularised_zf(h_hat, scenario)
        h_hat[:] = 0
        return precoder

    mine = evaluate(system(), Scheme(scaled_and_destructive, forward_pilots=1), draws=300)
    assert mine.net_rate == pytest.approx(evaluate(system(), "RZF-FP(1)", draws=300).net_rate)
    assert mine.scheme == "scaled_and_destructive-FP(1)"


def test_own_function_never_sees_the_true_channel():
    powers = []

    def spy(h_hat, scenario):
        powers.append((abs(h_hat) ** 2).mean())
        return h_hat.conj().swapaxes(-1, -2)

    evaluate(system(-10), Scheme(spy, upper_bound=True), draws=500)
    assert powers[-1] == pytest.approx(0.08 / 1.08, rel=0.05) and max(powers) < 0.2


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda h, s: h, r"shape \(\d+, 4, 8\): expected .* \(\.\.\., M, K\) = \(\d+, 8, 4\)"),
        (lambda h, s: np.nan * h.swapaxes(1, 2), "NaN or infinity"),
        (lambda h, s: 0 * h.swapaxes(1, 2), "all-zero"),
        (lambda h, s: None, "returned NoneType"),
        (lambda h, s: "text", "returned str"),
    ],
)
def test_bad_precoders_are_explained(function, message):
    with pytest.raises(ValueError, match=message):
        evaluate(unequal(), Scheme(function), draws=10)
