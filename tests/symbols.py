"""A link symbol by symbol, with real pilots and moving users. It shares no code with tddlib.

Arrays are [block, the user's cell, user, station, antenna]. Rates are net, summed over the users.
"""

import numpy as np


def noise(rng, *shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def moving(rng, shape, doppler, waves=24):
    """Clarke's sum of sinusoids: a function from a time, in symbols, to independent channels."""
    amplitude = noise(rng, *shape, waves) / waves**0.5
    shift = doppler * np.cos(rng.uniform(0, 2 * np.pi, (*shape, waves)))
    return lambda time: (amplitude * np.exp(2j * np.pi * shift * time)).sum(axis=-1)


def zero_forcing(estimate, served):
    """On the strongest `served` rows of (n, L, K, M), at unit power; and who they are."""
    rank = np.argsort(np.argsort(-np.linalg.norm(estimate, axis=-1), axis=-1), axis=-1)
    beams = np.linalg.pinv(estimate * (rank < served)[..., None])
    return beams / np.linalg.norm(beams, axis=(2, 3), keepdims=True), rank < served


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


def net_rate(forward_db, reverse_db, antennas, frame, doppler, served, pilot, blocks, seed=0):
    """ZF with one pilot group, K symbols of training and no charge. SNRs are (L, K, L)."""
    rng, (cells, users, _) = np.random.default_rng(seed), np.shape(forward_db)
    down, up = 10 ** (np.array(forward_db) / 20), 10 ** (np.array(reverse_db) / 20)
    channel = moving(rng, (blocks, cells, users, cells, antennas), doppler, 24 if doppler else 1)
    book = np.exp(2j * np.pi * np.outer(range(users), range(users)) / users)
    y = np.einsum("nlkjm,lkj,kt->njtm", channel((users + 1) / 2), up, book)
    y = np.einsum("njtm,kt->njkm", y + noise(rng, *y.shape), book.conj())
    shrink = np.einsum("jkj->jk", up) / (1 + users * (up**2).sum(axis=0).T)
    beams, on = zero_forcing(y * shrink[..., None], served)

    def send(time, symbols):
        x = np.einsum("njmk,njk->njm", beams, symbols)
        return np.einsum("nlkjm,lkj,njm->nlk", channel(time), down, x) + noise(rng, *symbols.shape)

    heard = send(users + 2, np.ones(on.shape)) if pilot else None
    total = 0
    for time in range(users + 2 + pilot, frame + 1):
        data = 1j ** rng.integers(4, size=on.shape)
        got = send(time, data)
        for user in np.ndindex(cells, users):
            own = on[:, *user], *user
            total += measured(data[own], got[own], heard[own] if pilot else None)
    return total / blocks / frame
