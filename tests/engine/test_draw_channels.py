"""`draw_channels` gives the law that `evaluate` scores, and none of the draws that it uses."""

import doctest
import re
import tracemalloc
from dataclasses import dataclass, replace

import numpy as np
import pytest
from common import ROOT, system, unequal
from one_block import gaussian

from tddlib import (
    Correlated,
    Measured,
    Network,
    Rayleigh,
    Scattering,
    Scheme,
    draw_channels,
    evaluate,
    maths,
)
from tddlib.engine import channels, memory
from tddlib.fading import Channel, IidFading, Simulable

STORED = gaussian(np.random.default_rng(0), 4000, 4, 8)


@dataclass(frozen=True)
class White(Channel):
    kind: object

    def fading(self, antennas, pilot_snr):
        return self.kind(antennas, pilot_snr)

    def covariance(self, antennas):
        return np.eye(antennas)[None]


def jammed(antennas, pilot_snr):
    return IidFading(antennas, pilot_snr / 10)


class OnlyEstimates(IidFading):
    """Like many users' models, it reads its generator in an order that depends on the shape."""

    def estimates(self, rng, *shape):
        return gaussian(rng, *shape, *self.shape) * np.sqrt(self.estimate_variance)[:, None]


class WithObservations(OnlyEstimates):
    def observations(self, rng, *shape):
        estimate = self.estimates(rng, *shape)
        return estimate, estimate / self.estimate_variance[:, None]


class WithPilots(OnlyEstimates, Simulable):
    def estimate(self, observed):
        return observed * self.estimate_variance[:, None]


MODELS = {
    "paper": None,
    "Rayleigh": Rayleigh(),
    "Scattering": Scattering([-40, -10, 20, 50], 10, rician_factor=[0, 1, 0, 3]),
    "Correlated": Correlated(0.9 ** abs(np.arange(8) - np.arange(8)[:, None])),
    "Measured": Measured(STORED, axes=["draw", "user", "antenna"]),
    "pool": Measured(STORED[:, 0], axes=["position", "antenna"]),
    "jammed": White(jammed),
    "own observations": White(WithObservations),
    "own pilots": White(WithPilots),
}


def conjugate(h_hat, scenario):
    return h_hat.conj().mT


@pytest.mark.parametrize("model", MODELS)
def test_a_rate_by_hand_is_that_of_evaluate(model):
    s = unequal(channel=MODELS[model], training=5)
    drawn = draw_channels(s, 3000)
    assert drawn._fields == ("channel", "estimate", "observed")
    assert {(part.shape, part.dtype) for part in drawn} == {((3000, 4, 8), np.dtype(complex))}
    given = {"MMSE": drawn.estimate} | ({} if model == "own pilots" else {"LS": drawn.observed})
    for estimator, h_hat in given.items():
        effective = maths.effective_channel(drawn.channel, maths.mr_precoder(h_hat), s.forward_snr)
        gross = maths.known_gain_rate(*maths.gain_and_power(effective)) @ s.user_weights
        net = maths.net_rate(gross, s.coherence, s.training)
        r = evaluate(s, Scheme(conjugate, upper_bound=True, estimator=estimator), draws=3000)
        assert abs(net.mean() - r.net_rate) < 4 * np.hypot(r.stderr, net.std() / 3000**0.5)


@pytest.mark.parametrize("model", MODELS)
def test_the_noise_and_the_error_have_their_variances(model):
    s = unequal(channel=MODELS[model], training=5)
    channel, estimate, observed = draw_channels(s, 3000, seed=1)
    noise = (10 if model == "jammed" else 1) / (5 * s.reverse_snr)
    assert (observed - channel).var(axis=(0, 2)) == pytest.approx(noise, rel=0.03)
    assert (channel - estimate).var(axis=(0, 2)) == pytest.approx(s.error_variance, rel=0.05)


@pytest.mark.parametrize("model", MODELS)
def test_a_larger_count_begins_with_the_same_blocks(model):
    s = unequal(channel=MODELS[model])
    many = draw_channels(s, 700, seed=3)
    for count in (1, 300):
        for few, more in zip(draw_channels(s, count, seed=3), many, strict=True):
            assert np.array_equal(few, more[:count])
    assert len(np.unique(many.observed[:, 0, 0])) == 700
    assert not np.isin(draw_channels(s, 300, seed=4).observed, many.observed).any()


@pytest.mark.parametrize("model", ["paper", "Scattering", "Measured"])
def test_other_snrs_and_training_meet_the_same_channels(model):
    s = unequal(channel=MODELS[model], coherence=100)
    other = replace(s, reverse_snr_db=30, training=60)
    assert np.allclose(draw_channels(s, 300).channel, draw_channels(other, 300).channel)


def test_evaluate_reads_none_of_its_streams(monkeypatch):
    read, seed_sequence = [], np.random.SeedSequence

    def noted(seed, spawn_key):
        read.append(spawn_key)
        return seed_sequence(seed, spawn_key=spawn_key)

    monkeypatch.setattr(np.random, "SeedSequence", noted)
    draw_channels(unequal(), 10)
    draw_channels(unequal(channel=MODELS["jammed"]), 10)
    handed_over = set(read)
    read.clear()
    evaluate(unequal(training=None), Scheme(conjugate, 1, power="average"), draws=100)
    assert len({stage for stage, *_ in read}) == 5  # it designed, tried, fitted and scored
    assert handed_over and handed_over.isdisjoint(read)


@pytest.mark.parametrize("axes", [["draw", "user", "antenna"], ["position", "antenna"]])
def test_stored_rows_that_are_scored_are_never_handed_over(axes):
    class Site(Measured):
        pass

    data = STORED[:200] if "user" in axes else STORED[:200, 0]
    s = unequal(channel=Site(data, axes=axes, scale="none"), reverse_snr_db=80)
    seen = []

    def spy(observed, scenario):
        seen.append(observed)
        return observed

    def rows_in(blocks):
        rows = data.reshape(-1, 8)
        distance = np.linalg.norm(blocks.reshape(-1, 1, 8) - rows, axis=-1)
        assert distance.min(axis=1).max() < 1e-3
        return set(distance.argmin(axis=1))

    evaluate(s, Scheme.named("MR-UB", estimator=spy), draws=300)
    scored, drawn = rows_in(seen[-1]), rows_in(draw_channels(s, 300).channel)
    assert scored.isdisjoint(drawn) and min(len(scored), len(drawn)) > 0.4 * data.size / 8


@pytest.mark.parametrize("model", ["paper", "Rayleigh"])
@pytest.mark.parametrize(
    ("equation", "moved"), [("reverse_link", [1, 0.5, 0.5]), ("mmse_estimate", [1, 0.5, 1])]
)
def test_an_edit_to_an_equation_shows(model, equation, moved, monkeypatch):
    s, sound = unequal(channel=MODELS[model]), getattr(maths, equation)
    before = draw_channels(s, 5)
    monkeypatch.setattr(maths, equation, lambda *given: sound(*given) / 2)
    for old, new, factor in zip(before, draw_channels(s, 5), moved, strict=True):
        assert np.allclose(new, factor * old)


@pytest.mark.parametrize(
    "change", [{"doppler": [0, 0, 0.01, 0]}, {"calibration_deg": 5}, {"calibration_db": 1}]
)
def test_a_forward_channel_that_differs_is_not_passed_over(change, recwarn):
    still = draw_channels(unequal(), 5)
    assert not recwarn
    with pytest.warns(
        UserWarning, match=f"during the reverse pilots. With {[*change][0]},"
    ) as said:
        assert np.array_equal(draw_channels(unequal(**change), 5), still)
    assert said[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((unequal(training=None), 5), "needs a training length.*training=4"),
        ((Network.grid(cells=4, users=2, antennas=4, coherence=30), 5), "every station"),
        ((unequal(channel=Rayleigh(reduced=True)), 5), "Leave out reduced=True"),
        ((unequal(), 10**9), "GB.*count = 1,000,000,000.*TDDLIB_MEMORY_GB"),
        ((system(antennas=4096, coherence=10**6, training=10**5), 1), "a block's pilots"),
        ((unequal(channel=White(OnlyEstimates)), 5), "draw_channels, it needs an `observations`"),
        (("ZF", 5), "must be a Scenario"),
        ((unequal(), 0), "count = 0"),
        ((unequal(), 2.5), "count = 2.5"),
        ((unequal(), 5, -1), "seed = -1"),
    ],
)
def test_refusals(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        draw_channels(*arguments)


def test_with_nothing_to_reduce_the_draws_are_the_usual_ones():
    reduced = system(channel=Rayleigh(reduced=True))
    assert np.array_equal(draw_channels(reduced, 5), draw_channels(system(), 5))


@pytest.mark.parametrize(
    ("changes", "count"), [({}, 20_000), ({"coherence": 10**5, "training": 50_000}, 2)]
)
def test_the_memory_is_as_estimated(changes, count, monkeypatch):
    needs = {}
    monkeypatch.setattr(memory, "_check", lambda name, found: needs.update(found))
    tracemalloc.start()
    draw_channels(system(**changes), count)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.5 < peak / sum(needs.values()) < 1.1


def test_the_docstrings_example():
    assert doctest.testmod(channels) == (0, 3)


def test_the_manuals_figures_for_equation3_on_a_correlated_channel(capsys):
    manual = (ROOT / "docs/equations.md").read_text()
    snippet = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[0]
    for snr in (10, 0):
        exec(snippet.replace("reverse_snr_db=10", f"reverse_snr_db={snr}"), {})
    printed = np.array(capsys.readouterr().out.split(), dtype=float).reshape(4, 2)
    assert all(f"{rate:.2f} ± {stderr:.2f}" in manual for rate, stderr in printed)
