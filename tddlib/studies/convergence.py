"""How the SVH iteration climbs, and whether it ends on a summit."""

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, unit_power
from tddlib.precoders import svh


def progress(rows: ComplexArray, weights: FloatArray, steps: int) -> FloatArray:
    """The objective after each plain step, shape (steps, n), in bit/symbol."""
    precoder, trace = svh.first_step(rows, weights), []
    for _ in range(steps):
        trace.append(svh.gains(rows, precoder).objective(weights))
        precoder = svh.iterate(rows, weights, precoder, 1)
    return np.array(trace)


def gradient_norm(rows: ComplexArray, weights: FloatArray, precoder: ComplexArray) -> FloatArray:
    """‖∂R/∂A‖ by central differences in every real coordinate of A, shape (n,)."""
    step = 1e-6
    entries = np.eye(precoder[0].size).reshape(-1, *precoder.shape[1:])

    def rate(nudge: ComplexArray) -> FloatArray:
        return svh.gains(rows, unit_power(precoder + step * nudge)).objective(weights)

    slopes = [(rate(e) - rate(-e)) / (2 * step) for e in np.concatenate([entries, 1j * entries])]
    return np.linalg.norm(slopes, axis=0)
