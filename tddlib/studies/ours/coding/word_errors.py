"""Section III-E with real bits: LDPC words through the whole link, to several kinds of receiver."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tddlib.engine.evaluation import evaluate
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray, diagonal, row_power
from tddlib.maths.forward import forward_pilots
from tddlib.maths.rates import capacity, effective_noise
from tddlib.plumbing import checks
from tddlib.receivers.pilots import ReceivedPilots, receive_pilots
from tddlib.receivers.tree import fit_fixed, fit_receiver
from tddlib.scenario import Scenario, user_classes
from tddlib.schemes import Scheme, precoder_of
from tddlib.studies.ours.coding.ldpc import Code, Decoder
from tddlib.studies.ours.coding.learner import Learner
from tddlib.studies.ours.coding.qam import Listener, Qam
from tddlib.studies.paper.detection import least_error_threshold
from tddlib.studies.paper.symbol_level import Link

RECEIVERS = ("told", "iterated", "soft", "threshold")  # each assumes one fixed gain
# Three further receivers estimate their gain in each block.
LEARNING = "learning"  # by weighing a list of states against the block's symbols
POWER = "power"  # from the block's received power alone
PILOT = "pilot"  # from one forward pilot, which takes the place of a data symbol (Theorem 4)
LEARNED_STATES = 400
ITERATIONS = 30
REVISE_EVERY = 2  # iterations, for the receiver that updates its posteriors
CALIBRATION_BLOCKS = 2000
WORDS_AT_ONCE = 64
ACCEPTED = 0.1  # word errors


def pilots_for(receivers: list[str]) -> int:
    """The forward pilots in a block that is sent to these receivers."""
    if PILOT in receivers and len(receivers) > 1:
        raise ValueError(f"the {PILOT!r} receiver must run alone: only its blocks hold a pilot")
    return int(PILOT in receivers)


def error_interval(lost: int, words: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval for the error rate of independent words."""
    from scipy.special import betaincinv

    low = betaincinv(lost, words - lost + 1, 0.025) if lost else 0.0
    high = betaincinv(lost + 1, words - lost, 0.975) if lost < words else 1.0
    return float(low), float(high)


def most_lost(words: int) -> int:
    """The most of these fresh words that a receiver may lose and pass; −1 if they are too few."""
    return sum(error_interval(lost, words)[1] <= ACCEPTED for lost in range(words // 2 + 1)) - 1


def variance_ratio(values: FloatArray) -> float:
    """The variance of a round's sum over what it would be for independent users: (K, rounds).

    In a *round*, each user gets one word, and those words share their blocks.
    """
    if values.shape[1] < 2:
        raise ValueError("a variance needs at least two fresh words for each user")
    return float(values.sum(axis=0).var() / values.var(axis=1).sum())


def gain_clue(receiver: str, received: ComplexArray) -> ReceivedPilots:
    """The one number, flattened, from which `POWER` or `PILOT` judges each of the blocks (..., S).

    That is the block's root-mean-square amplitude, or its first symbol.
    """
    if receiver == PILOT:
        clue = received[..., 0].ravel()
    else:
        clue = np.sqrt(row_power(received).ravel() / received.shape[-1]).astype(complex)
    return ReceivedPilots(clue, np.zeros(len(clue)))


class CodedLink:
    """A scheme on equal users, and what those users learn beforehand.

    The scheme has no forward pilots. One is sent only in a trial of the `PILOT` receiver.
    """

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
        # Theorem 4's conditional moments, given the pilot or else the block's power in its place.
        heard = {POWER: got.received, PILOT: receive_pilots(got.effective, 1, rng)}
        truth = diagonal(got.effective).ravel(), power.ravel()
        half = np.repeat(np.arange(CALIBRATION_BLOCKS) % 2, self.users)
        self.moments = {
            receiver: fit_receiver(gain_clue(receiver, blocks), *truth, half, 1)
            for receiver, blocks in heard.items()
        }

    def first_llr(self, receiver: str, received: ComplexArray, served: BoolArray) -> FloatArray:
        """A receiver's LLRs before any decoding: (depth, ..., 2S) from blocks (..., S).

        For `PILOT`, each block starts with one more symbol, the pilot.
        """
        if receiver in self.moments:
            gain, noise = self.moments[receiver].assume(gain_clue(receiver, received))
            each = *received.shape[:-1], 1
            listener = self.listener._replace(gain=gain.reshape(each), noise=noise.reshape(each))
            data = received[..., pilots_for([receiver]) :]
            return listener.llr(data, odds=np.zeros(received.shape[:-1]))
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
        pilots = pilots_for(receivers)
        depth, width, words = self.qam.depth, 2 * (self.link.symbols - pilots), rounds * self.users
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
        if pilots:
            known = np.tile(forward_pilots(pilots, self.users), (len(data), 1, 1))
            data = np.concatenate([known, data], axis=-1)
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
    dependence: bool = False,
) -> list[dict[str, Any]]:
    """One row for each receiver and share of the scheme's gross rate.

    Each word fills whole blocks of its own, so its share is rounded up. `limit` is the share
    that an ideal code would carry on the receiver's first LLRs, and `gaussian_limit` what it
    would carry through Gaussian noise. A receiver that has lost every word goes no higher.
    A pilot counts among a word's symbols, so one share is one net rate for every receiver.

    With `confirm`, the highest share at which a receiver loses at most a tenth is run again on
    that many `fresh` words. So is each lower one, until a whole interval lies below a tenth.

    The intervals take the words as independent. But the users' words share their blocks, and
    under ZF they fade together. With `independent`, only one user's words are decoded and counted.
    With `dependence`, each fresh row also has the `variance_ratio` of the words' information, and
    the `rounds` of words that it rests on.
    """
    rate = evaluate(scenario, name, seed=seed)
    scenario, scheme = replace(scenario, training=rate.training), Scheme.named(name)
    qam = Qam(qam_points)
    if len(precoder_of(scheme).counts(scenario) or ()) > 1:
        scheme = replace(scheme, users_served=int(rate.users_served))
    coded = CodedLink(scenario, scheme, qam, seed)
    users, per_user = scenario.users, rate.gross_rate / scenario.users
    decoding = 1 if independent else users
    sinr = float(np.abs(coded.listener.gain) ** 2 / coded.listener.noise)

    def run(share: float, words: int, receivers: list[str], fresh: bool) -> list[dict[str, Any]]:
        rounds = -(-checks.whole("words", words, 1, checks.MAX_DRAWS) // decoding)
        stride, sent = max(WORDS_AT_ONCE // decoding, 1), rounds * decoding
        blocks = int(word_bits / (share * per_user * coded.link.symbols))
        symbols = blocks * coded.link.symbols
        data = symbols - blocks * pilots_for(receivers)
        code = Code(word_bits, 2 * qam.depth * data, punctured)
        rng = np.random.default_rng([seed, symbols, 1] if fresh else [seed, symbols])
        sizes = [min(stride, rounds - start) for start in range(0, rounds, stride)]
        trials, rows = [coded.trial(code, size, receivers, rng, decoding) for size in sizes], []
        for receiver in receivers:
            errors = sum(trial[receiver][0] for trial in trials)
            carried = np.hstack([t[receiver][1].reshape(decoding, -1) for t in trials])
            limit = carried * 2 * qam.depth / per_user * (data / symbols)
            low, high = error_interval(errors, sent)
            rows.append(
                {
                    "scheme": rate.scheme,
                    "forward_snr_db": scenario.forward_snr_db,
                    "receiver": receiver,
                    "share": word_bits / symbols / per_user,
                    "words": sent,
                    "word_error_rate": errors / sent,
                    "low": low,
                    "high": high,
                    "gross_rate": rate.gross_rate,
                    "blocks": blocks,
                    "limit": float(limit.mean()),
                    "limit_stderr": float(limit.std(ddof=1) / np.sqrt(sent)),
                    "gaussian_limit": qam.bitwise_rate(sinr) / float(capacity(np.array(sinr))),
                    "fresh": fresh,
                }
            )
            if dependence and fresh:
                rows[-1] |= {"variance_ratio": variance_ratio(limit), "rounds": rounds}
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
