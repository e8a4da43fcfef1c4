"""The LDPC code, the QAM posteriors, and words through the link."""

import itertools

import numpy as np
import pandas as pd
import pytest
from common import system
from scipy.special import logsumexp

from tddlib.plumbing.streams import rayleigh
from tddlib.studies.ours.coding.ldpc import Code, Decoder
from tddlib.studies.ours.coding.qam import Listener, Qam
from tddlib.studies.ours.coding.word_errors import word_errors


@pytest.mark.parametrize(("bits", "length"), [(66, 80), (528, 1000), (8448, 30_000)])
def test_codewords_satisfy_every_check(bits, length):
    code, message = Code(bits, length, False), np.random.default_rng(0).random((3, bits)) < 0.5
    word = code.codeword(message)
    assert not any((word[layer].sum(axis=0) % 2).any() for layer in code.layers)
    assert (code.encode(message)[:, :bits] == message).all()


@pytest.mark.parametrize(("ebn0_db", "errors"), [(0.1, 8), (1.2, 0)])
def test_rate_one_half_works_within_1_db_of_shannons_limit_and_not_below_it(ebn0_db, errors):
    """With binary inputs on the Gaussian channel, that limit is Eb/N0 = 0.19 dB."""
    rng, code = np.random.default_rng(0), Code(8448, 2 * 8448)
    message, variance = rng.random((8, 8448)) < 0.5, 10 ** (-ebn0_db / 10)
    received = rng.normal(1 - 2.0 * code.encode(message), np.sqrt(variance))
    decoder = Decoder(code, 2 * received / variance)
    for _ in range(30):
        decoder.step()
    assert (decoder.message != message).any(axis=1).sum() == errors


@pytest.mark.parametrize("points", [4, 16, 64])
def test_qam_is_gray_and_has_unit_power(points):
    qam = Qam(points)
    assert (np.diff(qam.labels, axis=1).sum(axis=0) == 1).all()
    assert np.allclose(qam.modulate(np.repeat(qam.labels, 2, axis=1)), qam.levels * (1 + 1j))
    assert 2 * (qam.levels**2).mean() == pytest.approx(1)


@pytest.mark.parametrize(("points", "sinr"), [(4, 1), (16, 10), (64, 30)])
def test_the_bitwise_rate_matches_simulated_llrs(points, sinr):
    rng, qam = np.random.default_rng(0), Qam(points)
    bits = rng.random((qam.depth, 1, 100_000)) < 0.5
    received = sinr**0.5 * qam.modulate(bits) + rayleigh(rng, 1, 50_000)
    llr = Listener(qam, 1, sinr**0.5, 1, np.ones(1)).llr(received, odds=np.zeros(1))
    carried = 1 - np.logaddexp(0, np.where(bits, llr, -llr)).mean(axis=(1, 2)) / np.log(2)
    assert qam.bitwise_rate(sinr) == pytest.approx(2 * carried.sum(), rel=0.01)


def test_a_share_is_confirmed_on_fresh_words_or_given_up():
    shares, options = [0.3, 0.5, 0.7], {"receivers": ["told"], "confirm": 64}
    rows = pd.DataFrame(word_errors(system(15), "ZF-Sch-FP(0)", 16, shares, 528, 8, 0, **options))
    fresh = rows[rows.fresh]
    assert (fresh.words == 64).all() and fresh.share.is_monotonic_decreasing
    assert fresh.high.iloc[-1] <= 0.1 and (fresh.high.iloc[:-1] > 0.1).all()


def test_llrs_match_a_sum_over_every_block():
    rng, qam = np.random.default_rng(0), Qam(16)
    listener = Listener(qam, 0.6, 2 + 1j, 1.5, np.array([3.0, 8.0]))
    x, prior = 2 * rayleigh(rng, 1, 2), rng.normal(size=(2, 1, 4))
    bits = np.array(list(itertools.product([False, True], repeat=8))).reshape(-1, 2, 4)
    sent = qam.modulate(np.ascontiguousarray(bits.swapaxes(0, 1)))
    on = 0.6 * np.exp(-(abs(x - (2 + 1j) * sent) ** 2).sum(axis=1) / 1.5) / 1.5**2
    off = 0.4 * np.mean([np.exp(-(abs(x) ** 2).sum() / v) / v**2 for v in (3, 8)])
    joint = np.log(on + off) - (bits * prior[:, 0]).sum(axis=(1, 2))
    zero, one = (logsumexp(joint[:, None, None], axis=0, b=side) for side in (~bits, bits))
    assert np.allclose(listener.llr(x, prior)[:, 0], zero - one - prior[:, 0], atol=1e-4)


@pytest.mark.slow
def test_receivers_rank_as_their_knowledge_does_and_none_beats_the_bound():
    runs = pd.DataFrame(word_errors(system(15), "ZF-Sch", 16, [0.7, 1.15], 2112, 32, seed=1))
    low = runs[runs.share < 1].set_index("receiver")
    told, iterated, soft, threshold = low.word_error_rate[["told", "iterated", "soft", "threshold"]]
    assert told <= iterated < soft <= threshold and told < 0.2
    assert low.limit["threshold"] < low.limit["soft"] < low.limit["told"] < 1
    assert runs[runs.share > 1].word_error_rate.min() > 0.9
    assert ((runs.low <= runs.word_error_rate) & (runs.word_error_rate <= runs.high)).all()
