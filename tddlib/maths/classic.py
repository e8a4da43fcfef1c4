"""Two textbook precoders to set beside the paper's: maximum ratio and regularised zero forcing."""

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import (
    ComplexArray,
    FloatArray,
    hermitian,
    positive_inverse,
    row_power,
    unit_power,
)


def mr_precoder(h_hat: ArrayLike, *, normalise: bool = True) -> ComplexArray:
    """Maximum ratio, A ∝ Ĥ†: shape (..., M, K), from (..., K, M). It is not in the paper.

    With `normalise`, Tr(A†A) = 1.

    >>> mr_precoder([[3, 4]]).real
    array([[0.6],
           [0.8]])
    """
    beams = hermitian(given.matrices("h_hat", h_hat, "KM"))
    return unit_power(beams) if normalise else beams


def rzf_precoder(
    h_hat: ArrayLike,
    forward_snr: ArrayLike,
    error_variance: ArrayLike = 0.0,
    *,
    normalise: bool = True,
) -> ComplexArray:
    """Regularised zero forcing, A ∝ Ĥ†(ĤĤ† + Λ)⁻¹: (..., M, K), from (..., K, M). Not in the paper.

    Λ = K diag(1/ρ^f + `error_variance`), where `forward_snr` is the linear ρ^f. With `normalise`,
    Tr(A†A) = 1.

    >>> rzf_precoder([[1, 0], [0, 2]], forward_snr=1).real.round(3)
    array([[0.707, 0.   ],
           [0.   , 0.707]])
    """
    h = given.matrices("h_hat", h_hat, "KM")
    snr = given.per_user("forward_snr", forward_snr, h.shape[-2], positive=True)
    error = given.per_user("error_variance", error_variance, h.shape[-2])

    load = regulariser(snr, error)
    if h.shape[-2] > h.shape[-1] and (1e-13 * row_power(h) > load).all(axis=-1).any():
        raise ValueError(
            "forward_snr is so high that Λ is lost to rounding, and with K > M, ĤĤ† has no inverse"
        )
    beams = regularised_inverse(h, hermitian(h), load)
    return unit_power(beams) if normalise else beams


def regulariser(forward_snr: FloatArray, error_variance: FloatArray) -> FloatArray:
    """The diagonal of Λ. It and the arguments have shape (K,)."""
    return len(forward_snr) * (1 / forward_snr + error_variance)


def regularised_inverse(h_hat: ComplexArray, beams: ComplexArray, load: FloatArray) -> ComplexArray:
    """B (ĤB + diag(load))⁻¹, shape (..., M, K). B is Ĥ†, or Z⁻¹Ĥ† for a coloured error."""
    gram = h_hat @ beams
    np.einsum("...ii->...i", gram)[...] += load
    return beams @ positive_inverse(gram)
