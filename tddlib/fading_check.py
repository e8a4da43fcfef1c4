"""Hold a channel model from outside the package to what the engine assumes of it.

The engine draws an estimate and an independent error, and takes their sum for the channel. That is
right only for the MMSE estimate. With any other, the rate would be wrong, and could be too high.
"""

import numpy as np

from tddlib.fading import Channel, Fading, Simulable
from tddlib.maths.arrays import FloatArray, squared
from tddlib.plumbing.streams import rayleigh

ROUNDING = 1e-3  # of the channel's power
TRIAL_ENTRIES = 2**16  # of each user, through which pilots are sent
REMEDY = (
    "A Fading must describe the MMSE estimate and its independent error. To try another estimator, "
    'leave the channel as it is and give the scheme estimator="LS", or estimator=f'
)


def check_fading(channel: Channel, fading: Fading, antennas: int, pilot_snr: FloatArray) -> None:
    """Raise ValueError if the fading is not that of the MMSE estimate of this channel."""
    if _from_outside(type(channel)) or _from_outside(type(fading)):
        _check_variances(channel, fading, antennas)
    if isinstance(fading, Simulable) and _from_outside(fading.estimate):
        _check_estimator(fading, antennas, pilot_snr)


def takes_pilots(channel: Channel | None, fading: Simulable) -> bool:
    """Whether pilots sent through its `channels` are known to give the law of its `estimates`.

    An inherited `estimate` is no claim of the model's, whose pilots may meet more than noise.
    """
    return channel is None or not _from_outside(type(channel)) or _from_outside(fading.estimate)


def _from_outside(code: object) -> bool:
    return not str(getattr(code, "__module__", "")).startswith("tddlib.")


def _check_variances(channel: Channel, fading: Fading, antennas: int) -> None:
    spread = np.diagonal(channel.covariance(antennas), axis1=-2, axis2=-1).real
    power = (spread + abs(channel.mean(antennas)) ** 2).mean(axis=-1)
    power, total = np.broadcast_arrays(power, fading.estimate_variance + fading.error_variance)
    if not np.allclose(total, power, rtol=ROUNDING, atol=0):
        user = abs(total - power).argmax()
        raise ValueError(
            f"{type(fading).__name__}: for user {user}, estimate_variance and error_variance add "
            f"up to {total.flat[user]:.4g}, but the channel's power is {power.flat[user]:.4g}. "
            f"{REMEDY}"
        )


def _check_estimator(fading: Simulable, antennas: int, pilot_snr: FloatArray) -> None:
    """`evaluate` never calls `estimate`, so it must give the law that the engine draws from."""
    rng = np.random.default_rng(0)
    blocks = max(TRIAL_ENTRIES // (antennas * len(pilot_snr)), 200)
    channel = fading.channels(rng, blocks)
    estimate = fading.estimate(channel + rayleigh(rng, *channel.shape) / pilot_snr[:, None] ** 0.5)
    parts = {"estimate_variance": estimate, "error_variance": channel - estimate}
    for name, part in parts.items():
        power, stated = squared(part).mean(axis=-1), getattr(fading, name)
        allowed = 6 * power.std(axis=0) / np.sqrt(blocks) + ROUNDING * stated + 1e-12
        if (off := abs(power.mean(axis=0) - stated) > allowed).any():
            user = off.argmax()
            raise ValueError(
                f"{type(fading).__name__}.estimate gives user {user} an {name} of "
                f"{power[:, user].mean():.3g}, not the {stated[user]:.3g} that the model states, "
                f"so the rates would ignore it. {REMEDY}"
            )
