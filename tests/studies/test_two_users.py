"""The narrow bounds for two users, against the joint decoder's."""

from dataclasses import replace

import numpy as np
import pytest

from tddlib import Scenario, evaluate
from tddlib.plumbing.streams import rayleigh
from tddlib.studies.ours.two_users import States, pilot_gain

POOR = Scenario(
    antennas=2, users=2, coherence=30, training=2, forward_snr_db=30, reverse_snr_db=-10
)


@pytest.mark.slow
@pytest.mark.parametrize(("prefix", "pilots"), [("", 1), ("no_pilot_", 0)])
@pytest.mark.parametrize(("antennas", "coherence", "reverse"), [(3, 7, 0), (2, 5, 20)])
@pytest.mark.filterwarnings("ignore:.*known only to lie between")
def test_the_bounds_agree_with_the_joint_decoders_where_those_are_narrow(
    prefix, pilots, antennas, coherence, reverse
):
    scenario = replace(
        POOR, antennas=antennas, coherence=coherence, forward_snr_db=15, reverse_snr_db=reverse
    )
    ours = pilot_gain(scenario, 8000, 0)
    joint = evaluate(scenario, f"ZF-FP({pilots}) [decoder=joint]", draws=3000)
    for bound in ("net_rate", "upper_rate"):
        assert ours[prefix + bound] == pytest.approx(joint.net_rate, abs=5 * joint.stderr)


def test_states_drawn_given_their_own_pilot_are_distributed_as_before():
    rng = np.random.default_rng(0)
    states = States.drawn(replace(POOR, forward_snr_db=5), rng, 40_000)
    pilot = states.gains.sum(axis=-1) + rayleigh(rng, 40_000)
    spread = np.linalg.cholesky(states.covariance)
    other = states._replace(gains=states.mean + (spread @ rayleigh(rng, 40_000, 2, 1))[..., 0])
    heard = other.given(pilot, rayleigh(rng, 40_000))[0]
    miss = states.gains - heard.mean
    assert np.allclose(np.cov(heard.gains.T), np.cov(states.gains.T), atol=0.05)
    assert np.allclose(np.cov(miss.T), heard.covariance.mean(axis=0), atol=0.03)


@pytest.mark.slow
def test_a_pilot_pays_when_the_estimate_is_poor_and_not_when_it_is_good():
    poor, good = (pilot_gain(replace(POOR, reverse_snr_db=snr), 4000, 1) for snr in (-10, 20))
    least = poor["net_rate"] / poor["no_pilot_upper_rate"] - 1
    assert 3 * poor["change_stderr"] < least < 0.03
    assert poor["net_rate"] < poor["upper_rate"] < 1.01 * poor["net_rate"]
    assert good["upper_rate"] < good["no_pilot_net_rate"]


@pytest.mark.parametrize(
    "change", [{"users": 1}, {"forward_snr_db": [0, 10]}, {"calibration_deg": 5}]
)
def test_other_systems_are_refused(change):
    with pytest.raises(ValueError, match="two equal users"):
        pilot_gain(replace(POOR, **change), 100, 0)
