"""Read a site's tables."""

from typing import Any

import numpy as np

from tddlib.extensions.networks.site.records import STATION_HEIGHT_M, USER_HEIGHT_M, Stations, Users


def _frame(source: Any) -> Any:
    import pandas as pd

    return source if isinstance(source, pd.DataFrame) else pd.read_csv(source)


def _common(frame: Any, noun: str, height: float) -> dict[str, Any]:
    return {
        "names": np.array(frame.get("name", [f"{noun} {n + 1}" for n in range(len(frame))]), str),
        "places": np.array(frame.x_m + 1j * frame.y_m),
        "height_m": np.full(len(frame), frame.get("height_m", height), float),
        "rows": np.arange(len(frame)) + 2,
    }


def read_stations(source: Any) -> Stations:
    """From a CSV file or a DataFrame."""
    frame = _frame(source)
    azimuth = np.full(len(frame), frame.get("azimuth_deg", np.nan), float)
    groups = np.array(frame.pilot_group, int) if "pilot_group" in frame else None
    common = _common(frame, "station", STATION_HEIGHT_M)
    sector = ~np.isnan(azimuth)
    return Stations(
        **common, is_sector=sector, azimuth_deg=np.nan_to_num(azimuth), pilot_group=groups
    )


def read_users(source: Any) -> Users:
    """From a CSV file or a DataFrame."""
    frame = _frame(source)
    weight = np.array(frame.weight, float) if "weight" in frame else None
    station = np.array(frame.get("station", [""] * len(frame)), str)
    return Users(**_common(frame, "user", USER_HEIGHT_M), station=station, weight=weight)
