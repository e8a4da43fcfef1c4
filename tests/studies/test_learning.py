"""Receivers that learn their gain from the data, against sums over every case."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from common import system
from scipy.special import logsumexp
from scipy.stats import binom

from tddlib import Scheme, evaluate
from tddlib.extensions.joint.mixture import Mixture, States
from tddlib.plumbing.streams import rayleigh
from tddlib.studies.ours.chain_rule import symbol_losses, zf_symbol_rates
from tddlib.studies.ours.coding.ldpc import Code
from tddlib.studies.ours.coding.learner import Learner
from tddlib.studies.ours.coding.qam import Listener, Qam
from tddlib.studies.ours.coding.word_errors import (
    LEARNING,
    PILOT,
    POWER,
    CodedLink,
    most_lost,
    variance_ratio,
    word_errors,
)


@pytest.mark.parametrize(("points", "symbols"), [(4, 4), (16, 3), (64, 2)])
def test_the_learners_llrs_match_a_sum_over_every_block_and_state(points, symbols):
    rng, qam = np.random.default_rng(points), Qam(points)
    gain, noise = np.append(2 + rayleigh(rng, 4), 0), rng.uniform(1, 3, 5)
    received = 2 * rayleigh(rng, 3, 1, symbols)
    every = itertools.product([False, True], repeat=2 * symbols * qam.depth)
    bits = np.array(list(every)).reshape(-1, qam.depth, 2 * symbols)
    sent = qam.modulate(np.ascontiguousarray(bits.swapaxes(0, 1)))
    found = Learner(qam, gain, noise).llr(received)
    for block, x in enumerate(received):
        distance = (abs(x - gain[:, None, None] * sent) ** 2).sum(axis=-1).T
        joint = logsumexp(-distance / noise - symbols * np.log(noise), axis=1)
        zero, one = (logsumexp(joint[:, None, None], axis=0, b=side) for side in (~bits, bits))
        assert np.allclose(found[:, block, 0], zero - one, atol=1e-4)


def test_the_learners_llrs_are_finite_for_a_block_unlike_every_state():
    learner = Learner(Qam(64), np.array([1e3, 2e3j]), np.ones(2))
    assert np.isfinite(learner.llr(1e5 * rayleigh(np.random.default_rng(0), 3, 21))).all()


def test_the_learner_decodes_above_theorem_1_where_a_fixed_gain_cannot():
    rows = word_errors(system(30), "ZF", 64, [1.1], 1056, 16, 0, receivers=["told", LEARNING])
    lost = pd.DataFrame(rows).set_index("receiver").word_error_rate
    assert lost[LEARNING] < 0.3 and lost["told"] > 0.7


def test_a_gain_for_each_block_gives_the_llrs_of_each_block_alone():
    rng = np.random.default_rng(0)
    received, gain, noise = 3 * rayleigh(rng, 3, 5), 3 + rayleigh(rng, 3, 1), rng.random((3, 1)) + 1
    together = Listener(Qam(16), 1, gain, noise, np.ones(1)).llr(received, odds=np.zeros(3))
    for n in range(3):
        alone = Listener(Qam(16), 1, gain[n, 0], noise[n, 0], np.ones(1))
        assert np.allclose(together[:, n], alone.llr(received[n], odds=np.zeros(())), atol=1e-4)


@pytest.mark.slow
def test_the_blocks_power_nearly_matches_the_list_and_beats_a_pilot_which_beats_a_fixed_gain():
    rows = [
        row
        for receivers in (["told", POWER, LEARNING], [PILOT])
        for row in word_errors(system(30), "ZF", 64, [1.1], 2112, 48, 0, False, receivers, 0, True)
    ]
    found = pd.DataFrame(rows).set_index("receiver")
    assert found.share.nunique() == 1 and found.word_error_rate[[POWER, PILOT]].max() < 0.3
    limit = found.limit
    assert limit["told"] < limit[PILOT] < 0.96 * limit[POWER]
    assert 0.95 * limit[LEARNING] < limit[POWER] < limit[LEARNING]


def test_a_pilot_costs_its_symbol_where_there_is_no_gain_to_learn():
    steady = replace(
        system(30), antennas=64, coherence=13
    )  # 4 symbols; QPSK carries 2 bits in each
    without, with_pilot = (
        word_errors(steady, "ZF", 4, [0.06], 264, 8, 0, receivers=[one])[0]["limit"]
        for one in (POWER, PILOT)
    )
    assert with_pilot / without == pytest.approx(3 / 4, rel=1e-3)


def test_the_pilot_receiver_cannot_share_blocks_with_others():
    with pytest.raises(ValueError, match="must run alone"):
        word_errors(system(30), "ZF", 16, [0.5], 264, 8, 0, receivers=[PILOT, POWER])


@pytest.mark.parametrize("words", [35, 36, 104, 1000])
def test_the_most_words_lost_is_the_last_count_that_one_in_ten_would_rarely_give(words):
    most = most_lost(words)
    assert binom.cdf(most, words, 0.1) <= 0.025 < binom.cdf(most + 1, words, 0.1)


def test_the_variance_ratio_is_one_for_independent_users_and_their_number_for_twins():
    values = np.random.default_rng(0).normal(size=(8, 5000))
    assert variance_ratio(values) == pytest.approx(1, abs=0.08)
    assert variance_ratio(values[[0] * 8]) == pytest.approx(8)


@pytest.mark.parametrize(("name", "low", "high"), [("ZF", 3, 8), ("ZF-Sch", 0, 1)])
def test_words_fade_together_under_zf_but_not_under_selection(name, low, high):
    options = {"receivers": ["told"], "confirm": 320, "dependence": True}
    rows = word_errors(system(15), name, 16, [0.3], 264, 16, 0, **options)
    assert rows[-1]["rounds"] == 40 and low < rows[-1]["variance_ratio"] < high


def test_one_users_words_are_the_same_when_decoded_alone():
    coded, code = CodedLink(system(30), Scheme.named("ZF"), Qam(16), 0), Code(264, 840)
    alone, together = (
        coded.trial(code, 3, ["told"], np.random.default_rng(0), users)["told"] for users in (1, 8)
    )
    assert len(alone[1]) == 3 and np.allclose(alone[1], together[1][:3])
    options = {"receivers": ["told"], "independent": True}
    assert word_errors(system(30), "ZF", 16, [0.5], 264, 3, 0, **options)[0]["words"] == 3


def test_each_symbols_loss_matches_products_of_gaussian_densities():
    rng = np.random.default_rng(0)
    states = States(2 + rayleigh(rng, 6), rng.uniform(1, 3, 6), np.zeros(6, complex))
    mixture, sent = Mixture.of(states), rayleigh(rng, 6, 4)
    received = states.gain[:, None] * sent + rayleigh(rng, 6, 4)

    def density(block, done, g, v):
        mean = np.where(np.arange(4) < done, g * sent[block], 0)
        variance = np.where(np.arange(4) < done, v, v + abs(g) ** 2)
        return np.prod(np.exp(-(abs(received[block] - mean) ** 2) / variance) / variance)

    found = symbol_losses(mixture, states, sent, received)
    parts = list(zip(np.exp(mixture.log_weights), *mixture.states[:2], strict=True))
    for block in range(6):
        true = [density(block, t, states.gain[block], states.noise[block]) for t in range(5)]
        mixed = [sum(w * density(block, t, g, v) for w, g, v in parts) for t in range(5)]
        assert np.allclose(found[block], np.diff(np.log2(true) - np.log2(mixed)), atol=1e-5)


def test_the_symbols_losses_add_up_to_the_joint_decoders():
    scenario = replace(system(20), coherence=14)
    rows = pd.DataFrame(zf_symbol_rates(scenario, 400, 0))
    known, joint = (
        evaluate(scenario, name, draws=1000) for name in ("ZF-UB", "ZF [decoder=joint]")
    )
    assert rows.loss.mean() == pytest.approx(known.gross_rate - joint.gross_rate, rel=0.1)
    assert rows.loss.iloc[0] > rows.loss.iloc[2] > rows.loss.iloc[-1] > 0


def test_unequal_users_cannot_share_their_states():
    with pytest.raises(ValueError, match="must be equal"):
        zf_symbol_rates(replace(system(20), forward_snr_db=list(range(8))), 10, 0)
