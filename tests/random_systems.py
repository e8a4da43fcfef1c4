"""Random systems on which to try the search over training lengths."""

import numpy as np

from tddlib import Network, Scattering, Scenario

ANYWHERE = ["MR", "ZF", "RZF", "M-MMSE", "Scheme-1", "Scheme-2", "ZF-Sch"]


def random_system(seed, network, longest=70):
    """Unequal users, often with weak pilots, and moving in every other system."""
    rng = np.random.default_rng(seed)
    users = int(rng.integers(2, 4))
    common = {
        "antennas": users + int(rng.choice([0, 1, 5])),
        "coherence": int(rng.integers(longest // 2, longest)),
        "doppler": float(rng.choice([0.003, 0.01, 0.03])) * (seed % 2),
    }
    if network:
        layout = {"cell_m": rng.choice([250, 1000, 1000]), "user_dbm": rng.choice([10, 20])}
        spread = 10 if rng.random() < 0.3 else None
        return Network.grid(cells=4, users=users, seed=seed, spread_deg=spread, **layout | common)
    forward = rng.uniform(-5, 25, users)
    channel = Scattering(rng.uniform(-60, 60, users)) if rng.random() < 0.3 else None
    reverse = forward - rng.choice([10, 20, 30])
    return Scenario(forward_snr_db=forward, reverse_snr_db=reverse, channel=channel, **common)
