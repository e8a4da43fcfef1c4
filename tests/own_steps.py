"""Steps as a user would write them. They are in a module, so that workers can import them."""

import numpy as np


def one_bit(observed, scenario=None):
    """Turning a user's phase does not turn this estimate with it."""
    return np.sign(observed.real) + 1j * np.sign(observed.imag) + 0.1 * observed


def real_part(observed, scenario=None):
    return observed.real + 0j


def shrunk(observed, scenario):
    """The MMSE estimate of independent fading, in one cell."""
    pilot_snr = scenario.reverse_snr * scenario.training
    return (pilot_snr / (1 + pilot_snr))[:, None] * observed


def by_norm(h_hat, scenario=None):
    return np.argsort(-np.linalg.norm(h_hat, axis=-1), axis=-1)


def first_antenna(h_hat, scenario=None):
    """It favours the later users, and depends on the phase and on the basis."""
    return np.argsort(-h_hat[..., 0].real - 0.2 * np.arange(h_hat.shape[-2]), axis=-1)


def most_orthogonal(h_hat, scenario=None):
    """Each next user has the most power outside the span of those before."""
    rest, taken, order = h_hat, np.zeros(h_hat.shape[:-1], dtype=bool), []
    for _ in range(h_hat.shape[-2]):
        order.append(np.where(taken, -1, np.linalg.norm(rest, axis=-1)).argmax(axis=-1)[..., None])
        np.put_along_axis(taken, order[-1], True, axis=-1)
        row = np.take_along_axis(rest, order[-1][..., None], axis=-2)
        rest = rest - rest @ row.conj().mT @ row / (row @ row.conj().mT + 1e-30)
    return np.concatenate(order, axis=-1)
