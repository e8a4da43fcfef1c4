"""The two user-selection rules of Section III-E. Each ranks the users, best first."""

import numpy as np

from tddlib.arrays import ComplexArray, FloatArray, IntArray, row_power


def rank_by_norm(estimate: ComplexArray) -> IntArray:
    """The rule for homogeneous users: by ‖ĥ_k‖². (..., K, M) to (..., K)."""
    return np.argsort(-row_power(estimate), axis=-1, kind="stable")


def rank_by_power(estimate: ComplexArray, powers: FloatArray, variance: FloatArray) -> IntArray:
    """The rule for heterogeneous users: by p_k ‖z_k‖². (..., K, M) to (..., K).

    z_k is the estimate divided by the root of its `variance`; that and `powers` are (K,).
    """
    return rank_by_norm(estimate * np.sqrt(powers / variance)[:, None])
