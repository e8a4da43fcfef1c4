"""Section III-E with real bits: LDPC words through the whole link, to several kinds of receiver."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tddlib.engine.evaluation import evaluate
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray, diagonal, row_power
from tddlib.maths.rates import capacity, effective_noise
from tddlib.plumbing import checks
from tddlib.receivers.tree import fit_fixed
from tddlib.scenario import Scenario, user_classes
from tddlib.schemes import Scheme, precoder_of
from tddlib.studies.ours.coding.ldpc import Code, Decoder
from tddlib.studies.ours.coding.learner import Learner
from tddlib.studies.ours.coding.qam import Listener, Qam
from tddlib.studies.paper.detection import least_error_threshold
from tddlib.studies.paper.symbol_level import Link

RECEIVERS = ("told", "iterated", "soft", "threshold")  # each assumes one fixed gain
LEARNING = "learning"  # a further receiver, which learns its gain from each block
LEARNED_STATES = 400
ITERATIONS = 30
REVISE_EVERY = 2  # iterations, for the receiver that updates its posteriors
CALIBRATION_BLOCKS = 2000
WORDS_AT_ONCE = 64
ACCEPTED = 0.1  # word errors


class CodedLink:
    """A scheme with no forward pilots on equal users, and what those users learn beforehand."""

    def __init__(self, scenario: Scenario, scheme: Scheme, qam: Qam, seed: int) -> None:
        if user_classes(scenario).any() or scheme.forward_pilots or scheme.upper_bound:
            raise ValueError("coded transmission needs equal users, and a scheme with no pilots")
        self.link, self.qam, self.users = Link(scenario, scheme, seed), qam, scenario.users
        rng = np.random.default_rng([seed, 0])
        shape = qam.depth, CALIBRATION_BLOCKS, self.users, 2 * self.link.symbols
        got = self.link.send(
            *self.link.precode(CALIBRATION_BLOCKS, rng), qam.modulate(rng.random(shape) < 0.5), rng
        )
        on, power = got.served, row_power(got.effective)
        idle = np.quantile(1 + power[~on], (np.arange(8) + 0.5) / 8) if not on.all() else np.ones(1)
        gain, noise = fit_fixed(diagonal(got.effective)[on], power[on])
        self.listener = Listener(qam, on.mean(), complex(gain), float(noise), idle)
        energy = row_power(got.received)
        self.sign = 1 if on.all() or energy[on].mean() > energy[~on].mean() else -1
        self.level = least_error_threshold(energy.ravel(), on.ravel(), self.sign)
        kept = self.sign * energy >= self.sign * self.level
        self.false_odds = (kept & ~on).sum() / max((kept & on).sum(), 1)
        # One state from each block, since the users of a block have much the same gain.
        gains, powers = diagonal(got.effective)[:LEARNED_STATES, 0], power[:LEARNED_STATES, 0]
        self.learner = Learner(qam, gains, effective_noise(gains, powers))

    def first_llr(self, receiver: str, received: ComplexArray, served: BoolArray) -> FloatArray:
        """A receiver's LLRs before any decoding: (depth, ..., 2S) from blocks (..., S)."""
        if receiver == LEARNING:
            return self.learner.llr(received)
        return self.listener.llr(received, odds=self.odds(receiver, received, served))

    def odds(self, receiver: str, received: ComplexArray, served: BoolArray) -> FloatArray | None:
        """Pr(D = 0) / Pr(D = 1) for each block, as a receiver that decides once sees it."""
        if receiver == "told":
            return np.where(served, 0, np.inf)
        if receiver == "threshold":  # it knows how often a block that it keeps is really idle
            kept = self.sign * row_power(received) >= self.sign * self.level
            return np.where(kept, self.false_odds, np.inf)
        return None

    def trial(
        self, code: Code, rounds: int, receivers: list[str], rng: Generator, decoding: int
    ) -> dict[str, tuple[int, FloatArray]]:
        """Send each user `rounds` words, and decode those of the first `decoding` users.

        For each receiver: its word errors, and for each word the share of a bit that an LLR
        carries before any decoding.
        """
        depth, width, words = self.qam.depth, 2 * self.link.symbols, rounds * self.users
        blocks, order = code.length // (depth * width), rng.permutation(code.length)
        back = np.argsort(order)

        def spread(bits: np.ndarray) -> np.ndarray:  # (words, length) to (depth, words, blocks, 2S)
            return bits[:, order].reshape(-1, depth, blocks, width).swapaxes(0, 1)

        def gather(llr: FloatArray) -> FloatArray:
            return llr.swapaxes(0, 1).reshape(-1, code.length)[:, back]

        def by_word(
            values: np.ndarray,
        ) -> np.ndarray:  # (rounds × blocks, K, ...) to (words, blocks, ...)
            return np.ascontiguousarray(values.swapaxes(0, 1)).reshape(
                words, blocks, *values.shape[2:]
            )

        message = rng.random((words, code.bits)) < 0.5
        bits = code.encode(message)
        data = (
            self.qam.modulate(spread(bits)).reshape(self.users, rounds * blocks, -1).swapaxes(0, 1)
        )
        got = self.link.send(*self.link.precode(rounds * blocks, rng), data, rng)
        kept = slice(rounds * decoding)
        received, served = by_word(got.received)[kept], by_word(got.served)[kept]
        message, bits = message[kept], bits[kept]

        outcome = {}
        for receiver in receivers:
            llr = gather(self.first_llr(receiver, received, served))
            decoder = Decoder(code, llr)
            for done in range(ITERATIONS):
                if receiver == "iterated" and done and not done % REVISE_EVERY:
                    prior = spread(decoder.extrinsic())
                    decoder.revise(gather(self.listener.llr(received[decoder.active], prior)))
                decoder.step()
                if not decoder.active.size:
                    break
            carried = 1 - np.log2(1 + np.exp(np.where(bits, llr, -llr).clip(max=50))).mean(axis=1)
            outcome[receiver] = int((decoder.message != message).any(axis=1).sum()), carried
        return outcome


def word_errors(
    scenario: Scenario,
    name: str,
    qam_points: int,
    shares: list[float],
    word_bits: int,
    words: int,
    seed: int,
    punctured: bool = False,
    receivers: list[str] | None = None,
    confirm: int = 0,
    independent: bool = False,
) -> list[dict[str, Any]]:
    """One row for each receiver and share of the scheme's gross rate.

    Each word fills whole blocks of its own, so its share is rounded up. `limit` is the share
    that an ideal code would carry on the receiver's first LLRs, and `gaussian_limit` what it
    would carry through Gaussian noise. A receiver that has lost every word goes no higher.

    With `confirm`, the highest share at which a receiver loses at most a tenth is run again on
    that many `fresh` words. So is each lower one, until a whole interval lies below a tenth.

    The intervals take the words as independent. But the users' words share their blocks, and
    under ZF they fade together. With `independent`, only one user's words are decoded and counted.
    """
    from scipy.special import betaincinv

    rate = evaluate(scenario, name, seed=seed)
    scenario, scheme = replace(scenario, training=rate.training), Scheme.named(name)
    qam = Qam(qam_points)
    if len(precoder_of(scheme).counts(scenario) or ()) > 1:
        scheme = replace(scheme, users_served=int(rate.users_served))
    coded = CodedLink(scenario, scheme, qam, seed)
    users, per_user = scenario.users, rate.gross_rate / scenario.users
    decoding = 1 if independent else users
    sinr = abs(coded.listener.gain) ** 2 / coded.listener.noise

    def run(share: float, words: int, receivers: list[str], fresh: bool) -> list[dict[str, Any]]:
        rounds = -(-checks.whole("words", words, 1, checks.MAX_DRAWS) // decoding)
        stride, sent = max(WORDS_AT_ONCE // decoding, 1), rounds * decoding
        symbols = int(word_bits / (share * per_user * coded.link.symbols)) * coded.link.symbols
        code = Code(word_bits, 2 * qam.depth * symbols, punctured)
        rng = np.random.default_rng([seed, symbols, 1] if fresh else [seed, symbols])
        sizes = [min(stride, rounds - start) for start in range(0, rounds, stride)]
        trials, rows = [coded.trial(code, size, receivers, rng, decoding) for size in sizes], []
        for receiver in receivers:
            errors = sum(trial[receiver][0] for trial in trials)
            limit = np.concatenate([t[receiver][1] for t in trials]) * 2 * qam.depth / per_user
            rows.append(
                {
                    "scheme": rate.scheme,
                    "forward_snr_db": scenario.forward_snr_db,
                    "receiver": receiver,
                    "share": word_bits / symbols / per_user,
                    "words": sent,
                    "word_error_rate": errors / sent,
                    # Clopper and Pearson's 95% interval.
                    "low": betaincinv(errors, sent - errors + 1, 0.025) if errors else 0.0,
                    "high": betaincinv(errors + 1, sent - errors, 0.975) if errors < sent else 1.0,
                    "gross_rate": rate.gross_rate,
                    "blocks": symbols // coded.link.symbols,
                    "limit": float(limit.mean()),
                    "limit_stderr": float(limit.std(ddof=1) / np.sqrt(sent)),
                    "gaussian_limit": qam.bitwise_rate(sinr) / float(capacity(np.array(sinr))),
                    "fresh": fresh,
                }
            )
        return rows

    shares = sorted(checks.number("shares", share, 0.05, 2) for share in shares)
    rows: list[dict[str, Any]] = []
    going, due = list(receivers or RECEIVERS), dict[str, float]()
    for share in shares:
        rows += (new := run(share, words, going, False) if going else [])
        going = [row["receiver"] for row in new if row["word_error_rate"] < 1]
        due |= {row["receiver"]: share for row in new if row["word_error_rate"] <= ACCEPTED}
    for share in reversed(shares) if confirm else ():
        if ready := [receiver for receiver, start in due.items() if start >= share]:
            rows += (new := run(share, confirm, ready, True))
            for row in new:
                if row["high"] <= ACCEPTED:
                    del due[row["receiver"]]
    return rows
