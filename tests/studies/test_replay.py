"""The replay of Table I's method."""

import numpy as np
import pytest
from common import system

from tddlib import Scheme
from tddlib.studies.ours.replay import EVERY, OWN, small_sample_rates
from tddlib.studies.paper.closed_forms import blind, blind_gross_rate
from tddlib.studies.paper.kernel import effective_channels


def test_the_replay_tends_to_theorem4_and_the_other_pilot_is_worth_something():
    s, rng = system(10, users=2, antennas=2), np.random.default_rng(0)
    pool = effective_channels(s, Scheme(blind), 0, 20_000)
    every, own = (small_sample_rates(pool, 2, hears, 2000, 6, rng).mean() for hears in (EVERY, OWN))
    assert every == pytest.approx(blind_gross_rate(2, 10, 2), rel=0.04)
    assert own < 0.9 * every
