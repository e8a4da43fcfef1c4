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
    selected: ArrayLike | None = None,
    *,
    normalise: bool = True,
) -> ComplexArray:
    """Regularised zero forcing, A ∝ Ĥ†(ĤĤ† + Λ)⁻¹: (..., M, K), from (..., K, M). Not in the paper.

    Λ = K diag(1/ρ^f + `error_variance`), where `forward_snr` is the linear ρ^f. If only N users
    are `selected`, (..., N), Λ has N for K, and the others get zero columns. With `normalise`,
    Tr(A†A) = 1.

    >>> rzf_precoder([[1, 0], [0, 2]], forward_snr=1).real.round(3)
    array([[0.707, 0.   ],
           [0.   , 0.707]])
    """
    h = given.matrices("h_hat", h_hat, "KM")
    snr = given.per_user("forward_snr", forward_snr, h.shape[-2], positive=True)
    error = given.per_user("error_variance", error_variance, h.shape[-2])

    rows, served = only_rows(h, selected)
    load = regulariser(served, snr, error)
    if served > h.shape[-1] and ((1e-13 * row_power(rows) > load).sum(axis=-1) == served).any():
        raise ValueError(
            "forward_snr is so high that Λ is lost to rounding, and with K > M, ĤĤ† has no inverse"
        )
    beams = regularised_inverse(rows, hermitian(rows), load)
    return unit_power(beams) if normalise else beams


def only_rows(h_hat: ComplexArray, selected: ArrayLike | None) -> tuple[ComplexArray, int]:
    """Ĥ, (..., K, M), with zeros in the rows that are not `selected`; and N."""
    users = h_hat.shape[-2]
    if selected is None:
        return h_hat, users
    served = given.user_lists("selected", selected, users)
    given.common_shape(h_hat=h_hat.shape[:-2], selected=served.shape[:-1])
    kept = (served[..., None, :] == np.arange(users)[:, None]).any(axis=-1, keepdims=True)
    return h_hat * kept, served.shape[-1]


def regulariser(served: int, forward_snr: FloatArray, error_variance: FloatArray) -> FloatArray:
    """The diagonal of Λ for N = `served` users. It and the arrays have shape (K,)."""
    return served * (1 / forward_snr + error_variance)


def regularised_inverse(h_hat: ComplexArray, beams: ComplexArray, load: FloatArray) -> ComplexArray:
    """B (ĤB + diag(load))⁻¹, shape (..., M, K). B is Ĥ†, or Z⁻¹Ĥ† for a coloured error."""
    gram = h_hat @ beams
    np.einsum("...ii->...i", gram)[...] += load
    return beams @ positive_inverse(gram)
