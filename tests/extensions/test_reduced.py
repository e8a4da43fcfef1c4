"""Reduced draws, held to full ones."""

from dataclasses import replace

import numpy as np
import pytest
from common import system
from scipy import stats

from tddkit.scenarios.file import read_study
from tddlib import Rayleigh, Scheme, difference, evaluate, maths, sweep
from tddlib.draws import draw_estimates
from tddlib.plumbing import streams
from tddlib.precoders.zero_forcing import eta_moments
from tddlib.registry import downlink_for
from tddlib.schemes import CONVENTIONS, FAMILIES, check

REDUCED = Rayleigh(reduced=True)
OUTSIDE_THE_SPAN = ["Mod-SVH", "Steady", "Steady-Sch"]
SERVED = [family for family in FAMILIES if family not in OUTSIDE_THE_SPAN]
ENDINGS = ["-FP(0)", "-FP(1)", "-FP(2)", "-UB", "-FP(0) [decoder=joint]"]


@pytest.mark.parametrize(("users", "antennas"), [(3, 4), (4, 40), (5, 3)])
def test_the_triangle_has_the_law_of_a_whole_matrix(users, antennas):
    rng = np.random.default_rng(0)
    whole, reduced = (
        draw(rng, 4000, users, antennas) for draw in (streams.rayleigh, streams.triangular)
    )

    def features(z):
        gram = z @ z.conj().mT
        values = np.linalg.eigvalsh(gram)[:, -min(users, antennas) :]
        return [*values.T, gram[:, 0, 0].real, gram[:, -1, -1].real, gram[:, -1, 1].imag]

    for a, b in zip(features(whole), features(reduced), strict=True):
        assert stats.ks_2samp(a, b).pvalue > 1e-3


def random_case(seed):
    rng = np.random.default_rng(seed)
    users = int(rng.integers(2, 5))
    snr = rng.uniform(0, 25, users if seed % 3 else None)
    ending = ENDINGS[seed % len(ENDINGS)]
    s = system(
        snr,
        users=users,
        antennas=users + int(rng.choice([1, 3, 12])),
        reverse_snr_db=snr - rng.uniform(5, 20),
        weights=rng.uniform(0.5, 2, users) if seed % 3 else 1,
        doppler=0.005 * (seed % 2 and "joint" not in ending),
    )
    scheme = Scheme.named(SERVED[seed % len(SERVED)] + ending, estimator=rng.choice(["MMSE", "LS"]))
    if FAMILIES[SERVED[seed % len(SERVED)]].takes_count:
        scheme = replace(
            scheme, users_served=1 + (users > 2), selection=rng.choice([None, "greedy"])
        )
    for power in rng.permutation(list(CONVENTIONS)):
        try:
            check(downlink_for(s), scheme := replace(scheme, power=str(power)))
        except ValueError:
            continue
        return s, scheme


@pytest.mark.filterwarnings("ignore:.*(a few blocks take most|known only to lie between)")
@pytest.mark.parametrize("seed", range(len(SERVED) * len(ENDINGS)))
def test_reduced_draws_give_the_rate_of_full_ones(seed):
    s, scheme = random_case(seed)
    draws = 400 if "SVH" in scheme.name else 1500
    full, reduced = (
        evaluate(replace(s, channel=channel), scheme, seed=seed, draws=draws)
        for channel in (None, REDUCED)
    )
    assert full.net_rate != reduced.net_rate
    assert abs(full.net_rate - reduced.net_rate) < 4 * np.hypot(full.stderr, reduced.stderr)


def test_a_very_large_array_meets_the_closed_form():
    s = system(0, antennas=4096, users=16, training=16, coherence=200, channel=REDUCED)
    known = 1 - s.error_variance[0]
    sinr = (4096 - 16) * known / (16 * (1 + 1 - known))
    r = evaluate(s, "ZF [power=average]")
    assert r.gross_rate == pytest.approx(16 * np.log2(1 + sinr), rel=1e-3)
    assert draw_estimates(s, np.random.default_rng(0), 5).shape == (5, 16, 16)


@pytest.mark.parametrize(
    ("channel", "users"), [(Rayleigh(), 2), (REDUCED, 4), (REDUCED, 6)], ids=["full", "K=M", "K>M"]
)
@pytest.mark.parametrize("name", ["ZF-Sch", "Mod-SVH-UB", "Steady", "RZF-FP(1)"])
@pytest.mark.filterwarnings("error")
def test_otherwise_it_is_the_usual_draw(channel, users, name):
    s = system(antennas=4, users=users)
    usual, named = (evaluate(replace(s, channel=c), name, draws=100) for c in (None, channel))
    assert named == usual and difference(named, usual).value == 0


@pytest.mark.parametrize(
    "scheme",
    [
        *OUTSIDE_THE_SPAN,
        "C-UB-Opt",
        Scheme(lambda h, s: h.conj().mT),
        Scheme.named("ZF", estimator=lambda observed, s: observed),
        Scheme.named("ZF-Sch", selection=lambda h, s: np.argsort(h[..., 0].real)),
    ],
)
def test_a_scheme_for_which_it_is_not_exact_is_refused(scheme):
    with pytest.raises(ValueError, match="span of the estimates.*reduced=True"):
        evaluate(system(users=4, channel=REDUCED), scheme)


def test_so_is_a_calibration_error():
    with pytest.raises(ValueError, match="calibration error"):
        evaluate(system(users=4, channel=REDUCED, calibration_deg=5), "ZF")


def test_reduced_draws_pair_only_with_each_other():
    s = system(users=4, channel=REDUCED)
    zf, rzf = (evaluate(s, name, draws=500) for name in ("ZF-UB", "RZF-UB"))
    assert difference(zf, rzf).stderr < zf.stderr / 3
    full = evaluate(replace(s, channel=None), "ZF-UB", draws=500)
    with pytest.warns(UserWarning, match="only one has reduced draws"):
        assert difference(zf, full).stderr == pytest.approx(np.hypot(zf.stderr, full.stderr))


def test_the_batch_size_changes_nothing(monkeypatch):
    s = system(users=4, antennas=30, channel=REDUCED)
    usual = evaluate(s, "ZF-Sch-FP(1)", draws=300)
    monkeypatch.setattr(streams, "BATCH_ENTRIES", 112)
    assert evaluate(s, "ZF-Sch-FP(1)", draws=300).net_rate == pytest.approx(usual.net_rate)


def test_the_moments_of_eta_are_those_of_whole_matrices():
    z = streams.rayleigh(np.random.default_rng(0), 20_000, 4, 6)
    found = eta_moments(6, 4, 0, 20_000)
    for served in range(1, 5):
        eta = maths.chi(z, selected=maths.rank_users(z)[:, :served])
        assert found.mean[served - 1, 0] == pytest.approx(eta.mean(), abs=0.04 * eta.std())
        assert found.variance[served - 1, 0] == pytest.approx(eta.var(), rel=0.06)


@pytest.mark.parametrize(
    ("typed", "channel"),
    [
        ("{reduced: true}", REDUCED),
        ("{model: iid, reduced: yes}", REDUCED),
        ("{rayleigh: {reduced: true}}", REDUCED),
        ("{model: Rayleigh, reduced: false}", Rayleigh()),
        ("rayleigh", None),
    ],
)
def test_a_scenario_file_can_ask_for_them(tmp_path, typed, channel):
    text = "antennas: 64\nusers: 4\ncoherence: 30\nforward_snr_db: 0\nreverse_snr_db: 0\n"
    (path := tmp_path / "large.yaml").write_text(f"{text}schemes: [ZF]\nchannel: {typed}\n")
    assert read_study(path).points[0].channel == channel


def test_a_table_says_which_draws_it_had():
    table = sweep(system(users=2), "MR", channel=[None, Rayleigh(), REDUCED], draws=50)
    assert table.channel.tolist() == ["iid", "iid", "iid, reduced"]
