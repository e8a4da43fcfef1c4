"""A user's estimator and selection rule get the care that a user's precoder gets."""

import pickle
import warnings

import numpy as np
import pytest
from common import system
from own_steps import by_norm, first_antenna, most_orthogonal, one_bit, shrunk

from tddlib import Scheme, evaluate


def run(name="ZF-Sch", **steps):
    scheme = Scheme.named(name, users_served=3, **steps)
    return evaluate(system(users=4, antennas=6), scheme, draws=100)


@pytest.mark.parametrize(
    ("step", "function", "message"),
    [
        ("selection", lambda h: by_norm(h)[..., [0, 0, 1, 2]], "repeats a user"),
        ("selection", lambda h: by_norm(h) + 1, "is no list of users"),
        ("selection", lambda h: np.linalg.norm(h, axis=-1), "turns scores into"),
        ("selection", lambda h: by_norm(h) < 2, "is no list of users"),
        ("selection", lambda h: by_norm(h)[..., :3], r"shape \(\d+, 3\): expected"),
        ("selection", lambda h: np.arange(4), "per_matrix=True"),
        ("selection", lambda h: by_norm(h) * np.nan, "NaN"),
        ("selection", lambda h: {}["key"], "raised KeyError"),
        ("estimator", lambda h: h * np.nan, "NaN"),
        ("estimator", lambda h: h.mT, r"expected numbers of shape \(..., K, M\)"),
        ("estimator", lambda h: None, "returned NoneType"),
        ("estimator", lambda h: 1 // 0, "raised ZeroDivisionError"),
        ("estimator", lambda h: 0 * h, "all-zero"),
    ],
)
def test_a_fault_names_the_function(step, function, message):
    def mine(given, scenario):
        return function(given)

    with pytest.raises(ValueError, match=f"{step}.* 'mine' .*{message}"):
        run(**{step: mine})


def test_an_estimate_that_the_precoder_cannot_use_names_the_estimator():
    def deaf(observed, scenario):
        return observed * [[1], [1], [0], [0]]

    with pytest.raises(ValueError, match="(?s)row of zeros.*came from estimator 'deaf'"):
        run(estimator=deaf)


def test_an_error_keeps_its_notes_on_the_way_back_from_a_worker():
    def fussy(h_hat, scenario):
        return np.linalg.inv(h_hat) if not h_hat.all() else h_hat.conj().mT

    with pytest.raises(ValueError, match="fussy") as caught:
        evaluate(system(), Scheme(fussy, selection="strongest"), draws=100)
    assert "zero rows" in pickle.loads(pickle.dumps(caught.value)).__notes__[0]


def test_per_matrix_gives_the_same_digits():
    def levelled(observed, scenario):
        return observed / np.linalg.norm(observed, axis=1)[:, None] ** 0.5

    def ranked(h_hat, scenario):
        return sorted(range(len(h_hat)), key=lambda user: -np.linalg.norm(h_hat[user]))

    def batched(observed, scenario):
        return observed / np.linalg.norm(observed, axis=-1, keepdims=True) ** 0.5

    alone = run(estimator=levelled, selection=ranked, per_matrix=True)
    assert alone.net_rate == pytest.approx(run(estimator=batched, selection=by_norm).net_rate)


def test_a_function_that_works_in_place_alters_no_channel():
    def doubled(observed, scenario):
        observed *= 2
        return observed

    def spoiling(h_hat, scenario):
        order = by_norm(h_hat)
        h_hat[...] = 1
        return order

    clean = run(estimator=lambda observed, s: observed, selection=by_norm)
    assert run(estimator=doubled, selection=spoiling).net_rate == pytest.approx(clean.net_rate)


@pytest.mark.parametrize(
    "steps",
    [
        {"estimator": lambda h, s: h / np.linalg.norm(h, axis=1, keepdims=True)},
        {"estimator": lambda h, s: h - h.mean(axis=0)},
        {"selection": lambda h, s: by_norm(h / np.linalg.norm(h, axis=1, keepdims=True) ** 4)},
    ],
)
def test_a_wrong_axis_is_warned_of(steps):
    with pytest.warns(UserWarning, match="one answer alone and another in a batch"):
        run(**steps)


def test_right_functions_draw_no_warning():
    rng = np.random.default_rng(0)
    estimators = [one_bit, shrunk, lambda h, s: h.astype(np.complex64)]
    estimators += [lambda h, s: np.einsum("nkm->nkm", h), lambda h, s: h + rng.random(h.shape)]
    rules = [first_antenna, most_orthogonal, lambda h, s: np.argsort(rng.random(h.shape[:-1]))]
    with warnings.catch_warnings(action="error"):
        found = [run(estimator=f) for f in estimators] + [run(selection=f) for f in rules]
    assert all(r.net_rate > 0 for r in found)
