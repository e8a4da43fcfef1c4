"""The memory that a run needs, and the refusal of one that would not fit.

Blocks come in batches, so only what grows with the system counts. Each factor below is the number
of such arrays that are alive at once, as measured; a test holds them to that.
"""

import os

from tddlib.extensions.measured.downlink import StoredDownlink
from tddlib.extensions.moving.timeline import MOST_PLAIN
from tddlib.extensions.networks.downlink import NetworkDownlink
from tddlib.extensions.networks.mmse import MulticellMmse
from tddlib.extensions.power.long_term import LongTerm
from tddlib.extensions.power.moments import group_count
from tddlib.extensions.steady import Steady, design_draws
from tddlib.link.downlink import Downlink
from tddlib.plumbing import checks
from tddlib.precoders.base import Precoder
from tddlib.precoders.classic import maximum_ratio
from tddlib.precoders.svh import MultiStart, Svh
from tddlib.precoders.zero_forcing import ZeroForcing
from tddlib.scenario import Scenario, fixed_training, papers_fading
from tddlib.schemes import Scheme, label, precoder_of

LIMIT = "TDDLIB_MEMORY_GB"  # in the environment
USUAL_GB = 4
BATCHES = 0.7e9  # bytes, for Python itself, the batches in hand and a receiver's samples
REAL, COMPLEX = 8, 16


def check(link: Downlink, scheme: Scheme, draws: int | None = None) -> None:
    """Raise ValueError, naming the largest part, if the run would need more than the limit."""
    _check(label(scheme), needed(link, scheme, draws))


def check_channels(scenario: Scenario, count: int) -> None:
    """Likewise for `draw_channels`, whose blocks are all held at once."""
    users, antennas, training = scenario.users, scenario.antennas, fixed_training(scenario)
    needs = {
        f"the channels, 3 arrays of count·K·M with count = {count:,}": (
            3.0 * COMPLEX * count * users * antennas
        ),
        "a block's pilots, (K + M)·τ^r": 4.0 * COMPLEX * (users + antennas) * training,
    }
    _check("draw_channels", needs | _of_model(scenario))


def _check(name: str, needs: dict[str, float]) -> None:
    try:
        limit = checks.number(LIMIT, float(os.environ.get(LIMIT) or USUAL_GB), 1, 1e6)
    except ValueError:
        raise ValueError(f"{LIMIT} = {os.environ[LIMIT]!r}: must be a number, from 1") from None
    if (total := (BATCHES + sum(needs.values())) / 1e9) > limit:
        raise ValueError(
            f"{name} would need about {total:.1f} GB, most of it for "
            f"{max(needs, key=needs.__getitem__)}, and the limit is {limit:g} GB. Make that "
            f"smaller; or, if there is room, set {LIMIT} in the environment"
        )


def needed(link: Downlink, scheme: Scheme, draws: int | None) -> dict[str, float]:
    """Bytes, by what they are for."""
    system, precoder = link.system, precoder_of(scheme)
    everyone, needs = len(system.user_weights), _of_precoder(link, precoder)
    if isinstance(link, NetworkDownlink):
        needs |= _of_network(link, scheme, precoder)
    else:
        needs |= _of_model(link.scenario)
    if isinstance(link, StoredDownlink):
        needs["the draws"] = 2.0 * system.users * (draws or 0)
    if system.ages:
        stretches = min(system.coherence, MOST_PLAIN)
        needs["each user's rate at each symbol"] = 16 * REAL * everyone * stretches
    if isinstance(precoder.power, LongTerm):
        copies = (group_count(everyone) + 4) * (2 if system.ages else 1) + 2
        needs["the power from each beam to each user"] = copies * REAL * everyone**2
    return needs


def _of_model(scenario: Scenario) -> dict[str, float]:
    if papers_fading(scenario):
        return {}
    copies = 15 if scenario.ages else 11
    return {"the covariances, K·M²": copies * COMPLEX * scenario.users * scenario.antennas**2}


def _of_network(link: NetworkDownlink, scheme: Scheme, precoder: Precoder) -> dict[str, float]:
    network, needs = link.network, dict[str, float]()
    square = network.antennas**2
    if network.angle_deg is not None:
        copies = 7 if scheme.forward_pilots or scheme.upper_bound else 5
        if network.ages:
            copies += 3
        if precoder.estimator.observes:  # the pilots' own covariances are worked out again
            copies += 4
        if len(set(network.pilot_group)) > network.cells / 2:  # nearly as many pilots as users
            copies += 1
        needs["the links' covariances, L·K·M²"] = (
            copies * REAL * network.cells * network.users * square
        )
    blind = isinstance(precoder, ZeroForcing) or getattr(precoder, "function", 0) is maximum_ratio
    if isinstance(precoder, MulticellMmse):
        needs["each station's M × M matrices"] = (2 * network.cells + 4) * COMPLEX * square
    elif network.angle_deg is not None and not blind:
        copies = 7 if network.ages else 5
        needs["a cell's error covariances, K·M²"] = copies * COMPLEX * network.users * square
    return needs


def _of_precoder(link: Downlink, precoder: Precoder) -> dict[str, float]:
    users, antennas, needs = link.system.users, link.system.antennas, {}
    if precoder.earns_shortcuts:
        needs["its replicas"] = COMPLEX * precoder.replicas * users * (2.0 * antennas + 6 * users)
    if isinstance(precoder, Svh):
        samples = precoder.samples * (4 if isinstance(precoder, MultiStart) else 1)
        needs["its error samples"] = 2 * COMPLEX * samples * users * (users + 2.0 * antennas)
    if isinstance(precoder, MultiStart):
        each = users * (antennas + precoder.samples)
        needs["its starts"] = 2 * COMPLEX * precoder.starts * each
    if isinstance(precoder, Steady) and not papers_fading(link.scenario):
        size = min(antennas, 2 * users + 1)
        each = 3 * users * size**2 + 2 * antennas * size
        needs["the blocks of its design"] = COMPLEX * design_draws(users) * each
    return needs
