"""The paper's recipes written plainly, one channel draw at a time."""

import numpy as np


def mod_svh(channels, iterations=100):
    """Iterate (27) for one estimate. `channels` is (L, K, M), scaled so that σ² = 1."""
    adjoint = channels.conj().swapaxes(1, 2)
    delta, d = np.ones((2, *channels.shape[:2]))
    for _ in range(iterations):
        v = (adjoint @ (d[..., None] * channels)).sum(axis=0) + d.sum() * np.eye(channels.shape[2])
        precoder = np.linalg.solve(v, (adjoint * delta[:, None, :]).sum(axis=0))
        precoder /= np.linalg.norm(precoder)
        gains = channels @ precoder
        own = np.diagonal(gains, axis1=1, axis2=2)
        b = abs(own) ** 2
        c = 1 + (abs(gains) ** 2).sum(axis=2) - b
        delta, d = own / c, b / (c * (b + c))
    return precoder


def net_rate(scenario, training, served, draws, rng):
    """(20) and (21) for equal users, from a fresh simulation of η."""
    etas = []
    for _ in range(draws):
        z = rng.normal(0, 0.5**0.5, (scenario.users, 2 * scenario.antennas)).view(complex)
        u = z[np.argsort(-np.linalg.norm(z, axis=1))[:served]]
        etas.append(np.trace(np.linalg.inv(u @ u.conj().T)).real ** -0.5)
    snr, error = scenario.forward_snr[0], 1 / (1 + scenario.reverse_snr[0] * training)
    noise = 1 + snr * (error + (1 - error) * np.var(etas))
    gross = served * np.log2(1 + snr * (1 - error) * np.mean(etas) ** 2 / noise)
    charge = scenario.users * (served < scenario.users)
    return ((scenario.coherence - training - 1) * gross - charge) / scenario.coherence


def sionna_rzf(scenario, draws, batch):
    """RZF-FP(0)'s gross rate for equal users, with Sionna's precoder, in double precision."""
    import torch
    from sionna.phy.mimo import rzf_precoding_matrix

    snr, error = float(scenario.forward_snr[0]), float(scenario.error_variance[0])
    gain = power = 0
    for start in range(0, draws, batch):
        shape = min(batch, draws - start), scenario.users, scenario.antennas
        h = torch.randn(shape, dtype=torch.complex128) * (1 - error) ** 0.5
        a = rzf_precoding_matrix(h, scenario.users * (1 / snr + error), precision="double")
        g = h @ a * (snr / scenario.users) ** 0.5  # Sionna gives each beam unit power
        gain += g.diagonal(dim1=1, dim2=2).sum(0) / draws
        power += torch.view_as_real(g).square().sum((0, 2, 3)) / draws
    return float(
        torch.log2(1 + gain.abs() ** 2 / (1 + snr * error + power - gain.abs() ** 2)).sum()
    )
