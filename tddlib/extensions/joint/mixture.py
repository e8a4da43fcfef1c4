"""The density of a user's block, as a mixture over L states. Logarithms are natural.

Given its state, a block is Gaussian, and its density needs only a few sums over its symbols. So
nothing here grows with the block's length. A factor of π for each symbol is dropped throughout.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tddlib.maths.arrays import ComplexArray, FloatArray, squared
from tddlib.plumbing.streams import batch_slices

# Copies of some states, with this much more noise, catch a block that is unlike all the others.
# Such a block comes about once in L, so together they weigh as much as one state.
WIDENINGS = 3.0 ** np.arange(1, 9)
WIDENED_EVERY = 16  # one state in so many


class States(NamedTuple):
    """What holds still in a block. The arrays have one shape."""

    gain: ComplexArray  # g
    noise: FloatArray  # v: the noise and the interference
    pilot: ComplexArray  # the forward pilot before its noise; zero if none is sent

    def of_user(self, user: int) -> "States":
        """From (L, U) to (L,)."""
        return States(self.gain[:, user], self.noise[:, user], self.pilot[:, user])


@dataclass(frozen=True)
class Decoded:
    """Sums over the symbols of a block whose q is given. The arrays are (n,)."""

    symbols: int
    received: FloatArray  # Σ |x|²
    match: ComplexArray  # Σ x q*
    sent: FloatArray  # Σ |q|²

    def terms(self) -> list[FloatArray | int]:
        """What ln p(x | q, state) is linear in. See `factors`."""
        return [self.symbols, self.received, self.match.real, self.match.imag, self.sent]

    @staticmethod
    def factors(states: States, _: FloatArray) -> list[FloatArray]:
        """Each symbol is CN(g q, v)."""
        g, v = states.gain, states.noise
        return [-np.log(v), -1 / v, 2 * g.real / v, 2 * g.imag / v, -squared(g) / v]


@dataclass(frozen=True)
class Unknown:
    """Likewise, for symbols whose Gaussian q is not given."""

    symbols: int
    received: FloatArray

    def terms(self) -> list[FloatArray | int]:
        return [self.symbols, self.received]

    @staticmethod
    def factors(states: States, _: FloatArray) -> list[FloatArray]:
        """Each symbol is CN(0, v + |g|²)."""
        power = states.noise + squared(states.gain)
        return [-np.log(power), -1 / power]


@dataclass(frozen=True)
class Pilot:
    """The forward pilot as it is received, (n,)."""

    received: ComplexArray

    def terms(self) -> list[FloatArray | int]:
        return [1, squared(self.received), self.received.real, self.received.imag]

    @staticmethod
    def factors(states: States, noise: FloatArray) -> list[FloatArray]:
        """It is CN(p, `noise`)."""
        p = states.pilot
        return [
            -np.log(noise) - squared(p) / noise,
            -1 / noise,
            2 * p.real / noise,
            2 * p.imag / noise,
        ]


Evidence = Decoded | Unknown | Pilot


def log_density(states: States, *evidence: Evidence) -> FloatArray:
    """Of each block's evidence given its own state. All arrays are (n,)."""
    unit = np.ones_like(states.noise)
    pairs = (zip(part.terms(), part.factors(states, unit), strict=True) for part in evidence)
    return np.sum([term * factor for some in pairs for term, factor in some], axis=0)


@dataclass(frozen=True)
class Mixture:
    """The model Q that one user decodes with. Any such model gives an achievable rate."""

    states: States  # each array is (components,)
    pilot_noise: FloatArray
    log_weights: FloatArray
    drawn: int  # L: the first so many are independent draws, of weight 1 / L

    @classmethod
    def of(cls, drawn: States) -> "Mixture":
        """From L independent states."""
        count = len(drawn.gain)
        copies = max(count // WIDENED_EVERY, min(count, len(WIDENINGS)))
        widening = np.concatenate([np.ones(count), np.resize(WIDENINGS, copies)])
        which = np.concatenate([np.arange(count), np.arange(copies)])
        states = States(drawn.gain[which], drawn.noise[which] * widening, drawn.pilot[which])
        weights = np.repeat([1 / count, 1 / (count * copies)], [count, copies])
        return cls(states, widening, np.log(weights), count)

    @property
    def log_total(self) -> float:
        """Of the weights. Taking it off makes `log_density` that of a probability."""
        return float(np.logaddexp.reduce(self.log_weights))

    def log_density(self, *evidence: Evidence) -> FloatArray:
        """ln Σ weight × p(evidence | state), for each block: (n,)."""
        terms = [1, *(term for part in evidence for term in part.terms())]
        factors = [f for part in evidence for f in part.factors(self.states, self.pilot_noise)]
        by_block = np.column_stack(np.broadcast_arrays(*terms))
        by_state = np.array([self.log_weights, *factors])
        found = np.empty(len(by_block))
        for some in batch_slices(len(by_block), by_state.shape[1]):
            logs = by_block[some] @ by_state
            peak = logs.max(axis=1)
            logs -= peak[:, None]
            # Relative to the peak, single precision is ample. The floor avoids denormal numbers.
            shares = np.maximum(logs.astype(np.float32), -80)
            found[some] = peak + np.log(np.exp(shares, out=shares).sum(axis=1))
        return found
