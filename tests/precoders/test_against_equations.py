"""What the schemes compute, against the paper's equations for one block."""

from dataclasses import replace

import numpy as np
import one_block
import pytest
from common import scenarios, seeded, system
from hypothesis import given

from tddlib import Scheme, evaluate, maths, rates
from tddlib.draws import draw_estimates
from tddlib.maths import svh_solver
from tddlib.maths.arrays import unit_power
from tddlib.maths.rates import low_snr_rate
from tddlib.plumbing.streams import rayleigh
from tddlib.precoders.zero_forcing import ZeroForcing, eta_moments


@seeded
@given(scenarios())
def test_zero_forcing_is_as_printed(s):
    rng = np.random.default_rng(0)
    estimate, powers = draw_estimates(s, rng, 70), rng.uniform(0.2, 2, s.users)
    chosen = rng.permutation(s.users)[: s.users // 2 + 1]
    every = np.tile(chosen, (70, 1))
    precoder, gain = one_block.generalised_zf(estimate[0], powers, chosen)
    assert np.allclose(maths.zf_precoder(estimate, powers, every)[0][:, chosen], precoder)
    assert maths.chi(estimate, powers, every)[0] == pytest.approx(gain)


def test_the_reported_rate_is_theorem1_and_equation20():
    s, eta = system(10), eta_moments(8, 8, 0, 20_000)
    printed = one_block.equal_users_rate(5, 10, 8 / 9, eta.mean[4, 0], eta.variance[4, 0])
    assert ZeroForcing(select=True).gross_rates(s, 0, 20_000)[4] == pytest.approx(printed)
    reported = evaluate(s, Scheme.named("ZF-Sch", users_served=5))
    assert reported.gross_rate == pytest.approx(printed, rel=0.01)


def test_equation22_is_the_limit_of_the_net_rate():
    s = replace(system(0, training=12), reverse_snr_db=-50)
    gross = ZeroForcing(select=True).gross_rates(s, 0, 1000)[2]
    printed = low_snr_rate(3, 1, 1e-5, eta_moments(8, 8, 0, 1000).mean[2, 0], 12, 30)
    assert rates.net_rate(s, gross, 0, 0) == pytest.approx(printed, rel=1e-3)


@pytest.mark.parametrize("samples", [1, 7])
def test_the_svh_step_is_as_printed(samples):
    rng, noise = np.random.default_rng(samples), 0.1
    channels, start = rayleigh(rng, samples, 3, 5), unit_power(rayleigh(rng, 1, 5, 3))
    rows = channels.swapaxes(0, 1)[None] / np.sqrt(noise)
    ours = svh_solver.iterate(rows, np.ones(3), start, 1)[0]
    assert np.allclose(ours, unit_power(one_block.mod_svh_step(channels, start[0], noise)))
    assert np.allclose(ours, maths.mod_svh_step(channels, start[0], 1 / noise))
    if samples == 1:
        assert np.allclose(ours, maths.svh_step(channels[0], start[0], 1 / noise))
