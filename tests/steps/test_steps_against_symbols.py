"""Each changed step, against a link that sends real pilots and data through true channels."""

from dataclasses import replace

import numpy as np
import pytest
import symbols
from own_steps import first_antenna, one_bit, real_part

from tddlib import Correlated, Measured, Network, Scenario, Scheme, evaluate
from tddlib.schemes import precoder_of

pytestmark = pytest.mark.slow

USERS, ANTENNAS, FRAME = 3, 4, 9
LINKS = np.array([[[20, 6], [17, 9], [14, 2]], [[7, 21], [3, 18], [8, 15]]])
FADES = np.array([12, 18, 8])[:, None]  # of the reverse link, dB
ANGLES = np.array([[[-45, 15], [-5, -35], [30, 45]], [[-20, 40], [30, 5], [-50, -35]]])
PLACES = ["cell", "sight", "network", "scattered network"]


class Site:
    """One system, as tddlib takes it and as the link does."""

    def __init__(self, place, **fields):
        self.down = LINKS if "network" in place else LINKS[:1, :, :1]
        self.up, self.model = self.down - FADES, {}
        fields |= {"antennas": ANTENNAS, "coherence": FRAME, "training": USERS}
        if place == "scattered network":
            self.model = {"covariance": symbols.scattering(ANGLES, 15, ANTENNAS)}
            fields |= {"angle_deg": ANGLES, "spread_deg": 15}
        if place == "sight":  # three paths on four antennas, so the covariance is singular
            paths = symbols.noise(np.random.default_rng(1), USERS, 3, ANTENNAS)
            paths /= np.linalg.norm(paths, axis=(1, 2), keepdims=True) / (0.7 * ANTENNAS) ** 0.5
            mean = 0.3**0.5 * np.exp(1j * np.outer([-2, 0.3, 1.5], range(1, ANTENNAS + 1)))
            self.model = {"covariance": (paths.conj().mT @ paths)[None, :, None], "mean": mean}
            fields["channel"] = Correlated(paths.conj().mT @ paths, mean)
        if place == "stored":  # far from Gaussian: every entry has the same size
            rows = np.exp(2j * np.pi * np.random.default_rng(2).random((12_000, USERS, ANTENNAS)))
            self.model = {"rows": rows}
            fields["channel"] = Measured(rows, axes=["draw", "user", "antenna"])
        kind, pick = (Network, np.s_[:]) if "network" in place else (Scenario, np.s_[0, :, 0])
        self.system = kind(forward_snr_db=self.down[pick], reverse_snr_db=self.up[pick], **fields)

    @property
    def missed(self):
        """The error's variance, (L, K), for independent fading."""
        pilots = USERS * 10 ** (self.up / 10)
        return 1 - np.einsum("jkj->jk", pilots) / (1 + pilots.sum(axis=0).T)

    @property
    def snr(self):
        """As a station's precoder takes it, with the other stations as noise: (L, K)."""
        links = 10 ** (self.down / 10)
        own = np.einsum("jkj->jk", links)
        return own / (1 + links.sum(axis=2) - own)

    def agrees(self, name, options, blocks=12_000, within=0.025, **steps):
        s, scheme = self.system, Scheme.named(name, **options)
        result = evaluate(s, scheme, draws=8000)
        link = symbols.net_rate(
            *(self.down, self.up, ANTENNAS, FRAME, s.doppler),
            *(scheme.users_served or USERS, result.forward_pilots, blocks),
            delay=s.delay,
            calibration=(s.calibration_deg, s.calibration_db),
            bound=result.upper_bound,
            **self.model | steps,
        )
        assert result.net_rate + result.selection_charge == pytest.approx(link, rel=within)


def as_observed(observed):
    return observed


@pytest.mark.parametrize("place", [*PLACES, "stored"])
@pytest.mark.parametrize(("ours", "theirs"), [("LS", as_observed), (one_bit, one_bit)])
def test_an_estimator(place, ours, theirs):
    options = {"estimator": ours, "users_served": 2}
    Site(place).agrees("ZF-Sch", options, estimator=theirs)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("ours", "theirs"), [("strongest", symbols.strongest), (first_antenna,) * 2]
)
def test_a_selection_rule(place, ours, theirs):
    Site(place).agrees("ZF-Sch", {"selection": ours, "users_served": 2}, rank=theirs)


@pytest.mark.parametrize("place", ["cell", "network"])
def test_regularised_zf_on_greedy_users(place):
    site = Site(place)
    worth = np.sqrt(site.snr / (1 + site.snr * site.missed))[..., None]
    load = 2 * (1 / site.snr + site.missed)[..., None] * np.eye(USERS)
    site.agrees(
        "RZF-Sch",
        {"selection": "greedy", "users_served": 2},
        within=0.012,
        rank=lambda h: symbols.greedy(worth * h),
        precode=lambda h: h.conj().mT @ np.linalg.inv(h @ h.conj().mT + load),
    )


@pytest.mark.parametrize("place", ["cell", "sight", "network"])
@pytest.mark.parametrize("delay", [0, 4])
def test_moving_users_age_through_the_delay(place, delay):
    site = Site(place, delay=delay, doppler=0.025)
    site.agrees("ZF-Sch", {"users_served": 2}, blocks=3000, within=0.05)


@pytest.mark.parametrize("place", [*PLACES, "stored"])
@pytest.mark.parametrize("error", [{"calibration_deg": 25}, {"calibration_db": 4}], ids=str)
def test_calibration(place, error):
    Site(place, **error).agrees("ZF", {"estimator": "LS"}, estimator=as_observed)


@pytest.mark.parametrize("place", ["sight", "scattered network"])
@pytest.mark.parametrize("name", ["ZF-Sch-FP(1)-told", "ZF-Sch-UB"])
def test_every_step_at_once_with_a_pilot_and_in_the_bound(place, name):
    site = Site(place, delay=2, calibration_deg=15, calibration_db=1)
    options = {"estimator": one_bit, "selection": first_antenna, "users_served": 2}
    within = 0.015 if name.endswith("UB") else 0.04  # the two receivers are not the same
    site.agrees(name, options, 24_000, within, estimator=one_bit, rank=first_antenna)


def test_replicas_keep_their_phases_under_an_estimator_that_minds_them():
    site = Site("cell")
    beams = precoder_of(Scheme.named("SVH", iterations=3)).beams(site.system, None, 0)

    def svh(estimate):
        return beams(estimate[:, 0].copy(), np.random.default_rng(0))[0][:, None]

    options = {"estimator": real_part, "iterations": 3}
    site.agrees("SVH-FP(1)", options, 24_000, 0.04, estimator=real_part, precode=svh)


@pytest.mark.parametrize("place", PLACES)
def test_max_min_evens_the_rates_under_changed_steps(place):
    system = replace(Site(place).system, calibration_deg=25, calibration_db=2)
    fair = evaluate(system, Scheme.named("RZF", power="max-min", estimator="LS"), draws=12_000)
    assert max(fair.user_rates) < 1.07 * min(fair.user_rates)


@pytest.mark.parametrize("place", ["cell", "scattered network"])
@pytest.mark.parametrize("power", ["average", "equal"])
def test_long_term_power(place, power):
    site = Site(place, calibration_deg=20, calibration_db=3)

    def scale(beams):
        each = (abs(beams) ** 2).sum(axis=2, keepdims=True).mean(axis=0)
        return beams / np.sqrt(USERS * each if power == "equal" else each.sum(-1, keepdims=True))

    steps = {"estimator": as_observed, "precode": lambda h: h.conj().mT, "scale": scale}
    site.agrees("MR", {"estimator": "LS", "power": power}, **steps)
