"""Slips that would pass as a poor rate get a warning, and sound precoders get none."""

import functools
import itertools
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
import scipy.linalg
from common import system

from tddlib import Network, Scattering, Scheme, evaluate, maths
from tddlib.engine import aim
from tddlib.plumbing.streams import rayleigh
from tddlib.precoders.classic import regularised_zf

SYSTEMS = [
    system(),
    system(-60),
    system(70, users=3),
    system(users=1, antennas=2),
    system(users=2, antennas=2),
    system([-20, 0, 30, 60], users=4),
    system(users=4, channel=Scattering([-40, -10, 10, 40], 3, rician_factor=30)),
]
rng = np.random.default_rng(0)
turns = itertools.count()


def said(s, function, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        evaluate(s, Scheme(function, **options), draws=10)
    return " ".join(str(warning.message) for warning in caught)


def leakage(h, s):
    """Beams of the best signal-to-leakage ratio, as eigenvectors. For one matrix."""
    gram = h.conj().T @ h + s.users / s.forward_snr[0] * np.eye(s.antennas)
    found = [np.linalg.eig(np.linalg.solve(gram - o, o)) for o in h.conj()[..., None] * h[:, None]]
    return np.transpose([vectors[:, abs(values).argmax()] for values, vectors in found])


def only(h, users):
    return h.conj().mT * (np.arange(h.shape[-2]) == np.reshape(users, (-1, 1, 1)))


def seeded_noise(h, s):
    own = np.random.default_rng(1)
    return own.normal(size=h.mT.shape) + 1j * own.normal(size=h.mT.shape)


SOUND = {
    "rzf": regularised_zf,
    "pinv": lambda h, s: np.linalg.pinv(h),
    "single precision": lambda h, s: regularised_zf(h, s).astype(np.complex64),
    "one scale for the batch": lambda h, s: h.conj().mT / np.linalg.norm(h),
    "a fixed phase": lambda h, s: -1j * h.conj().mT,
    "phases only": lambda h, s: np.exp(-1j * np.angle(h.mT)),
    "blind": lambda h, s: np.ones(h.mT.shape),
    "random": lambda h, s: rayleigh(rng, *h.mT.shape),
    "seeded inside": seeded_noise,
    "dithered": lambda h, s: h.conj().mT * (1 + 0.3 * rayleigh(rng, *h.mT.shape)),
    "strongest user": lambda h, s: only(h, np.linalg.norm(h, axis=-1).argmax(axis=-1)),
    "a random user": lambda h, s: only(h, rng.integers(s.users, size=len(h))),
    "a random user each call": lambda h, s: only(h, rng.integers(s.users)),
    "by turns": lambda h, s: only(h, np.arange(len(h)) % s.users),
    "by turns each call": lambda h, s: only(h, next(turns) % s.users),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_precoders_stay_quiet(name):
    assert [said(s, SOUND[name]) for s in SYSTEMS] == [""] * len(SYSTEMS)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda h, s: h.mT, "a conjugate is missing"),
        (lambda h, s: np.linalg.pinv(h.conj()), "a conjugate is missing"),
        (lambda h, s: h.conj(), "a transpose is missing"),
        (lambda h, s: regularised_zf(h, s).mT, "a transpose is missing"),
        (lambda h, s: h, "returns A† for A"),
        (lambda h, s: np.linalg.pinv(h)[..., ::-1], "columns are out of order"),
        (
            lambda h, s: np.linalg.pinv(h) / np.linalg.norm(np.linalg.pinv(h), axis=0),
            "rest of the batch",
        ),
        (
            lambda h, s: (
                h.conj().mT @ np.linalg.inv(h @ h.conj().mT + len(h) / 100 * np.eye(s.users))
            ),
            "rest of the batch",
        ),
    ],
)
@pytest.mark.parametrize("s", [system(), system(users=3, antennas=3)])
def test_slips_are_named(s, function, cause):
    assert cause in said(s, function)


def test_a_slip_is_seen_at_very_low_snr():
    assert "conjugate" in said(system(-60), lambda h, s: h.mT)


def test_an_arbitrary_phase_is_named_and_the_remedy_works():
    s = system(users=4)
    assert "phase changes from block to block" in said(s, leakage, per_matrix=True)
    assert not said(s, leakage, per_matrix=True, upper_bound=True)  # a bound cannot tell

    def turned(h_hat, s):
        return eval(aim.OF_A_PRECODER.turn, {"np": np, "A": leakage(h_hat, s), "h_hat": h_hat})

    assert not said(s, turned, per_matrix=True)
    mended = evaluate(s, Scheme(turned, per_matrix=True), draws=500)
    same = evaluate(s, Scheme(lambda h, s: regularised_zf(h, s), power="beam"), draws=500)
    assert mended.net_rate == pytest.approx(same.net_rate, rel=0.02)
    with pytest.warns(UserWarning):  # the beams are not altered unasked
        assert evaluate(s, Scheme(leakage, per_matrix=True), draws=500).net_rate < 0.1


def test_a_function_of_one_matrix():
    def textbook(h, s):
        return h.conj().T @ np.linalg.inv(h @ h.conj().T)

    mine = evaluate(system(), Scheme(textbook, 1, per_matrix=True, upper_bound=True), draws=200)
    assert mine.net_rate == pytest.approx(evaluate(system(), "ZF-UB", draws=200).net_rate)
    with pytest.raises(ValueError, match=r"(?s)'textbook' raised.*\(67, 8, 8\).*per_matrix=True"):
        evaluate(system(), Scheme(textbook))


def test_an_exception_keeps_its_type():
    def look_up(h, s, table):
        return table[0]

    with pytest.raises(KeyError, match="precoder 'look_up' raised KeyError"):
        evaluate(system(), Scheme(functools.partial(look_up, table={})))


class Tensor:
    """Refuses NumPy, as a PyTorch tensor does while it has a gradient or a lazy conjugate."""

    def __init__(self, values, held=("detach", "resolve_conj")):
        self.values, self.held = values, held

    def __array__(self, *_, **__):
        return self.numpy()

    def numpy(self):
        if self.held:
            raise RuntimeError(f"call {self.held[0]} first")
        return self.values

    def without(self, step):
        return Tensor(self.values, [other for other in self.held if other != step])

    detach, cpu, resolve_conj, resolve_neg = map(
        functools.partial(functools.partialmethod, without),
        ("detach", "cpu", "resolve_conj", "resolve_neg"),
    )


@dataclass
class Model:  # callable, and not hashable
    wrap: object

    def __call__(self, h, s):
        return self.wrap(h.conj().mT)


@pytest.mark.parametrize("wrap", [Tensor, lambda beams: [*map(Tensor, beams)]])
def test_tensors_are_taken_as_they_come(wrap):
    mine = evaluate(system(), Scheme(Model(wrap)), draws=200)
    assert mine.net_rate == pytest.approx(evaluate(system(), "MR", draws=200).net_rate)


def strongest(h, count=5):
    power = np.linalg.norm(h, axis=-1)
    return power >= np.sort(power, axis=-1)[..., [-count]]


def first_three_out(h):
    return np.broadcast_to(np.arange(h.shape[-2]) >= 3, h.shape[:-1])


def masked_pinv(pick, dtype, exact):
    def precoder(h, s):  # of one matrix; SciPy works in the precision given, and NumPy does not
        beams = scipy.linalg.pinv((h * pick(h)[:, None]).astype(dtype))
        return beams * pick(h) if exact else beams

    return precoder


HEARD = np.where(np.eye(2)[:, None], 20.0, 0.0).repeat(8, axis=1)
NETWORK = Network(
    antennas=8, coherence=60, training=8, forward_snr_db=HEARD, reverse_snr_db=HEARD - 10
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("s", [system(), NETWORK], ids=["cell", "network"])
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize(
    ("pick", "power"),
    [
        *((strongest, power) for power in ("block", "beam", "average")),
        *((first_three_out, power) for power in ("equal", "max-min")),
    ],
)
def test_round_off_is_no_beam(s, dtype, pick, power):
    options = {"told": True, "power": power, "per_matrix": True}
    rough, exact = (
        evaluate(s, Scheme(masked_pinv(pick, dtype, exact), **options), draws=100)
        for exact in (False, True)
    )
    assert rough.users_served == exact.users_served
    assert rough.net_rate == pytest.approx(exact.net_rate, rel=1e-9) and exact.net_rate > 1


@pytest.mark.filterwarnings("error")
def test_a_masked_pseudoinverse_is_zero_forcing_with_selection():
    mine = Scheme(lambda h, s: np.linalg.pinv(h * strongest(h)[..., None]), told=True)
    built_in = Scheme.named("ZF-Sch", users_served=5)
    got, want = (evaluate(system(), scheme, draws=1000) for scheme in (mine, built_in))
    assert got.users_served == 5 and got.net_rate == pytest.approx(want.net_rate, rel=0.01)


def turned_down(decibels, dtype):
    return lambda h, s: (h.conj().mT * [10 ** (-decibels / 20), 1, 1, 1]).astype(dtype)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("snr", "decibels", "dtype"),
    [
        ([-70, 80, 80, 80], 100, np.complex128),
        ([-60, 80, 80, 80], 0, np.complex64),
        (20, 200, np.complex128),
        (20, 75, np.complex64),
    ],
)
def test_a_weak_beam_is_kept(snr, decibels, dtype):
    s = system(snr, users=4)
    mine = evaluate(s, Scheme(turned_down(decibels, dtype), power="beam"), draws=200)
    plain = evaluate(s, Scheme.named("MR", power="beam"), draws=200)
    assert mine.users_served == 4 and mine.net_rate == pytest.approx(plain.net_rate, rel=1e-5)


@pytest.mark.parametrize(
    ("decibels", "dtype", "remedy"),
    [(120, np.complex64, "double precision"), (260, np.complex128, "stronger")],
)
def test_a_beam_as_weak_as_round_off_is_not_dropped_in_silence(decibels, dtype, remedy):
    with pytest.warns(UserWarning, match=f"count as zero.*{remedy}"):
        evaluate(system(users=4), Scheme(turned_down(decibels, dtype)), draws=100)


def test_round_off_that_is_too_large_to_drop_is_named():
    single = masked_pinv(strongest, np.complex64, exact=False)
    widened = said(system(), lambda h, s: single(h, s).astype(complex), per_matrix=True)
    assert "exactly zero" in widened


def test_round_off_that_only_seldom_passes_the_limit_is_named():
    def seldom(h, s):
        size = np.where(abs(h[:, 0, 0]) > 2.3, 3e-12, 3e-13)  # in about one block of 200
        beams = h.conj().mT
        beams[..., 1] = size[:, None] * beams[..., 2]
        return beams

    with pytest.warns(UserWarning, match="exactly zero"):
        evaluate(system(users=4), Scheme(seldom), draws=2000)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("snr", "iterations"), [(20, None), (0, 100), (20, 100), ([-30, 0, 10, 20] * 2, None)]
)
def test_beams_that_svh_fades_out_are_not_called_round_off(snr, iterations):
    def svh(h_hat, s):
        return maths.svh_precoder(h_hat, s.forward_snr, iterations=iterations)

    s, draws = system(snr, reverse_snr_db=10), 200 if iterations else 1000
    mine = evaluate(s, Scheme(svh, upper_bound=True), draws=draws)
    built_in = evaluate(s, Scheme.named("SVH-UB", iterations=iterations), draws=draws)
    assert abs(mine.net_rate - built_in.net_rate) < 4 * mine.stderr
