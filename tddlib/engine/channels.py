"""`draw_channels`: blocks for the user's own designs, which no rate is ever computed on."""

import warnings

import numpy as np

from tddlib.draws import Channels
from tddlib.engine import memory
from tddlib.plumbing import checks, memo
from tddlib.plumbing.streams import Stage, Streams, batch_slices
from tddlib.registry import Network, downlink_for
from tddlib.scenario import Scenario, dimensions, fixed_training

LARGEST_BATCH = 256  # blocks
MAX_COUNT = 10**15  # the memory limit comes first


def draw_channels(scenario: Scenario, count: int, seed: int = 0) -> Channels:
    """Random blocks of one cell, on which to tune or train a design.

    `evaluate` never uses these draws, whatever its seed. Stored channels come from the half of the
    data that it does not score. A larger `count` begins with the same blocks as a smaller one.

    Args:
        scenario: a `Scenario` with a `training`.
        count: the number of blocks.
        seed: the same seed gives the same blocks.

    Returns:
        A named tuple of three complex arrays, each (count, K, M), with no SNR in them.
        channel: H during the reverse pilots. If the data would meet another channel, through
            `doppler` or a calibration error, there is a warning.
        estimate: the model's MMSE estimate Ĥ, which a precoder is given as `h_hat`. For the
            paper's fading it comes from (2) and (3).
        observed: H in the pilots' noise, of variance 1 / (ρ^r τ^r), which an estimator is given.

    Raises:
        ValueError: for a network, reduced draws, no `training`, or more than memory allows.

    >>> s = Scenario(
    ...     antennas=8, users=4, coherence=30, training=4, forward_snr_db=20, reverse_snr_db=10
    ... )
    >>> channel, estimate, observed = draw_channels(s, 1000)
    >>> estimate.shape
    (1000, 4, 8)
    """
    _check(scenario)
    count = checks.whole("count", count, 1, MAX_COUNT)
    streams = Streams(checks.whole("seed", seed, 0, checks.MAX_SEED), Stage.HANDED_OVER)
    memory.check_channels(scenario, count)

    link, shape = downlink_for(scenario), (count, scenario.users, scenario.antennas)
    found = Channels(*(np.empty(shape, dtype=np.complex128) for _ in Channels._fields))
    # Every batch is drawn whole, so that no model's first blocks can depend on the count.
    size = next(batch_slices(LARGEST_BATCH, scenario.antennas * fixed_training(scenario))).stop
    with memo.one_call():
        for start in range(0, count, size):
            for whole, part in zip(found, link.channels(streams, size), strict=True):
                whole[start : start + size] = part[: count - start]
    _warn_of_what_is_left_out(scenario)
    return found


def _check(scenario: Scenario) -> None:
    if isinstance(scenario, Network):
        raise ValueError(
            "draw_channels takes the Scenario of one cell, not a Network: there each user has a "
            "channel to every station, which one (K, M) matrix cannot hold"
        )
    if not isinstance(scenario, Scenario):
        raise ValueError(f"scenario = {scenario!r}: must be a Scenario")
    if scenario.training is None:
        raise ValueError(
            "training = None: draw_channels needs a training length, since the estimate's quality "
            f"depends on it. Give the scenario one, such as training={scenario.users}"
        )
    if dimensions(scenario) < scenario.antennas:
        raise ValueError(
            "reduced draws are K × K factors, and not the channels to the M antennas that "
            "draw_channels returns. Leave out reduced=True"
        )


def _warn_of_what_is_left_out(scenario: Scenario) -> None:
    names = "doppler", "calibration_deg", "calibration_db"
    if changes := [name for name in names if np.any(getattr(scenario, name))]:
        warnings.warn(
            f"`channel` is the channel during the reverse pilots. With {' and '.join(changes)}, "
            "the data meet another, so a rate computed from `channel` leaves out a loss that "
            f"evaluate counts. With {', '.join(f'{name}=0' for name in changes)}, the same "
            "blocks come with no warning",
            stacklevel=3,
        )
