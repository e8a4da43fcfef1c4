"""Each user's figures, from a result."""

from typing import TYPE_CHECKING

import numpy as np

from tddlib.extensions.networks.layout import Layout, Roster, numbered
from tddlib.extensions.networks.network import Network
from tddlib.maths import rates
from tddlib.maths.arrays import FloatArray
from tddlib.result import Result
from tddlib.scenario import Scenario, System

if TYPE_CHECKING:
    import pandas as pd


def user_table(
    system: Scenario | Network, result: Result, bandwidth_mhz: float | None = None
) -> "pd.DataFrame":
    """One row for each real user, from `result = evaluate(system, ...)`.

    A site's users are in the order of their table. `bandwidth_mhz` is for a system that has no
    layout to give it, and is then 20 by default.

    Returns:
        `name` and `station`; `forward_snr_db` and `reverse_snr_db`, to that station; `sinr_db`, at
        which a steady link would carry the user's rate during the data symbols, and which is -inf
        for no rate; `net_rate` in bit/symbol, less 1/T if any cell pays the selection charge; and
        `mbps`, at one symbol a second for each hertz. The last three have standard errors.
    """
    import pandas as pd

    _check_belong_together(system, result)
    layout = system.layout if isinstance(system, Network) else None
    mhz, (names, stations, slots) = _bandwidth(layout, bandwidth_mhz), _roster(system)
    share = _data_symbols(system, result) / system.coherence
    rate, stderr = np.array(result.user_rates)[slots], np.array(result.user_stderr)[slots]
    net = delivered(system, result)[slots]
    sinr = np.expm1(np.log(2) * rate / share)
    with np.errstate(divide="ignore", invalid="ignore"):
        sinr_db = 10 * np.log10(sinr)
        sinr_stderr = np.where(sinr > 0, 10 * np.log10(2) * (1 + 1 / sinr) * stderr / share, 0)
    return pd.DataFrame(
        {
            "name": names,
            "station": stations,
            "forward_snr_db": _to_own_station(system, system.forward_snr_db)[slots],
            "reverse_snr_db": _to_own_station(system, system.reverse_snr_db)[slots],
            "sinr_db": sinr_db,
            "sinr_db_stderr": sinr_stderr,
            "net_rate": net,
            "stderr": stderr,
            "mbps": mhz * net,
            "mbps_stderr": mhz * stderr,
            "bandwidth_mhz": mhz,
            "scheme": result.scheme,
            "power": result.power or "unknown",
        }
    )


def delivered(system: System, result: Result) -> FloatArray:
    """Each user's net rate in bit/symbol, (U,), less 1/T if any cell pays the selection charge."""
    charge = bool(result.selection_charge) / system.coherence
    return np.maximum(np.array(result.user_rates) - charge, 0)


def _data_symbols(system: System, result: Result) -> int:
    return rates.data_symbols(
        system.coherence, result.training, result.forward_pilots, system.delay
    )


def _check_belong_together(system: object, result: object) -> None:
    if not isinstance(system, Scenario | Network) or not isinstance(result, Result):
        raise ValueError("user_table takes a Scenario or a Network, and then its result")
    symbols = sum(count for count, _, _ in result.decay)  # none in the earliest saved results
    same_frame = symbols in (0, _data_symbols(system, result))
    if len(result.user_rates) != len(system.user_weights) or not same_frame:
        raise ValueError(f"{result.scheme} was evaluated on a system with other users or frames")


def _bandwidth(layout: Layout | None, given: float | None) -> float:
    if layout is None:
        return Layout.settings["bandwidth_mhz"].check(
            Layout.bandwidth_mhz if given is None else given
        )
    if given not in (None, layout.bandwidth_mhz):
        raise ValueError(
            f"bandwidth_mhz = {given}, but this {layout.noun} has {layout.bandwidth_mhz:g}, which "
            "also sets its noise: change it there"
        )
    return layout.bandwidth_mhz


def _roster(system: Scenario | Network) -> Roster:
    if isinstance(system, Network) and system.layout:
        return system.layout.roster()
    everyone = numbered(system.cells, system.users)
    if isinstance(system, Scenario):
        return everyone
    real = np.flatnonzero(system.present)
    return Roster([everyone.names[u] for u in real], [everyone.stations[u] for u in real], real)


def _to_own_station(system: System, snr_db: object) -> FloatArray:
    links = np.asarray(snr_db, dtype=float)
    return np.einsum("lkl->lk", links).ravel() if links.ndim == 3 else np.full(system.users, links)
