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


def plain_network(network, draws, rng):
    """Gross rates of MR, ZF and M-MMSE with `beam` power, by plain batched NumPy."""
    cells, users, size = network.cells, network.users, network.antennas
    total, eye = cells * users, np.eye(size)
    pilot = (np.array(network.pilot_group)[:, None] * users + np.arange(users)).ravel()
    offsets = np.radians(network.spread_deg) * np.linspace(-5, 5, 256)
    weights = np.exp(-0.5 * np.linspace(-5, 5, 256) ** 2)
    lag = np.arange(size) - np.arange(size)[:, None]
    gain, power = np.zeros((3, total), complex), np.zeros((3, total))

    def adjoint(a):
        return a.conj().swapaxes(-1, -2)

    def noise(*shape):
        return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]

    for j in range(cells):
        own = slice(j * users, (j + 1) * users)
        down, up = (
            10 ** (a[..., j].ravel() / 10) for a in (network.forward_snr_db, network.reverse_snr_db)
        )
        sines = np.sin(np.radians(network.angle_deg[..., j]).reshape(-1, 1) + offsets)
        row = weights @ np.exp(1j * np.pi * sines[..., None] * np.arange(size)) / weights.sum()
        r = np.where(lag >= 0, row[:, abs(lag)], row[:, abs(lag)].conj())
        values, vectors = np.linalg.eigh(r)
        h = noise(total, draws, size) @ (np.sqrt(values.clip(0))[..., None] * adjoint(vectors))
        estimate, error, root = np.empty_like(h), np.empty_like(r), np.sqrt(up * network.training)
        for on in pilot == np.unique(pilot)[:, None]:
            y = np.tensordot(root[on], h[on], 1) + noise(draws, size)
            scaled = root[on, None, None] * r[on]
            filters = np.linalg.solve(np.tensordot(root[on], scaled, 1) + eye, scaled)
            estimate[on], error[on] = y @ filters, r[on] - scaled @ filters
        h, estimate = (a.swapaxes(0, 1).copy() for a in (h, estimate))
        mr = adjoint(estimate[:, own])
        gram = adjoint(estimate) * up @ estimate + np.tensordot(up, error, 1) + eye
        zf = adjoint(np.linalg.solve(estimate[:, own] @ mr, estimate[:, own]))
        for n, beams in enumerate([mr, zf, np.linalg.solve(gram, mr)]):
            g = h @ (beams / np.linalg.norm(beams, axis=1, keepdims=True))
            g *= np.sqrt(down / users)[:, None]
            gain[n, own] = np.einsum("nkk->k", g[:, own]) / draws
            power[n] += (abs(g) ** 2).sum(axis=2).mean(axis=0)
    return np.log2((1 + power) / (1 + power - abs(gain) ** 2)).sum(axis=1)
