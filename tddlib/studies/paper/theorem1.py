"""Theorem 1's formula beside the SINRs that users measure from symbols."""

import numpy as np

from tddlib import maths
from tddlib.maths.arrays import FloatArray
from tddlib.plumbing import checks
from tddlib.precoders.zero_forcing import ZeroForcing
from tddlib.scenario import Scenario, papers_model
from tddlib.schemes import Scheme, precoder_of
from tddlib.studies.paper.symbol_level import simulate_link

REPEATS = 10  # estimates of the moments of χ, which give the formula an error bar of its own


def formula_and_link(
    scenario: Scenario, scheme: Scheme, seed: int, blocks: int
) -> dict[str, FloatArray]:
    """Columns of shape (K,). `stderr` is that of the gap between the two SINRs."""
    zf, row = precoder_of(scheme), (scheme.users_served or 0) - 1
    if not isinstance(zf, ZeroForcing) or zf.estimator.observes or scheme.selection:
        raise ValueError(
            f"{scheme.name}: Theorem 1 is for zero forcing, with the paper's other steps"
        )
    if not papers_model(scenario):
        raise ValueError("Theorem 1's formula holds only in the paper's model: use `evaluate`")
    zf.check(scenario)
    powers, blocks = zf.powers(scenario), checks.whole("blocks", blocks, 50, checks.MAX_DRAWS)
    checks.whole("users_served", scheme.users_served or 1, 1, int(np.count_nonzero(powers)))
    link = simulate_link(scenario, scheme, seed, blocks)
    moments = [zf.moments(scenario, seed + i, blocks // REPEATS) for i in range(REPEATS)]
    snr, error = scenario.forward_snr, scenario.error_variance
    rates = np.array([maths.zf_rate(snr, error, *m[1:], powers)[row] for m in moments])
    formula = np.expm1(rates * np.log(2))  # the SINR that carries this rate
    return {
        "user": np.arange(scenario.users) + 1.0,
        "selected": np.full(scenario.users, np.mean([m.share[row] for m in moments], axis=0)),
        "measured": link.sinr,
        "formula": formula.mean(axis=0),
        "stderr": np.hypot(link.sinr_stderr, formula.std(axis=0, ddof=1) / np.sqrt(REPEATS)),
        "radiated": np.full(scenario.users, link.radiated),
    }
