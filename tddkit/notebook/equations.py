"""The code behind each numbered equation, for a page to show beside it."""

import inspect
import textwrap
from pkgutil import resolve_name
from typing import NamedTuple

from tddlib.plumbing import checks


class Code(NamedTuple):
    """Functions of `tddlib`, by their paths in it."""

    functions: list[str]
    note: str = ""  # how the engine uses them, where that is not plain


# By the tag of the equation in its notebook.
EQUATIONS = {
    "1": Code(
        ["maths.forward.forward_link", "maths.effective_channel"],
        "The engine needs no data symbols: its rates follow from `maths.effective_channel`.",
    ),
    "2": Code(["maths.reverse_link"]),
    "3": Code(
        ["maths.mmse_estimate", "maths.estimation.despread", "maths.error_variance"],
        "The engine draws the exact estimate and its error from their Gaussian distributions, with "
        "the variances of `maths.error_variance`. It then rebuilds the pilots that were received "
        "in that block, and its precoders take what `maths.mmse_estimate` makes of them.",
    ),
    "4, 8": Code(
        [
            "maths.zf_precoder",
            "maths.zero_forcing.scaled_rows",
            "maths.chi",
            "maths.zero_forcing.chi_by_count",
        ]
    ),
    "12": Code(
        ["maths.zf_rate", "maths.rates.zf_sinr", "maths.rates.capacity"],
        "The engine chooses N by this formula. The rate that it then reports is the mean of "
        "`maths.held_out_rate` over fresh blocks, which estimates the same quantity.",
    ),
    "13": Code(
        ["maths.powers.large_array_chi", "maths.powers.coefficients"],
        "The engine has no use for this limit: it computes χ itself, by (8).",
    ),
    "14": Code(["maths.optimal_powers", "maths.powers.water_fill"]),
    "Theorem 3": Code(["studies.paper.detection.information"]),
    "20": Code(
        ["maths.equal_users_rate"],
        "The engine scores every N by this formula, with the moments of η that "
        "`precoders.zero_forcing.eta_moments` simulates.",
    ),
    "21": Code(
        ["maths.net_rate", "maths.rates.data_symbols"],
        "`engine.search.Search` takes the maximum over the training length and N.",
    ),
    "22": Code(
        ["maths.rates.low_snr_rate"], "The engine has no use for this limit: it maximises (21)."
    ),
    "23–25": Code(
        [
            "maths.svh.received",
            "maths.svh.multipliers",
            "maths.svh.linear_system",
            "maths.svh.solve",
        ],
        "They take L samples of each row of H, and SVH has L = 1. "
        "`maths.svh_step` takes these four in turn, and `maths.svh_precoder` repeats them until "
        "they converge. Each row of H is first scaled by the root of its SNR, so that σ² = 1.",
    ),
    "27": Code(
        ["maths.mod_svh_step", "maths.svh.step"],
        "These are the functions of (23) to (25), which add V and T over the samples.",
    ),
    "29": Code(
        ["maths.plug_in_rate", "maths.effective_noise", "maths.kernel_moments"],
        "The last function is Remark 10's estimate of ĝ and v. The engine fits them faster, in "
        "`receivers.tree`, and reports the mean of `maths.held_out_rate`, which is "
        "`maths.plug_in_rate` plus a correction for the fit.",
    ),
    "31": Code(["maths.known_gain_rate", "maths.rates.other_power"]),
}


def folded(tag: str) -> str:
    """Markdown that shows an equation's functions, as they are in the source, once it is opened."""
    if tag not in EQUATIONS:
        raise ValueError(f"equation {tag!r} has no code: {checks.suggest(tag, EQUATIONS)}")
    paths, note = EQUATIONS[tag]
    sources = [textwrap.dedent(inspect.getsource(resolve_name(f"tddlib.{p}"))) for p in paths]
    code = "\n\n".join(f"# tddlib.{p}\n{source}" for p, source in zip(paths, sources, strict=True))
    title = tag if tag.startswith("Theorem") else f"({tag})"
    return (
        f'<details class="equation"><summary>{title} in code</summary>\n\n'
        f"```python\n{code}```\n\n{note}\n\n</details>"
    )
