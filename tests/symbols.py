"""A link symbol by symbol, with real pilots and moving users. It shares no code with tddlib.

Arrays are [block, the user's cell, user, station, antenna]. Rates are net, summed over the users.
"""

from functools import cache

import numpy as np


def noise(rng, *shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def moving(rng, shape, doppler, waves=24):
    """Clarke's sum of sinusoids: a function from a time, in symbols, to independent channels."""
    amplitude = noise(rng, *shape, waves) / waves**0.5
    shift = doppler * np.cos(rng.uniform(0, 2 * np.pi, (*shape, waves)))
    return lambda time: (amplitude * np.exp(2j * np.pi * shift * time)).sum(axis=-1)


def strongest(estimate):
    return np.argsort(-np.linalg.norm(estimate, axis=-1), axis=-1)


def greedy(rows):
    """Drop whoever leaves the least Tr[(BB† + nI)⁻¹], by trying each user of (..., K, M)."""
    users = rows.shape[-2]
    left, dropped = np.broadcast_to(np.arange(users), rows.shape[:-1]), []
    for size in range(users, 1, -1):
        options = np.stack([np.delete(left, place, axis=-1) for place in range(size)])
        b = np.take_along_axis(rows[None], options[..., None], axis=-2)
        inverse = np.linalg.inv(b @ b.conj().mT + size * np.eye(size - 1))
        best = np.trace(inverse, axis1=-2, axis2=-1).real.argmin(axis=0)[..., None]
        dropped.append(np.take_along_axis(left, best, axis=-1))
        left = np.take_along_axis(options, best[None], axis=0)[0]
    return np.concatenate([left, *dropped[::-1]], axis=-1)


def unit_power(beams):
    return beams / np.linalg.norm(beams, axis=(2, 3), keepdims=True)


def precoded(estimate, served, rank=strongest, precode=np.linalg.pinv, scale=unit_power):
    """The beams for the first `served` rows of (n, L, K, M); and who they are."""
    on = np.argsort(rank(estimate), axis=-1) < served
    return scale(precode(estimate * on[..., None])), on


def scattering(angle_deg, spread_deg, antennas):
    """E[h†h], (..., M, M), on a line array, by a sum over Gaussian angles."""
    offsets, weights = np.polynomial.hermite_e.hermegauss(60)
    angles = np.radians(np.array(angle_deg)[..., None] + spread_deg * offsets)
    waves = np.exp(1j * np.pi * np.sin(angles)[..., None] * np.arange(antennas))
    return waves.conj().mT * weights @ waves / weights.sum()


def coloured(white, covariance):
    values, vectors = np.linalg.eigh(covariance)
    root = np.sqrt(values.clip(0))[..., None] * vectors.conj().mT
    return np.einsum("nlkja,lkjam->nlkjm", white, root, optimize=True)


def mmse(observed, pilot_snr, covariance, mean):
    """Each station's own users, (n, L, K, M). A mean is for one cell only."""
    own, own_snr = np.einsum("jkjab->jkab", covariance), np.einsum("jkj->jk", pilot_snr)
    heard = np.einsum("lkj,lkjab->jkab", pilot_snr, covariance) + np.eye(own.shape[-1])
    filters = np.linalg.solve(heard, own) * own_snr[..., None, None]
    return mean + np.einsum("njka,jkam->njkm", observed - mean, filters, optimize=True)


def measured(sent, received, heard=None, bins=12):
    """Bits for each symbol, from least-squares fits within bins of the pilot: arrays are (n,)."""
    if heard is None:
        return len(sent) * bits(sent[:, None], received)
    total = 0
    for row in np.array_split(np.argsort(heard.real), bins):
        for part in np.array_split(row[np.argsort(abs(heard.imag[row]))], 3):
            x = heard[part]
            gains = np.column_stack([np.ones(len(x)), x.real - x.real.mean(), 1j * x.imag])
            total += len(part) * bits(gains * sent[part, None], received[part])
    return total


def bits(terms, received):
    stacked = np.concatenate([terms.real, terms.imag])
    fit = terms @ np.linalg.lstsq(stacked, np.concatenate([received.real, received.imag]))[0]
    return np.log2(1 + abs(fit) ** 2 / np.mean(abs(received - fit) ** 2)).mean()


def net_rate(
    forward_db,
    reverse_db,
    antennas,
    frame,
    doppler,
    served,
    pilot,
    blocks,
    seed=0,
    *,
    estimator=None,
    delay=1,
    calibration=(0, 0),
    covariance=None,
    mean=0,
    rows=None,
    bound=False,
    **precoding,
):
    """One pilot group, K symbols of training and no charge; by default MMSE, then ZF.

    SNRs are (L, K, L), `covariance` is (L, K, L, M, M), and `calibration` is in degrees and dB.
    One cell may have a `mean`, (K, M), or take its channels from `rows`, (blocks, K, M).
    """
    rng, (cells, users, _) = np.random.default_rng(seed), np.shape(forward_db)
    down, up = 10 ** (np.array(forward_db) / 20), 10 ** (np.array(reverse_db) / 20)
    shape = blocks, cells, users, cells, antennas
    white, mean = moving(rng, shape, doppler, 24 if doppler else 1), mean + np.zeros(shape[2::2])
    if covariance is None:
        covariance = np.broadcast_to(np.eye(antennas), (*shape[1:], antennas))

    @cache
    def drawn(time):
        if rows is not None:
            return rows.reshape(shape)
        return mean[:, None] + coloured(white(time), covariance)

    def channel(time):
        return drawn(time if doppler else 0)

    book = np.exp(2j * np.pi * np.outer(range(users), range(users)) / users)
    y = np.einsum("nlkjm,lkj,kt->njtm", channel((users + 1) / 2), up, book, optimize=True)
    y = np.einsum("njtm,kt->njkm", y + noise(rng, *y.shape), book.conj())
    observed = y / (users * np.einsum("jkj->jk", up)[..., None])
    estimate = estimator(observed) if estimator else mmse(observed, users * up**2, covariance, mean)
    beams, on = precoded(estimate, served, **precoding)
    if any(calibration):
        phase, gain = (rng.normal(0, size, (blocks, cells, antennas, 1)) for size in calibration)
        chains = 10 ** (gain / 20) * np.exp(1j * np.radians(phase))
        beams = beams * chains / np.sqrt(np.mean(abs(chains) ** 2))

    def send(time, symbols):
        x = np.einsum("njmk,njk->njm", beams, symbols)
        return np.einsum("nlkjm,lkj,njm->nlk", channel(time), down, x) + noise(rng, *symbols.shape)

    def known_gains(time):
        power = abs(np.einsum("nlkjm,lkj,njmi->nlkji", channel(time), down, beams)) ** 2
        own = np.einsum("nlklk->nlk", power)
        return np.log2(1 + own / (1 + power.sum(axis=(3, 4)) - own)).sum()

    first = users + delay + 1
    if bound:
        return sum(map(known_gains, range(first, frame + 1))) / blocks / frame
    heard = send(first, np.ones(on.shape)) if pilot else None
    total = 0
    for time in range(first + pilot, frame + 1):
        data = 1j ** rng.integers(4, size=on.shape)
        got = send(time, data)
        for user in np.ndindex(cells, users):
            own = on[:, *user], *user
            total += measured(data[own], got[own], heard[own] if pilot else None)
    return total / blocks / frame
