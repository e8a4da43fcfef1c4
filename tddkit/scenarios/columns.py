"""The order of a scenario's CSV. A column keeps its place, so one not named here goes last."""

from typing import Any

from tddlib.points import OFFSET
from tddlib.registry import MOTION

# These stand in the order of the table. Never add to them: a new column belongs in APPENDED.
FIRST = {
    *("antennas", "users", "coherence", "forward_snr_db", "reverse_snr_db", "weights", "scheme"),
    *("net_rate", "stderr", "gross_rate", "plug_in_rate", "training", "users_served"),
    *("forward_pilots", "upper_bound", "draws", "seed", "unconverged", "precision_met"),
    *("chosen", "build", "channel", "angle_deg", "rician_factor", "swept", "fairness"),
    *("cells", "reuse", "cell_m", "closest_m", "user_dbm", "station_dbm", "bandwidth_mhz"),
    *("noise_figure_db", "path_loss_db", "path_loss_exponent", "shadowing_db", "drops"),
}
SECOND = {"doppler", "spread_deg", "training_asked", "array", OFFSET.name, *MOTION}
APPENDED = (
    *("power", "estimator", "selection", "delay", "calibration_deg", "calibration_db"),
    *("decoder", "upper_rate", "upper_stderr"),
    *("shape", "wrap", "height_m", "site", "panel", "elevation_deg", "elevation_spread_deg"),
)


def in_order(frame: Any) -> Any:
    """The table, with the columns of earlier formats in their places, and later ones after."""
    return frame[sorted(frame, key=lambda name: _rank(frame, name))]


def _rank(frame: Any, name: str) -> int:
    swept = frame["swept"].iloc[0].split()
    if name in FIRST or _once_written_with_the_first(frame, name, swept):
        return 0
    if name == "speed_kmh" and name in swept:
        return 1
    if name in SECOND:
        return 2
    return 3 + (APPENDED.index(name) if name in APPENDED else len(APPENDED))


def _once_written_with_the_first(frame: Any, name: str, swept: list[str]) -> bool:
    """Some columns were at first written only where they applied."""
    if name == "doppler":
        return (frame[name] != 0).any() or name in swept or "speed_kmh" in swept
    if name == "spread_deg":
        return (frame[name] != "iid").any() or name in swept
    return name == "elevation_spread_deg" and "cells" not in frame
