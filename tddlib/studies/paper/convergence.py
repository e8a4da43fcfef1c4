"""How the SVH iteration climbs, and whether it ends on a summit."""

import numpy as np

from tddlib.draws import draw_estimates
from tddlib.maths.arrays import ComplexArray, FloatArray, unit_power
from tddlib.maths.svh import received, step
from tddlib.plumbing import checks
from tddlib.precoders import svh
from tddlib.scenario import Scenario


def progress(rows: ComplexArray, weights: FloatArray, steps: int) -> FloatArray:
    """The objective after each plain step, shape (steps, n), in bit/symbol."""
    precoder, trace = svh.first_step(rows, weights), []
    for _ in range(steps):
        trace.append(received(rows, precoder).objective(weights))
        precoder = step(rows, precoder, weights)
    return np.array(trace)


def gradient_norm(rows: ComplexArray, weights: FloatArray, precoder: ComplexArray) -> FloatArray:
    """‖∂R/∂A‖ by central differences in every real coordinate of A, shape (n,)."""
    size = 1e-6
    entries = np.eye(precoder[0].size).reshape(-1, *precoder.shape[1:])

    def rate(nudge: ComplexArray) -> FloatArray:
        return received(rows, unit_power(precoder + size * nudge)).objective(weights)

    slopes = [(rate(e) - rate(-e)) / (2 * size) for e in np.concatenate([entries, 1j * entries])]
    return np.linalg.norm(slopes, axis=0)


def shortfall(
    scenario: Scenario, samples: int, steps: int, seed: int, draws: int
) -> tuple[FloatArray, FloatArray, int]:
    """The share of the converged objective that each plain step lacks, (steps,), its standard
    error, and the number of draws on which the library's solver did not converge."""
    steps = checks.whole("steps", steps, 1, 100_000)
    rng, weights = np.random.default_rng(seed), scenario.user_weights
    rows = svh.sample_rows(scenario, draw_estimates(scenario, rng, draws), samples, rng)
    summit, converged = svh.converge(rows, weights, svh.first_step(rows, weights))
    top = received(rows, summit).objective(weights)
    short = (top - progress(rows, weights, steps)) / top.mean()
    return short.mean(axis=1), short.std(axis=1) / np.sqrt(draws), int((~converged).sum())
