"""The choice of the training length and of N."""

from dataclasses import replace

import numpy as np
import pytest
from common import evaluate_all, system, unequal

from tddlib import Network, Scenario, Scheme, evaluate
from tddlib.draws import estimate_batches
from tddlib.engine import search
from tddlib.engine.best import NOT_TRIED, contenders
from tddlib.plumbing import streams
from tddlib.registry import downlink_for
from tddlib.schemes import FAMILIES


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
@pytest.mark.slow
def test_dropping_losers_early_loses_nothing_beyond_noise(s):
    best = evaluate(s, "best", draws=1000)
    every = [scheme for group in contenders(downlink_for(s)) for scheme in group]
    for r in evaluate_all(replace(s, training=best.training), every, draws=1000):
        assert best.net_rate >= r.net_rate - 3 * np.hypot(r.stderr, best.stderr), r.scheme


def test_best_tries_every_family_that_it_does_not_exclude_by_name():
    links = map(downlink_for, [unequal(), Network.grid(cells=4, users=2, antennas=4)])
    names = {scheme.name for link in links for group in contenders(link) for scheme in group}
    tried = {name.split("-FP")[0].split(" [")[0] for name in names}
    assert tried == set(FAMILIES) - set(NOT_TRIED)
    assert set(NOT_TRIED) <= set(FAMILIES)


# One user is best here by far, but rare blocks swamp the rate of N = 1 on a short trial.
LOTTERY = Scenario(
    antennas=8,
    coherence=50,
    training=3,
    delay=0,
    calibration_deg=20,
    forward_snr_db=[27, 30.2, 32],
    reverse_snr_db=[-13.8, -12.7, -11.4],
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [6, 9])
def test_a_noisy_candidate_gets_a_second_look(seed):
    assert search.Search(LOTTERY, seed).choose(Scheme.named("Scheme-2-FP(1)"), 20_000).served == 1


def test_a_rival_that_cannot_be_ruled_out_is_named():
    limited = search.Search(LOTTERY, seed=6, max_draws=5000)
    with pytest.warns(UserWarning, match=r"chose training = 3 and N = 2 .* rule out .* N = 1 "):
        limited.choose(Scheme.named("Scheme-2-FP(1)"), 20_000)
