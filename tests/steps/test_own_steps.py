"""A user's estimator and selection rule get the care that a user's precoder gets."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from common import system
from own_steps import by_norm, first_antenna, most_orthogonal, one_bit, shrunk

from tddlib import Network, Scheme, evaluate, maths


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
        ("selection", lambda h: by_norm(h)[..., :0], r"shape \(\d+, 0\): expected"),
        ("selection", lambda h: [[0]] + [[0, 1]] * (len(h) - 1), "unequal lengths"),
        ("selection", lambda h: by_norm(h)[..., :2] * 0 - 1, "is no list of users"),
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


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (np.conj, r"return H.conj\(\)$"),
        (lambda h: h.mT, "a transpose is missing"),
        (lambda h: h.conj().mT, "it returns H† for H"),
        (lambda h: h[..., ::-1, :], "rows are out of order"),
        (lambda h: h * np.exp(-1j * np.angle(h[..., :1])), "phase changes from block to block"),
    ],
)
def test_an_estimate_that_misses_the_channel_is_warned_of(slip, remedy):
    scheme = Scheme.named("RZF", estimator=lambda observed, s: slip(observed))
    with pytest.warns(UserWarning, match=f"estimator '<lambda>' .*{remedy}"):
        evaluate(system(), scheme, draws=100)


def inverse(h_hat, scenario):
    return np.linalg.pinv(h_hat)


TAKE_A_RULE = [*map(Scheme.named, ["ZF-Sch", "RZF-Sch", "Scheme-2"]), Scheme(inverse, told=True)]
TWO_CELLS = np.where(np.eye(2)[:, None], 20.0, 0.0).repeat(4, axis=1)
SYSTEMS = [
    system(users=4, antennas=6),
    Network(
        antennas=6, coherence=30, training=4, forward_snr_db=TWO_CELLS, reverse_snr_db=TWO_CELLS
    ),
]


@pytest.mark.parametrize("s", SYSTEMS, ids=["cell", "network"])
@pytest.mark.parametrize("scheme", TAKE_A_RULE, ids=lambda scheme: scheme.name)
@pytest.mark.parametrize("served", [2, 4, None])
def test_a_rule_may_list_only_those_whom_it_chose(s, scheme, served):
    short = replace(scheme, selection=lambda h, s: by_norm(h)[..., :2], users_served=served)
    whole = replace(scheme, selection=by_norm, users_served=2)
    got, want = (evaluate(s, one, draws=200) for one in (short, whole))
    assert got.net_rate == pytest.approx(want.net_rate)
    assert (got.users_served, got.selection_charge) == (2, want.selection_charge)
    assert got.selection_charge > 0


@pytest.mark.parametrize("name", ["ZF-Sch-UB", "RZF-Sch-UB"])
def test_a_rule_may_choose_another_number_in_each_block(name):
    def above_average(h_hat, scenario):
        norms = np.linalg.norm(h_hat, axis=-1)
        return np.flatnonzero(norms > norms.mean())

    def by_hand(h_hat, s):
        chosen = above_average(h_hat, s)
        if name.startswith("ZF"):
            return maths.zf_precoder(h_hat, selected=chosen)
        return maths.rzf_precoder(h_hat, s.forward_snr, s.error_variance, chosen)

    ruled = Scheme.named(name, selection=above_average, per_matrix=True, users_served=4)
    written = Scheme(by_hand, upper_bound=True, per_matrix=True)
    got, want = (evaluate(SYSTEMS[0], scheme, draws=200) for scheme in (ruled, written))
    assert got.net_rate == pytest.approx(want.net_rate)
    assert 1 < got.users_served == want.users_served < 3


def test_the_search_looks_below_the_number_that_a_rule_lists():
    s = system(-5, users=12, antennas=12, training=12, reverse_snr_db=-10)
    short, whole = (
        evaluate(s, Scheme.named("ZF-Sch-UB", selection=rule), draws=400)
        for rule in (lambda h, s: by_norm(h)[..., :6], by_norm)
    )
    assert short.users_served == whole.users_served < 6
