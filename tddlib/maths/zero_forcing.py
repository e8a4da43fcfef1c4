"""Generalised zero forcing, its gain χ, and the selection of users (Sections III-B and III-E)."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from tddlib.maths import arguments as given
from tddlib.maths.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    diagonal,
    hermitian,
    inverse_factor,
    positive_inverse,
    row_index,
    row_power,
    unit_power,
)

SINGULAR = 1e-13  # of a row's power: what is left of it once the others are projected out
INSEPARABLE = (
    "zero forcing cannot separate these users: their channels are linearly dependent, so its "
    "rate is near zero. Use RZF, or a scheme that selects"
)


def rank_users(
    h_hat: ArrayLike, powers: ArrayLike = 1.0, estimate_variance: ArrayLike = 1.0
) -> IntArray:
    """The users, best first, by the rule of Section III-E: shape (..., K), from Ĥ, (..., K, M).

    By default they are ranked by ‖ĥ_k‖², as equal users are. With Theorem 2's `powers` and the
    variance of each user's estimate, they are ranked by p_k ‖z_k‖², as in Scheme-2.

    >>> rank_users([[1, 0], [2, 2], [0, 2]])
    array([1, 2, 0])
    """
    h = given.matrices("h_hat", h_hat, "KM")
    p = given.per_user("powers", powers, h.shape[-2])
    variance = given.per_user("estimate_variance", estimate_variance, h.shape[-2], positive=True)

    return np.argsort(-p * row_power(h) / variance, axis=-1, kind="stable")


def zf_precoder(
    h_hat: ArrayLike,
    powers: ArrayLike = 1.0,
    selected: ArrayLike | None = None,
    *,
    normalise: bool = True,
) -> ComplexArray:
    """(4): generalised zero forcing, shape (..., M, K), from Ĥ, (..., K, M).

    `powers` is p. `selected` lists the N users to serve, (..., N), and the others get zero columns.
    By default all who have a positive power are served. With `normalise`, Tr(A†A) = 1.

    >>> zf_precoder([[4, 0], [0, 3]]).real
    array([[0.6, 0. ],
           [0. , 0.8]])
    """
    h, served = with_selection(h_hat, powers, selected)

    h_ds = scaled_rows(h, powers, served)
    columns = np.zeros(h.shape, dtype=np.complex128)
    columns[row_index(served)] = gram_inverse(h_ds) @ h_ds
    return unit_power(hermitian(columns)) if normalise else hermitian(columns)


def chi(h_hat: ArrayLike, powers: ArrayLike = 1.0, selected: ArrayLike | None = None) -> FloatArray:
    """(8): χ, shape (...). If Ĥ were exact, (4) would give user k the gain √(ρ_k^f p_k) χ.

    The arguments are those of `zf_precoder`.

    >>> float(chi([[4, 0], [0, 3]]).round(6))
    2.4
    """
    return chi_by_count(h_hat, powers, selected)[..., -1][()]


def chi_by_count(h_hat: ArrayLike, powers: ArrayLike, ranked: ArrayLike | None) -> FloatArray:
    """χ of (8) when the first 1, 2, ..., N users of `ranked` are served, shape (..., N)."""
    h, served = with_selection(h_hat, powers, ranked)

    h_ds = scaled_rows(h, powers, served)
    # With Ĥ_DS Ĥ_DS† = LL†, the trace of the inverse is the power of L⁻¹. Its first n rows are
    # the factor for the first n users, so one factor serves every N.
    inverse = inverse_factor(loaded_gram(h_ds))
    return np.cumsum(row_power(inverse), axis=-1) ** -0.5


def scaled_rows(h_hat: ComplexArray, powers: ArrayLike, served: IntArray) -> ComplexArray:
    """Ĥ_DS = D_S Ĥ_S, shape (..., N, M): the served users' rows, each over √p_k."""
    p = given.per_user("powers", powers, h_hat.shape[-2])[served]
    if not p.all():
        raise ValueError("selected names a user whose power is zero: (4) cannot serve it")
    rows = np.ascontiguousarray(h_hat[row_index(served)])
    rows.view(np.float64)[...] *= p[..., None] ** -0.5
    return rows


def loaded_gram(rows: ComplexArray) -> ComplexArray:
    """Ĥ_DS Ĥ_DS†, with just enough on its diagonal that dependent rows leave it invertible."""
    gram = rows @ hermitian(rows)
    on_diagonal = np.einsum("...ii->...i", gram)
    if not on_diagonal.all():
        raise ValueError("h_hat has a row of zeros: zero forcing cannot serve that user")
    if not ((on_diagonal.real > 1e-250) & (on_diagonal.real < 1e250)).all():
        raise ValueError("h_hat is beyond double precision: scale it to entries near 1")
    on_diagonal *= 1 + SINGULAR
    return gram


def gram_inverse(rows: ComplexArray) -> ComplexArray:
    """(Ĥ_DS Ĥ_DS†)⁻¹, with a warning if the rows are dependent in most blocks."""
    gram = loaded_gram(rows)
    inverse = positive_inverse(gram)
    dependent = (diagonal(inverse).real * diagonal(gram).real).max(axis=-1) > 0.01 / SINGULAR
    if 2 * dependent.sum() > dependent.size:
        warnings.warn(INSEPARABLE, stacklevel=3)
    return inverse


def with_selection(
    h_hat: ArrayLike, powers: ArrayLike, selected: ArrayLike | None
) -> tuple[ComplexArray, IntArray]:
    """Ĥ, (..., K, M), and the users to serve, (..., N), checked and with the same leading axes."""
    h = given.matrices("h_hat", h_hat, "KM")
    users, antennas = h.shape[-2:]
    if selected is None:
        selected = np.flatnonzero(given.per_user("powers", powers, users))
        if not selected.size:
            raise ValueError("powers are all zero: at least one must be positive")
    served = given.user_lists("selected", selected, users)
    if served.shape[-1] > antennas:
        raise ValueError(
            f"zero forcing serves at most M = {antennas} users, not {served.shape[-1]}: h_hat has "
            f"shape {h.shape}, which is read as (..., K, M). Give fewer in `selected`"
        )
    blocks = given.common_shape(h_hat=h.shape[:-2], selected=served.shape[:-1])
    return (
        np.broadcast_to(h, (*blocks, users, antennas)),
        np.broadcast_to(served, (*blocks, served.shape[-1])),
    )
