"""The conditional moments of Theorem 4, estimated in time linear in the samples.

Remark 10 weighs every sample against every other. Here a regression tree cuts the space
of received pilots into boxes. In a box, the gain ĝ is linear in the user's own pilot and
the noise v is constant. A poor fit costs rate, but `held_out_rate` never overclaims.
"""

from dataclasses import dataclass

import numpy as np

from tddlib.maths import effective_noise
from tddlib.maths.arrays import ComplexArray, FloatArray, IntArray, squared
from tddlib.receivers.pilots import ReceivedPilots

BINS = 64  # grid steps along each of the three coordinates
SMALLEST_BOX = 20  # samples, in each half of the data
SMALLEST_GAIN = 4.0  # nats of cross-validated likelihood that a cut must earn

# Columns of the sums kept for each box. X, XX, G and XG take two each: real, imaginary.
COUNT, POWER = 0, 1
X, XX, G, XG = slice(2, 4), slice(4, 6), slice(6, 8), slice(8, 10)
SUMS = 10
Extent = list[slice]  # of a box, along the three axes


@dataclass(frozen=True)
class Receiver:
    """What one kind of user assumes, given its pilots."""

    phase: complex  # of the mean gain
    low: FloatArray  # (3,) corner of the grid
    step: FloatArray  # (3,)
    slab: IntArray  # (3, BINS + 1): how many cuts lie below each bin, along each axis
    box: IntArray  # the box that holds each triple of slabs
    offset: FloatArray  # (boxes, 2)
    slope: FloatArray  # (boxes, 2)
    noise: FloatArray  # (boxes,)
    stray: float = 0.0  # see `_stray`
    mirrored: bool = True  # whether the fit is symmetric about the mean gain

    def assume(self, received: ReceivedPilots) -> tuple[ComplexArray, FloatArray]:
        """Estimates of E[g_kk | x^p] and of the denominator of (29), each of shape (n,)."""
        return self.read(*self.place(received))

    def place(self, received: ReceivedPilots) -> tuple[FloatArray, FloatArray, IntArray]:
        """Each own pilot as a point of the half plane, (n, 2); its side; and its box."""
        x, side = _fold(received.own / self.phase, self.mirrored)
        bins = _bins(_coordinates(x, received.others), self.low, self.step)
        return x, side, self.box[tuple(map(np.take, self.slab, bins))]

    def read(
        self, x: FloatArray, side: FloatArray, box: IntArray
    ) -> tuple[ComplexArray, FloatArray]:
        """ĝ and v at those places."""
        gain = self.offset[box] + self.slope[box] * x
        return (gain[..., 0] + 1j * side * gain[..., 1]) * self.phase, self.noise[box]


def fit_fixed(gain: ComplexArray, power: FloatArray) -> tuple[ComplexArray, FloatArray]:
    """What a user assumes with no pilots: Theorem 1's two constants, from samples (n,)."""
    if gain.size < 2 * SMALLEST_BOX:  # too few to learn from: claim no rate
        return np.array(0j), np.array(1.0)
    return gain.mean(), effective_noise(gain.mean(), power.mean())


def fit_receiver(
    received: ReceivedPilots,
    gain: ComplexArray,
    power: FloatArray,
    half: IntArray,
    pilots: int,
    mirrored: bool = True,
) -> Receiver:
    """Fit to samples of shape (n,), taken with `pilots` forward pilots.

    `half` is 0 or 1, and is the same for samples that share a channel draw: each half
    judges the other's fit. `mirrored` suits a channel whose phases are uniform.
    """
    if gain.size < 2 * SMALLEST_BOX:  # too few to learn from: claim no rate
        nothing, one_box = np.zeros((1, 2)), _slabs([[slice(0, BINS)] * 3])
        return Receiver(1, np.zeros(3), np.ones(3), *one_box, nothing, nothing, np.ones(1))
    phase = complex(np.exp(1j * np.angle(gain.mean())))
    x, side = _fold(received.own / phase, mirrored)
    turned = gain / phase
    g = [turned.real, side * turned.imag]
    columns = [None, power, *x.T, *(x.T**2), *g, *(x.T * g)]  # in the order of COUNT to XG

    coordinates = _coordinates(x, received.others)
    low = coordinates.min(axis=1)
    step = np.maximum(coordinates.max(axis=1) - low, 1e-9) / BINS
    bins = np.array([BINS**2, BINS, 1]) @ _bins(coordinates, low, step)
    filled = np.flatnonzero(np.bincount(bins) > 0)
    compact = np.zeros(filled[-1] + 1, dtype=np.int64)
    compact[filled] = np.arange(filled.size)
    slot = 2 * compact[bins] + half
    sums: FloatArray = np.array(
        [np.bincount(slot, c, 2 * filled.size) for c in columns], dtype=float
    ).T

    stray = _stray(power - squared(gain), pilots)
    where = np.stack(np.unravel_index(filled, (BINS,) * 3))
    extents, totals = _grow(where, sums.reshape(-1, 2, SUMS), stray)
    return Receiver(phase, low, step, *_slabs(extents), *regress(totals, stray), stray, mirrored)


def _stray(interference: FloatArray, pilots: int) -> float:
    """Interference to add to every box, for the one outlier that it may not have met yet.

    An unserved user's interference can pass for a clean pilot. At high SNR that is too rare
    for each box to see, yet one case costs a box that claims little noise all of its rate.
    """
    noise = 1 + np.maximum(interference, 0)
    loud, quiet = noise @ noise / noise.sum(), np.quantile(noise, 0.1)
    # All of the pilots' 2τ^f real dimensions but one must be quiet by chance.
    expected_cases = noise.size * (quiet / loud) ** (pilots - 0.5)
    return float(max(loud - quiet, 0) * min(1, expected_cases))


def _fold(own: ComplexArray, mirrored: bool) -> tuple[FloatArray, FloatArray]:
    """Mirror pilots into the upper half plane: (n, 2) points, and the side they came from."""
    side = np.where(mirrored & (own.imag < 0), -1.0, 1.0)
    return np.column_stack([own.real, side * own.imag]), side


def _coordinates(x: FloatArray, others: FloatArray) -> FloatArray:
    """(3, n): linear at the scale of the noise, logarithmic far above it."""
    points = np.array([x[:, 0], x[:, 1], np.sqrt(x[:, 1] ** 2 + others)])
    size = np.sqrt(points**2 + 1)  # arcsinh by a logarithm, which is faster than np.arcsinh
    size += np.abs(points)
    return np.copysign(np.log(size, out=size), points, out=size)


def _bins(coordinates: FloatArray, low: FloatArray, step: FloatArray) -> IntArray:
    return np.clip((coordinates - low[:, None]) / step[:, None], 0, BINS - 1).astype(np.int64)


def regress(sums: FloatArray, stray: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Least squares in each box: offset (..., 2), slope (..., 2) and noise (...)."""
    offset, slope, left = _least_squares(sums, stray)
    return offset, slope, effective_noise(0, left)  # ĝ has been taken out of that power


def _least_squares(sums: FloatArray, stray: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    count = np.maximum(sums[..., COUNT], 1)
    mean = sums / count[..., None]
    spread = np.maximum(mean[..., XX] - mean[..., X] ** 2, 0) + 1e-6
    slope = (mean[..., XG] - mean[..., X] * mean[..., G]) / spread
    offset = mean[..., G] - slope * mean[..., X]
    return offset, slope, np.maximum(_residual(mean, offset, slope), 0) + stray / count


def _residual(sums: FloatArray, offset: FloatArray, slope: FloatArray) -> FloatArray:
    """Σ (|g_kk − ĝ|² + interference) over the samples behind `sums`."""
    fitted = offset * (offset * sums[..., COUNT, None] + 2 * slope * sums[..., X])
    fitted += slope**2 * sums[..., XX] - 2 * (offset * sums[..., G] + slope * sums[..., XG])
    return sums[..., POWER] + fitted[..., 0] + fitted[..., 1]


def _likelihood(sums: FloatArray, stray: float) -> FloatArray:
    """Log-likelihood of each half's data under the other half's fit. (..., 2, SUMS) to (...)."""
    offset, slope, left = _least_squares(sums[..., ::-1, :], stray)
    count, noise = sums[..., COUNT], 1 + left
    halves = -count * np.log(noise) - (count + _residual(sums, offset, slope)) / noise
    return np.where(count.min(axis=-1) >= SMALLEST_BOX, halves.sum(axis=-1), -np.inf)


def _by_slab(where: IntArray, sums: FloatArray) -> FloatArray:
    """The sums of the bins at each step along each axis, shape (3, BINS, 2, SUMS)."""
    pairs = sums.ravel().view(complex)  # so that one addition serves two columns
    slots = np.arange(BINS * SUMS).reshape(BINS, SUMS)
    slabs = np.zeros((3, slots.size), dtype=complex)
    for totals, steps in zip(slabs, where, strict=True):
        np.add.at(totals, slots.take(steps, axis=0).ravel(), pairs)
    return slabs.view(float).reshape(3, BINS, 2, SUMS)


def _best_cut(where: IntArray, sums: FloatArray, stray: float) -> tuple[int, int] | None:
    """The axis and grid line that best split a box, or None if no cut pays."""
    if where.shape[1] == 1 or sums[..., COUNT].sum(axis=0).min() < 2 * SMALLEST_BOX:
        return None
    below = _by_slab(where, sums).cumsum(axis=1)
    sides = np.stack([below, below[:, -1:] - below])
    scores = _likelihood(np.asfortranarray(sides), stray)  # so that loops run along the bins
    split, unsplit = scores.sum(axis=0), scores[0, 0, -1]
    if not split.max() > unsplit + SMALLEST_GAIN:
        return None
    # The first of near-equal cuts, so that rounding never decides between them.
    axis, last = divmod(int(np.argmax(split >= split.max() - 1e-3)), BINS)
    return axis, last + 1


def _grow(where: IntArray, sums: FloatArray, stray: float) -> tuple[list[Extent], FloatArray]:
    """Cut the grid into boxes, given its filled bins (3, n) and their sums (n, 2, SUMS)."""
    extents, totals = [], []
    pending = [(where, sums, [slice(0, BINS)] * 3)]
    while pending:
        where, sums, extent = pending.pop()
        cut = _best_cut(where, sums, stray)
        if cut is None:
            extents.append(extent)
            totals.append(sums.sum(axis=(0, 1)))
            continue
        axis, line = cut
        below = where[axis] < line
        sides = slice(extent[axis].start, line), slice(line, extent[axis].stop)
        for inside, side in zip((below, ~below), sides, strict=True):
            part = [*extent[:axis], side, *extent[axis + 1 :]]
            pending.append((where.compress(inside, axis=1), sums.compress(inside, axis=0), part))
    return extents, np.array(totals)


def _slabs(extents: list[Extent]) -> tuple[IntArray, IntArray]:
    """`slab` and `box` of a `Receiver`. The whole grid for each user of a network would not fit."""
    cuts = [sorted({extent[axis].stop for extent in extents}) for axis in range(3)]
    slab = np.array([np.searchsorted(along, np.arange(BINS + 1), "right") for along in cuts])
    box = np.zeros(slab[:, -1], dtype=np.int16)
    for number, extent in enumerate(extents):
        box[*(slice(s[e.start], s[e.stop]) for s, e in zip(slab, extent, strict=True))] = number
    return slab, box
