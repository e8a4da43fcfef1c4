"""A channel, a precoder and a system from outside the package, which touch nothing inside it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from common import system

from tddlib import Scattering, Scenario, Scheme, evaluate, sweep
from tddlib.extensions.correlated.gaussian import Prior
from tddlib.fading import Channel, Fading, Rayleigh
from tddlib.plumbing.streams import rayleigh
from tddlib.precoders import zero_forcing


class SomeDead(Fading):
    """Rayleigh fading on the `live` antennas, (M,), and no channel on the others."""

    def __init__(self, live, pilot_snr):
        self.missed = np.outer(1 / (1 + pilot_snr), live)
        self.known = live - self.missed
        self.error_variance, self.estimate_variance = self.missed.mean(1), self.known.mean(1)

    def estimates(self, rng, *shape):
        return rayleigh(rng, *shape, *self.known.shape) * np.sqrt(self.known)

    def errors(self, rng, *shape):
        return rayleigh(rng, *shape, *self.missed.shape) * np.sqrt(self.missed)

    @property
    def error_covariance(self):
        return np.array([np.diag(row) for row in self.missed])


@dataclass(frozen=True)
class DeadAntennas(Channel):
    dead: int

    def fading(self, antennas, pilot_snr):
        return SomeDead(np.arange(antennas) >= self.dead, pilot_snr)

    def covariance(self, antennas):
        return np.diag(np.arange(antennas) >= self.dead)[None] * 1.0


@dataclass(frozen=True, kw_only=True)
class Lossy(Scenario):
    feeder_db: float = 0

    @property
    def forward_snr(self):
        return super().forward_snr * 10 ** (-self.feeder_db / 10)


def conjugate(h_hat, scenario):
    return h_hat.conj().mT


@pytest.mark.parametrize(
    "scheme", ["Scheme-2", "RZF-FP(1)", "Mod-SVH-UB", "Steady", Scheme(conjugate)]
)
def test_an_outside_model_gives_the_rate_of_its_equivalent(scheme):
    plain = system(users=3, antennas=6, forward_snr_db=14)
    mine = Lossy(**vars(system(users=3)) | {"channel": DeadAntennas(2)}, feeder_db=6)
    ours, theirs = (evaluate(s, scheme, draws=1500) for s in (mine, plain))
    assert abs(ours.net_rate - theirs.net_rate) < 4 * np.hypot(ours.stderr, theirs.stderr)


def test_a_model_that_cannot_age_says_so():
    with pytest.raises(ValueError, match="SomeDead is not Ageing"):
        evaluate(system(channel=DeadAntennas(0), doppler=0.01), "MR")


def test_a_patch_is_seen_after_an_earlier_call(monkeypatch):
    s, white = system(users=2, channel=Scattering([0, 5], 3)), system(users=2)
    before = evaluate(s, "RZF", draws=200), evaluate(white, "ZF-Sch", draws=200)
    prior = Prior.of(np.zeros((1, 8)), np.eye(8, dtype=complex)[None])
    monkeypatch.setattr(Scattering, "prior", lambda self, antennas: prior)
    patched = evaluate(s, "RZF", draws=200).net_rate
    assert (
        before[0].net_rate != patched == pytest.approx(evaluate(white, "RZF", draws=200).net_rate)
    )
    falling = np.array([1, 1e-3])
    monkeypatch.setattr(
        zero_forcing, "chi_by_count", lambda h, p, ranked: np.tile(falling, (len(h), 1))
    )
    assert (before[1].users_served, evaluate(white, "ZF-Sch", draws=200).users_served) == (2, 1)


def test_two_channels_of_one_subclass_share_no_result():
    class Shaded(Scattering):
        def __init__(self, share):
            super().__init__([-20, 20])
            vars(self)["share"] = share

        def prior(self, antennas):
            usual = super().prior(antennas)
            return usual._replace(values=self.share * usual.values)

    s, channels = system(users=2), [Shaded(1), Shaded(0.1)]
    alone = [evaluate(replace(s, channel=c), "RZF", draws=100).net_rate for c in channels]
    assert sweep(s, "RZF", channel=channels, draws=100).net_rate.tolist() == alone
    assert alone[0] > 1.2 * alone[1]


@dataclass(frozen=True)
class White(Channel):
    kind: type

    def fading(self, antennas, pilot_snr):
        return self.kind(antennas, pilot_snr)

    def covariance(self, antennas):
        return np.eye(antennas)[None]


class Unshrunk(Rayleigh):
    def estimate(self, observed):
        return observed


class Inflated(Rayleigh):
    def __init__(self, antennas, pilot_snr):
        super().__init__(antennas, pilot_snr)
        self.error_variance, self.estimate_variance = 1 / pilot_snr, 1 + 1 / pilot_snr


class Jammed(Rayleigh):
    def __init__(self, antennas, pilot_snr):
        super().__init__(antennas, pilot_snr / 10)


class Rewritten(Rayleigh):
    def estimate(self, observed):
        return observed * (1 - self.error_variance[:, None])


class Rounded(Rayleigh):
    def estimates(self, rng, *shape):
        return super().estimates(rng, *shape).astype(np.complex64)


@pytest.mark.parametrize(("kind", "fault"), [(Unshrunk, "would ignore it"), (Inflated, "add up")])
def test_another_estimator_is_refused_as_a_fading(kind, fault):
    with pytest.raises(ValueError, match=f'{kind.__name__}.*{fault}.*estimator="LS"'):
        evaluate(system(5, channel=White(kind)), "ZF")


@pytest.mark.parametrize(
    ("kind", "reverse_snr_db", "name"),
    [
        (Jammed, 0, "RZF"),
        (Jammed, 0, "RZF [estimator=LS]"),
        (Rewritten, 10, "RZF [estimator=LS]"),
        (Rounded, 10, "RZF"),
    ],
)
def test_an_honest_fading_passes(kind, reverse_snr_db, name):
    mine, plain = system(channel=White(kind)), system(reverse_snr_db=reverse_snr_db)
    ours, theirs = (evaluate(s, name, draws=1000).net_rate for s in (mine, plain))
    assert ours == pytest.approx(theirs, rel=0.005)


@pytest.mark.parametrize("channel", [DeadAntennas(2), White(Rounded)])
def test_a_model_that_draws_its_own_estimates_must_draw_its_own_observations(channel):
    with pytest.raises(ValueError, match="needs an `observations` method"):
        evaluate(system(channel=channel), "MR [estimator=LS]")
