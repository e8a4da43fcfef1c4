"""The choice of the training length and of N."""

from dataclasses import replace

import numpy as np
import pytest
from common import evaluate_all, system, unequal

from tddlib import Scheme, evaluate
from tddlib.draws import estimate_batches
from tddlib.engine import search
from tddlib.engine.best import contenders
from tddlib.plumbing import streams
from tddlib.registry import downlink_for


@pytest.mark.parametrize(
    ("s", "name"),
    [
        (system(0, antennas=16, users=4, training=None, coherence=20), "ZF-Sch-FP(0)"),
        (unequal(training=None, coherence=20), "Scheme-2"),
        (system(0, antennas=4, users=3, training=None, coherence=20), "ZF-Sch-FP(1)"),
    ],
)
def test_search_finds_the_best_of_every_pair(s, name):
    def rate(training, served):
        scheme = Scheme.named(name, users_served=served)
        return evaluate(replace(s, training=training), scheme, draws=2000)

    pairs = [(t, n) for t in range(s.users, 12) for n in range(1, s.users + 1)]
    best = max((rate(*pair) for pair in pairs), key=lambda r: r.net_rate)
    assert evaluate(s, name, draws=2000).net_rate >= best.net_rate - 1.5 * best.stderr


@pytest.mark.parametrize("peak", [0, 1, 37, 999])
def test_climb_finds_a_peak(peak):
    found = search.climb(range(1000), 500, lambda n: search.Choice(-abs(n - peak), None, n, n))
    assert found.training == peak


def test_choices_never_see_the_reported_draws():
    seen = {}

    def spy(h_hat, scenario):
        seen.setdefault(scenario.training, set()).update(np.angle(h_hat[:, 0, 0]).round(9))
        return h_hat.conj().swapaxes(-1, -2)

    r = evaluate(system(training=None), Scheme(spy), draws=400)
    reported = next(estimate_batches(system(), 0, streams.Stage.REPORT, 400))
    phases = set(np.angle(reported[:, 0, 0]).round(9))
    assert len(seen) > 1 and phases <= seen.pop(r.training)
    assert not any(phases & tried for tried in seen.values())


@pytest.mark.parametrize(
    "s", [unequal(training=None, coherence=60), system(0, users=3, antennas=2)]
)
def test_dropping_losers_early_loses_nothing_beyond_noise(s):
    best = evaluate(s, "best", draws=1000)
    every = [scheme for group in contenders(downlink_for(s)) for scheme in group]
    for r in evaluate_all(replace(s, training=best.training), every, draws=1000):
        assert best.net_rate >= r.net_rate - 3 * np.hypot(r.stderr, best.stderr), r.scheme
