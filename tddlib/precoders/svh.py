"""The SVH iteration (23) to (25), its sampled form (27), and C-UB-Opt (Section V).

The paper has one SNR and no weights. Here each user's row is scaled by √ρ_k^f, which
makes σ² = 1, and Δ_k and D_k are scaled by w_k. `rows` always holds those scaled
channels, shape (n, K, L, M): L samples of each user's channel, with L = 1 for SVH.

This is written for speed. `studies.paper.as_printed` has the same steps as the paper prints them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tddlib import checks, rates
from tddlib.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    hermitian,
    squared,
    unit_power,
)
from tddlib.draws import draw_errors
from tddlib.precoders.base import Precoder
from tddlib.precoders.scaling import Beams
from tddlib.scenario import Scenario, data_fading, relative_weights, wanted_users
from tddlib.streams import batch_slices, rayleigh

# A draw has converged once two steps in a row raise its objective by less than this share.
TOLERANCE = 1e-5
MAX_ITERATIONS = 500
MAX_SAMPLED_ENTRIES = 2**22  # L × K × M, for one draw

Rows = np.ndarray  # complex, or as `planes` gives them


class Gains(NamedTuple):
    """What the sampled users receive under a precoder."""

    own: FloatArray  # the real and imaginary parts of (HA)_kk, (n, 2, K, L)
    signal: FloatArray  # |(HA)_kk|², (n, K, L)
    noise: FloatArray  # 1 + the interference, (n, K, L)

    def objective(self, weights: FloatArray) -> FloatArray:
        """R(Ĥ, A) of Section IV-A in bit/symbol, shape (n,)."""
        return rates.capacity(self.signal / self.noise).mean(axis=-1) @ weights

    def multipliers(self, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Δ of (23) in its two parts, (n, 2, K, L), and D of (24), (n, K, L)."""
        scale = weights[:, None] / self.noise
        return scale[:, None] * self.own, scale * self.signal / (self.signal + self.noise)


def planes(rows: Rows) -> Rows:
    """`rows` as real numbers, (n, 2M, K, L), so that every loop runs along the samples."""
    if not np.iscomplexobj(rows):
        return rows
    by_antenna = np.moveaxis(rows, -1, 1)
    parts = np.empty((len(rows), 2 * by_antenna.shape[1], *by_antenna.shape[2:]))
    return np.concatenate([by_antenna.real, by_antenna.imag], axis=1, out=parts)


def gains(rows: Rows, precoder: ComplexArray) -> Gains:
    """Apply unit-power precoders, (n, M, K), to `rows`."""
    parts = planes(rows)
    n, size, users, samples = parts.shape
    columns = np.concatenate([precoder, 1j * precoder], axis=1).swapaxes(1, 2)
    product = np.concatenate([columns.real, columns.imag], axis=1) @ parts.reshape(n, size, -1)
    power = np.einsum("nji,nji->ni", product, product).reshape(n, users, samples)
    own = product.reshape(n, 2, users * users, samples)[:, :, :: users + 1].copy()
    signal = np.einsum("npkl,npkl->nkl", own, own)
    return Gains(own, signal, 1 + (power - signal))


def system(rows: Rows, delta: FloatArray, d: FloatArray) -> tuple[ComplexArray, ComplexArray]:
    """V, (n, M, M), and T, (n, M, K), of (27)."""
    parts = planes(rows)
    n, size = len(parts), parts.shape[1] // 2
    flat = parts.reshape(n, 2 * size, -1)
    gram = (flat * d.reshape(n, 1, -1)) @ flat.swapaxes(1, 2)
    if parts.shape[-1] == 1:
        sums = parts[:, None, ..., 0] * delta[:, :, None, :, 0]
    else:
        sums = (parts.swapaxes(1, 2) @ delta.transpose(0, 2, 3, 1)).transpose(0, 3, 2, 1)

    def joined(blocks: FloatArray) -> ComplexArray:
        """Σ conj(a) b from the products of their parts, (n, 2, 2, ...)."""
        return blocks[:, 0, 0] + blocks[:, 1, 1] + 1j * (blocks[:, 0, 1] - blocks[:, 1, 0])

    v = joined(gram.reshape(n, 2, size, 2, size).swapaxes(2, 3))
    v.reshape(n, -1)[:, :: size + 1] += d.sum(axis=(1, 2))[:, None]
    return v, joined(sums.reshape(n, 2, 2, size, -1).swapaxes(1, 2))


def update(rows: Rows, delta: FloatArray, d: FloatArray) -> ComplexArray:
    """A = V⁻¹T of (27), which is (25) when L = 1, at unit power. Shape (n, M, K)."""
    return unit_power(np.linalg.solve(*system(rows, delta, d)))


def iterate(rows: Rows, weights: FloatArray, precoder: ComplexArray, steps: int) -> ComplexArray:
    """Take `steps` of the paper's plain iteration from `precoder`."""
    rows = planes(rows)
    for _ in range(steps):
        precoder = update(rows, *gains(rows, precoder).multipliers(weights))
    return precoder


def converge(
    rows: Rows, weights: FloatArray, precoder: ComplexArray, tolerance: float = TOLERANCE
) -> tuple[ComplexArray, BoolArray]:
    """Climb to a fixed point of (27); also return which draws met the stopping rule.

    Each step is the paper's, followed by `_power_step` and Nesterov momentum. Neither moves
    a fixed point. A draw whose objective falls goes back to the paper's step alone.
    """
    n, mean_rows, rows = len(rows), rows.mean(axis=2), planes(rows)
    result, converged = precoder.copy(), np.zeros(n, dtype=bool)
    active = np.arange(n)
    previous = fallback = precoder
    best, streak, calm = np.full(n, -np.inf), np.zeros(n), np.zeros(n)
    for _ in range(MAX_ITERATIONS):
        now = gains(rows, precoder)
        objective = now.objective(weights)
        rose = objective >= best
        result[active[rose]] = precoder[rose]
        flat = np.abs(objective - best) <= tolerance * objective
        # An overshoot that lands at the same height is no sign of a summit.
        trusted = rose | (streak == 0)
        calm = np.where(trusted, (calm + 1) * flat, calm)
        best = np.maximum(best, objective)
        streak = (streak + 1) * rose

        going = calm < 2
        converged[active[~going]] = True
        if not going.any():
            break
        if not going.all():
            now = Gains(*(part[going] for part in now))
            active, rows, rose = active[going], rows[going], rose[going]
            precoder, previous, fallback = precoder[going], previous[going], fallback[going]
            best, streak, calm = best[going], streak[going], calm[going]

        delta, d = now.multipliers(weights)
        v, t = system(rows, delta, d)
        plain = unit_power(np.linalg.solve(v, t))
        keep = rose[:, None, None]
        fallback = np.where(keep, plain, fallback)
        step = np.where(
            keep, unit_power(plain * _power_step(now, d, v, weights, precoder)), fallback
        )
        momentum = (np.maximum(streak - 1, 0) / (streak + 2))[:, None, None]
        precoder, previous = unit_power(step + momentum * (step - previous)), step
    # Momentum can flip a column. The objective cannot tell, but a shared pilot can.
    turn = np.exp(-1j * np.angle(np.einsum("nkm,nmk->nk", mean_rows, result)))
    return result * turn[:, None, :], converged


def _power_step(
    now: Gains, d: FloatArray, v: ComplexArray, weights: FloatArray, precoder: ComplexArray
) -> FloatArray:
    """Factors, (n, 1, K), that move each user's power to where its benefit meets its cost.

    Step (27) finds directions quickly, but shifts power by only about 1/SINR at a time.
    """
    useful = (now.signal / (now.signal + now.noise)).mean(axis=-1)
    # a_j† V a_j is what column j costs all users, itself included.
    cost = (precoder.conj() * (v @ precoder)).real.sum(axis=1)
    cost -= np.einsum("nkl,nkl->nk", d, now.signal)
    ratio = d.shape[-1] * weights * useful / np.maximum(cost, 1e-300)
    return (np.clip(ratio, 0.25, 4) ** (useful / 2))[:, None, :]


def sample_rows(
    scenario: Scenario, estimate: ComplexArray, samples: int, rng: Generator
) -> ComplexArray:
    """`rows` for estimates (n, K, M): Ĥ plus L sampled errors, or Ĥ alone if `samples` is 0."""
    channels = estimate[:, None]
    if samples:
        channels = channels + draw_errors(scenario, rng, len(estimate), samples)
    return np.multiply(
        channels.swapaxes(1, 2), np.sqrt(scenario.forward_snr)[:, None, None], order="C"
    )


def first_step(rows: ComplexArray, weights: FloatArray) -> ComplexArray:
    """The precoder that Δ = D = I gives, shape (n, M, K)."""
    ones = np.broadcast_to(weights[:, None], rows.shape[:3])
    return update(rows, np.stack([ones, 0 * ones], axis=1), ones)


@dataclass(frozen=True)
class Svh(Precoder):
    """SVH, or Mod-SVH when `samples` (L) is positive.

    With `iterations`, it takes that many plain steps, as the paper does, and does not
    test for convergence.
    """

    samples: int = 0
    iterations: int | None = None
    shares_power = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", checks.whole("samples", self.samples, 0, 10_000))
        if self.iterations is not None:
            steps = checks.whole("iterations", self.iterations, 1, 100_000)
            object.__setattr__(self, "iterations", steps)

    @property
    def draws(self) -> int:
        return 2000 if self.samples else 4000

    @property
    def replicas(self) -> int:
        return 32 if self.samples else 16

    def entries(self, scenario: Scenario) -> int:
        """Sampled channel entries held for one draw."""
        return max(self.samples, 1) * scenario.users * scenario.antennas

    def check(self, scenario: Scenario) -> None:
        if self.entries(scenario) > MAX_SAMPLED_ENTRIES:
            raise ValueError(
                f"antennas = {scenario.antennas} with users = {scenario.users} needs "
                f"{self.entries(scenario):,} sampled channel entries for each draw: the limit "
                f"is {MAX_SAMPLED_ENTRIES:,} (SVH samples none)"
            )

    def counts(self, scenario: Scenario) -> range:
        wanted = wanted_users(scenario)
        return range(wanted, wanted + 1)

    def work(self, scenario: Scenario) -> float:
        rows = max(self.samples, 1) * scenario.users
        size = min(rows, scenario.antennas)
        step = rows * size * (scenario.users + size / 2) + size**3 + 20_000
        drawn = self.entries(scenario) * (100 + scenario.antennas * bool(scenario.channel))
        return (self.iterations or 25) * step + drawn + 2 * rows * size * scenario.antennas

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            if self.samples:  # the error is sampled about the estimate of the data's channel
                estimate = data_fading(scenario).predict(estimate)
            slices = batch_slices(len(estimate), self.entries(scenario) // 2 + 1)
            parts = [self._solve(scenario, estimate[some], rng) for some in slices]
            return np.concatenate([a for a, _ in parts]), sum(missed for _, missed in parts)

        return precode

    def _solve(
        self, scenario: Scenario, estimate: ComplexArray, rng: Generator
    ) -> tuple[ComplexArray, int]:
        rows = sample_rows(scenario, estimate, self.samples, rng)
        n, users, samples, antennas = rows.shape
        basis = None
        if users * samples < antennas:  # A lies in the span of the rows: solve there
            basis, triangle = np.linalg.qr(hermitian(rows.reshape(n, -1, antennas)))
            rows = np.ascontiguousarray(hermitian(triangle)).reshape(n, users, samples, -1)
        precoder, converged = self._climb(rows, relative_weights(scenario))
        return precoder if basis is None else basis @ precoder, int(np.sum(~converged))

    def _climb(self, rows: ComplexArray, weights: FloatArray) -> tuple[ComplexArray, BoolArray]:
        start = first_step(rows, weights)
        if self.iterations is None:
            return converge(rows, weights, start)
        return iterate(rows, weights, start, self.iterations - 1), np.ones(len(rows), dtype=bool)


@dataclass(frozen=True)
class MultiStart(Svh):
    """The best of Mod-SVH's local maxima, from Δ = D = I and from `starts` random starts.

    The winner is picked on fresh error samples, and is later scored on others still.
    """

    samples: int = 50
    starts: int = 100
    draws, replicas = 100, 64

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "starts", checks.whole("starts", self.starts, 1, 10_000))
        checks.whole("samples", self.samples, 1, 10_000)
        if self.iterations is not None:
            raise ValueError(f"iterations = {self.iterations}: C-UB-Opt runs to convergence")

    def local_maxima(
        self, scenario: Scenario, estimate: ComplexArray, rng: Generator
    ) -> tuple[ComplexArray, FloatArray, BoolArray]:
        """For one estimate (K, M): the precoders, their rates on fresh errors, and convergence.

        Each has starts + 1 entries, and the first is Mod-SVH's.
        """
        weights = relative_weights(scenario)
        rows = sample_rows(scenario, estimate[None], self.samples, rng)
        delta, root = weights[:, None] * rayleigh(rng, 2, self.starts, scenario.users, 1)
        parts = np.stack([delta.real, delta.imag], axis=1), squared(root)
        delta, d = (np.repeat(part, self.samples, axis=-1) for part in parts)
        climbs = [converge(rows, weights, first_step(rows, weights))]
        for some in batch_slices(self.starts, rows.size // 2 + 1):
            copies = np.repeat(rows, len(d[some]), axis=0)
            climbs.append(converge(copies, weights, update(copies, delta[some], d[some])))
        found, converged = (np.concatenate(part) for part in zip(*climbs, strict=True))
        fresh = planes(sample_rows(scenario, estimate[None], 4 * self.samples, rng))
        scores = [gains(fresh, a[None]).objective(scenario.user_weights)[0] for a in found]
        return found, np.array(scores), converged

    def work(self, scenario: Scenario) -> float:
        return (self.starts + 1) * super().work(scenario)

    def beams(self, scenario: Scenario, served: int | None, seed: int) -> Beams:
        def precode(estimate: ComplexArray, rng: Generator) -> tuple[ComplexArray, int]:
            winners, missed = [], 0
            for one in data_fading(scenario).predict(estimate):
                found, scores, converged = self.local_maxima(scenario, one, rng)
                winners.append(found[scores.argmax()])
                missed += not converged[scores.argmax()]
            return np.array(winners), missed

        return precode
