"""The code behind each numbered equation, for a page to show beside it."""

import inspect
import textwrap
from pkgutil import resolve_name
from typing import NamedTuple

from tddlib.plumbing import checks

PRINTED = "studies.paper.as_printed"


class Code(NamedTuple):
    """Functions of `tddlib`, by their paths in it."""

    functions: list[str]
    note: str = ""  # where the engine uses a faster equivalent


# By the tag of the equation in its notebook.
EQUATIONS = {
    "1": Code(["studies.paper.symbol_level.forward_link"]),
    "2": Code(["draws.reverse_link"]),
    "3": Code(
        ["draws.estimate_from_pilots", "fading.Rayleigh.estimate"],
        "The engine sends no pilots: it draws the estimate and its error from their law.",
    ),
    "4, 8": Code(
        [f"{PRINTED}.generalised_zf"],
        "The engine does this for many blocks at once, in `precoders.zero_forcing`.",
    ),
    "12": Code(
        ["rates.zero_forcing_sinr", "precoders.zero_forcing.ZeroForcing.gross_rates"],
        "The engine chooses N by this. It reports `rates.held_out_rate`, which has the same mean.",
    ),
    "13": Code(["precoders.power.coefficients", "precoders.power.large_array_chi"]),
    "14": Code(["precoders.power.optimal_powers", "precoders.power.water_fill"]),
    "Theorem 3": Code(["studies.paper.detection.information"]),
    "20": Code(
        [f"{PRINTED}.equal_users_rate"],
        "The engine scores every N at once by (12), from `precoders.zero_forcing.eta_moments`.",
    ),
    "21": Code(
        ["rates.net_rate", "rates.data_share", "rates.data_symbols", "rates.selection_charge"],
        "`engine.search.Search` takes the maximum.",
    ),
    "22": Code([f"{PRINTED}.low_snr_rate"], "The engine needs no such limit: it maximises (21)."),
    "23–25": Code(
        [f"{PRINTED}.svh_multipliers", f"{PRINTED}.svh_step"],
        "The engine takes this step for many blocks at once, in `precoders.svh.update`.",
    ),
    "27": Code([f"{PRINTED}.mod_svh_step"], "That function takes this step too."),
    "29": Code(
        ["rates.plug_in_rate", "studies.paper.kernel.kernel_moments"],
        "The engine fits ĝ and v faster, in `receivers.tree`, and reports `rates.held_out_rate`.",
    ),
    "31": Code(["rates.known_gain_rate"]),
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
