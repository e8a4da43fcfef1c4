"""The LDPC code of 5G NR (3GPP TS 38.212, base graph 1), and a layered sum-product decoder.

An LLR is ln Pr(0) / Pr(1). The decoder keeps its messages between steps, so that a receiver
can revise the channel's LLRs as decoding goes on.
"""

from importlib.resources import files

import numpy as np

from tddlib.maths.arrays import BoolArray, FloatArray

WORD_BITS = tuple(22 * 3 * 2**n for n in range(8))  # 22 columns, lifted by 3, 6, ..., 384
CERTAIN = 1 - 1e-6  # the largest tanh that single precision can invert


class Code:
    """`bits` of information in `length` sent bits. Below rate 1/3, bits are sent again.

    The standard leaves out the first two columns (`punctured`). Nearly every check holds one,
    so the decoder then has little to say until it has found them.
    """

    def __init__(self, bits: int, length: int, punctured: bool = True) -> None:
        skipped = 2 * punctured
        if bits not in WORD_BITS:
            raise ValueError(f"word_bits = {bits}: must be one of {WORD_BITS}")
        if bits / length > 22 / (26 - skipped):
            raise ValueError(f"a code rate of {bits / length:.2f} is too high: use a larger QAM")
        self.bits, self.length, self.lift = bits, length, bits // 22
        lift, turn = self.lift, np.arange(self.lift)
        lines = (
            (files("tddlib.studies.ours.coding") / "base_graph.csv").read_text().splitlines()[2:]
        )
        graph = [np.array(line.split(","), dtype=int).reshape(-1, 2, 1) for line in lines]
        # For each layer of checks, the variables in them: (degree, lift).
        self.layers = [row[:, 0] * lift + (turn + row[:, 1]) % lift for row in graph]
        del self.layers[-(-length // lift) + skipped - 22 :]
        self.size = (22 + len(self.layers)) * lift
        self.lap = (68 - skipped) * lift
        self.sent = skipped * lift + np.arange(length) % self.lap

    def encode(self, message: BoolArray) -> BoolArray:
        """(words, bits) to the sent bits, (words, length)."""
        return self.codeword(message)[self.sent].T

    def codeword(self, message: BoolArray) -> BoolArray:
        """Every variable, shape (size, words)."""
        word = np.zeros((self.size, len(message)), dtype=bool)
        word[: self.bits] = message.T
        # The first four layers add up to one parity column alone; each layer then gives another.
        parity = [np.logical_xor.reduce(word[layer]) for layer in self.layers[:4]]
        word[self.layers[1][self.layers[1][:, 0] // self.lift == 22][0]] = np.logical_xor.reduce(
            parity
        )
        for layer in (*self.layers[:3], *self.layers[4:]):
            word[layer[-1]] = np.logical_xor.reduce(word[layer[:-1]])
        return word


class Decoder:
    """Decodes many words at once. `active` lists those whose checks do not hold yet."""

    def __init__(self, code: Code, llr: FloatArray) -> None:
        """`llr` has shape (words, length)."""
        self.code, self.active = code, np.arange(len(llr))
        self.message = np.zeros((len(llr), code.bits), dtype=bool)
        self.belief = np.zeros((code.size, len(llr)), dtype=np.float32)
        self.checks = [np.zeros((*layer.shape, len(llr)), np.float32) for layer in code.layers]
        self.llr = np.zeros(llr.shape, dtype=np.float32)
        self.revise(llr)

    def revise(self, llr: FloatArray) -> None:
        """Replace the channel's LLRs of the active words, (active, length)."""
        change, lap = (llr - self.llr).T, self.code.lap
        for start in range(0, self.code.length, lap):
            self.belief[self.code.sent[start : start + lap]] += change[start : start + lap]
        self.llr = llr

    def extrinsic(self) -> FloatArray:
        """What the code says of each sent bit, apart from its own LLR: (active, length)."""
        return self.belief[self.code.sent].T - self.llr

    def step(self) -> None:
        """One iteration over all the layers."""
        for layer, said in zip(self.code.layers, self.checks, strict=True):
            incoming = self.belief.take(layer, axis=0) - said
            soft = np.tanh(0.5 * incoming) + np.float32(1e-12)  # a bit that was not sent has LLR 0
            soft[soft == 0] = 1e-12
            others = np.clip(soft.prod(axis=0) / soft, -CERTAIN, CERTAIN)
            np.log((1 + others) / (1 - others), out=said)  # 2 artanh, which is far slower
            self.belief[layer] = incoming + said
        ones = self.belief < 0
        self.message[self.active] = ones[: self.code.bits].T
        core = [np.logical_xor.reduce(ones[layer]) for layer in self.code.layers[:4]]
        going = np.any(core, axis=(0, 1))  # these four layers check every information bit
        if not going.all():
            self.active, self.llr = self.active[going], self.llr[going]
            self.belief = self.belief.compress(going, axis=-1)
            self.checks = [said.compress(going, axis=-1) for said in self.checks]
