"""Remark 10: the conditional means of Theorem 4, from samples of the effective channel."""

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import ComplexArray, FloatArray, row_power
from tddlib.maths.rates import effective_noise

PAIRS = 2**16  # of a received pilot and a sample, held at a time


def kernel_moments(
    received: ArrayLike, clean: ArrayLike, gain: ArrayLike, power: ArrayLike
) -> tuple[ComplexArray, FloatArray]:
    """Remark 10: a user's ĝ and v for (29), each (m,), at its `received` pilots, (m, τ^f).

    There are n samples, each with its noiseless pilots `clean`, (n, τ^f), and its `gain` and
    `power`, (n,). A sample is weighted by exp(−‖received − clean‖²), the likelihood of the noise
    that it would need. Where few samples lie that near, v comes out too low.

    >>> g_hat, v = kernel_moments([[3], [9]], clean=[[2], [4]], gain=[2, 4], power=[4, 16])
    >>> g_hat.real.round(3), v.round(3)
    (array([3., 4.]), array([2., 1.]))
    """
    x, c = given.numbers("received", received), given.numbers("clean", clean)
    g, p = given.numbers("gain", gain), given.amounts("power", power)
    if c.ndim != 2 or not len(c) or x.shape[1:] != c.shape[1:]:
        raise ValueError(
            f"received has shape {x.shape} and clean has {c.shape}: expected (m, τ) and (n, τ)"
        )
    if not g.shape == p.shape == (len(c),):
        raise ValueError(f"gain has shape {g.shape} and power has {p.shape}: expected ({len(c)},)")

    # −‖x − c‖² is 2 Re(x†c) − ‖c‖², one product of real matrices, less a term that cancels.
    points = np.column_stack([2 * x.real, 2 * x.imag, -np.ones(len(x))])
    centres = np.vstack([c.real.T, c.imag.T, row_power(c)])
    values, sums = np.column_stack([np.ones_like(p), g.real, g.imag, p]), []
    for some in np.array_split(points, 1 + len(x) * len(c) // PAIRS):
        exponent = some @ centres
        exponent -= exponent.max(axis=1, keepdims=True)
        np.maximum(exponent, -100, out=exponent)  # the floor avoids denormals
        sums.append(np.exp(exponent, out=exponent) @ values)
    total, real, imaginary, summed_power = np.concatenate(sums).T
    mean_gain = (real + 1j * imaginary) / total
    return mean_gain, effective_noise(mean_gain, summed_power / total)
