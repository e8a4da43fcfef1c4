"""Fit the receivers of a scheme's users, on draws that are never scored."""

from collections.abc import Sequence

import numpy as np

from tddlib import rates
from tddlib.arrays import BoolArray, ComplexArray, FloatArray
from tddlib.engine.blocks import Batch, batches, observe, replicas_of
from tddlib.precoders.scaling import Rule
from tddlib.receivers.pilots import Heard, pilot_groups
from tddlib.receivers.tree import Fixed, Receiver, fit_receiver
from tddlib.scenario import Scenario, fading_of, user_classes
from tddlib.schemes import Scheme, precoder_of
from tddlib.streams import Source, Stage, stream

MIN_FIT_DRAWS = 200
MAX_FIT_SAMPLES = 1_500_000  # over all users and replicas; this bounds memory


class Receivers:
    """One fitted receiver for each class of users.

    `columns` holds arrays of shape (n, R, K): who listens, the gain and the power; and with
    pilots, what is heard and which half of the data each sample is in.
    """

    def __init__(self, scenario: Scenario, scheme: Scheme, columns: Sequence[np.ndarray]) -> None:
        self.coarse: Receivers | None = None  # the same, from a quarter of the samples
        users, pilots = scenario.users, scheme.forward_pilots
        groups = pilot_groups(users, pilots)
        alike = precoder_of(scheme).symmetric
        classes = user_classes(scenario, np.bincount(groups)[groups] if alike else np.arange(users))
        mirrored = fading_of(scenario).circular
        self.gain, self.noise = np.zeros(users, dtype=np.complex128), np.ones(users)
        self.stray = np.zeros(users)
        self.trees: list[tuple[BoolArray, Receiver]] = []
        for members in classes == np.unique(classes)[:, None]:
            used = columns[0][..., members]
            gain, power, *more = (column[..., members][used] for column in columns[1:])
            if pilots:
                own, others, half = more
                tree = fit_receiver(Heard(own, others), gain, power, half, pilots, mirrored)
                self.trees.append((members, tree))
                self.stray[members] = tree.stray
            else:
                self.gain[members], self.noise[members] = Fixed.fit(gain, power)

    def assume(self, heard: Heard | None) -> tuple[ComplexArray, FloatArray]:
        """Each user's ĝ and v: in the shape (..., K) of `heard`, or (K,) with no pilots."""
        if heard is None:
            return self.gain, self.noise
        gain, noise = np.empty_like(heard.own), np.empty_like(heard.others)
        for members, receiver in self.trees:
            own, others = heard.own[..., members], heard.others[..., members]
            assumed = receiver.assume(Heard(own.ravel(), others.ravel()))
            gain[..., members], noise[..., members] = (a.reshape(own.shape) for a in assumed)
        return gain, noise

    def outlier_cost(self, gain: ComplexArray, noise: FloatArray) -> FloatArray:
        """The bits that one stray sample would take from a user who assumes ĝ and v, (..., K)."""
        return self.stray * rates.power_slope(gain, noise)


def fit(
    scenario: Scenario, schemes: Sequence[Scheme], rule: Rule, seed: int, draws: int, stage: Stage
) -> list[Receivers | None]:
    """Fit the receivers of schemes that share a precoder. A bound needs none.

    `draws` is the number that will be scored; the fit takes a number to match.
    """
    precoder = precoder_of(schemes[0])
    replicas = replicas_of(scenario, precoder)
    most = MAX_FIT_SAMPLES // (scenario.users * replicas)
    multiple = 3 if stage == Stage.FIT and precoder.replicas == 1 else 1

    def wanted(scheme: Scheme) -> int:
        share = draws // 4  # two moments need few
        if scheme.forward_pilots:
            share = int(min(multiple * draws, fading_of(scenario).most_fit_draws))
        return 0 if scheme.upper_bound else min(max(share, MIN_FIT_DRAWS), most)

    sizes = [wanted(scheme) for scheme in schemes]
    noises = [stream(seed, stage, Source.PILOT_NOISE) for _ in schemes]
    kept: list[list[list[np.ndarray]]] = [[] for _ in schemes]
    seen = 0
    for batch in batches(scenario, precoder, rule, seed, stage, max(sizes)):
        for scheme, size, rng, parts in zip(schemes, sizes, noises, kept, strict=True):
            if seen < size:
                gain, power, listening, heard = observe(batch, scheme, rng)
                more = [*heard, np.broadcast_to(_halves(batch, seen), gain.shape)] if heard else []
                parts.append([listening, gain, power, *more])
        seen += len(batch.estimate)

    fitted: list[Receivers | None] = []
    for scheme, size, parts in zip(schemes, sizes, kept, strict=True):
        columns = [np.concatenate(column)[:size] for column in zip(*parts, strict=True)]
        parts.clear()
        receivers = Receivers(scenario, scheme, columns) if columns else None
        if receivers and scheme.forward_pilots and stage == Stage.FIT:
            receivers.coarse = Receivers(scenario, scheme, [c[: size // 4] for c in columns])
        fitted.append(receivers)
    return fitted


def _halves(batch: Batch, first: int) -> np.ndarray:
    """0 or 1 for each sample, so that the two halves share no channel. Shape (n, 1, K or 1)."""
    index = first + np.arange(len(batch.estimate))[:, None] if batch.chunk is None else batch.chunk
    return (index % 2).astype(np.int8)[:, None]
