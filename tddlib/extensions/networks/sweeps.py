"""Sweeps of a network, and the mean over its drops."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tddlib import scenario
from tddlib.extensions.correlated.panel import PANEL
from tddlib.extensions.correlated.scattering import NUMBERS
from tddlib.extensions.networks import grid
from tddlib.extensions.networks.layout import Layout
from tddlib.extensions.networks.network import (
    DEFAULT_SPREAD,
    ELEVATION_SPREAD,
    LINKS,
    Network,
    fields_on,
    with_antennas,
)
from tddlib.extensions.networks.site import Site
from tddlib.plumbing.input_arrays import fingerprint
from tddlib.plumbing.settings import Setting, Settings, Shape, declare
from tddlib.points import OFFSET, Axes, Base, Values, init_fields, subclass_column
from tddlib.scenario import System

if TYPE_CHECKING:
    import pandas as pd

PILOT_GROUP = Setting("pilot_group", "pilot groups", needs="a Network", moves=("reuse",))
ANGLES = [replace(NUMBERS[name], absent="iid") for name in ("angle_deg", "spread_deg")]
SITE = Setting("site", "site", needs="a site, and Network.site for each pair of tables")
LAYOUT = Setting("layout", "layout", needs="a network for each layout")
ARRAY = replace(PANEL, moves=("antennas", "channel", "array")), ELEVATION_SPREAD
COLUMNS = grid.SETTINGS | declare(
    PILOT_GROUP, *ANGLES, SITE, LAYOUT, ARRAY[0]
)  # what a network adds
# As it was asked for. Its default follows the array and the heights, which would break their lines.
COLUMNS |= declare(replace(NUMBERS["elevation_spread_deg"], absent="default"))
# What an older table lacks: a column that the rows concerned do have, and the value that they had.
ADDED_COLUMNS = {
    "shape": ("cell_m", "square"),
    "wrap": ("cell_m", True),
    "height_m": ("cell_m", 0),
    "panel": ("spread_deg", PANEL.absent),
    "elevation_deg": ("rician_factor", 0),
    "elevation_spread_deg": ("cells", "default"),
}
SHARED = {name: setting for name, setting in scenario.SETTINGS.items() if name != "channel"}
# As for a `Scenario`, but a network checks the arrays itself.
SETTINGS = declare(
    *(
        replace(setting, shape=Shape.OTHER) if setting.shape is Shape.PER_USER else setting
        for setting in SHARED.values()
        if setting.name != "users"
    ),
    PILOT_GROUP,
    *(replace(setting, shape=Shape.OTHER) for setting in ANGLES),
    *ARRAY,
)
# The links on which a setting of the grid acts, where it is not both SNRs.
ACTS_ON = {
    "station_dbm": {"forward_snr_db"},
    "user_dbm": {"reverse_snr_db"},
    "reuse": {"pilot_group"},
    "drop": {"forward_snr_db", "reverse_snr_db", "angle_deg"},
    "cells": set(LINKS),
    "users": set(LINKS),
}


@dataclass(frozen=True)
class NetworkBase(Base):
    """`values` has the fields of a `layout` of that kind, or else the links.

    `antennas` is the size of a line, for the points that give neither that nor a panel.
    """

    layout: type[Layout] | None
    antennas: int | None = None
    drawn = "drop"

    @classmethod
    def of(cls, network: Network) -> "NetworkBase":
        """The base from which this network would be built."""
        values = {f.name: getattr(network, f.name) for f in init_fields(network)}
        layout, antennas = values.pop("layout"), values.pop("antennas")
        if layout:
            values = {n: v for n, v in values.items() if n not in (*LINKS, "elevation_deg")}
            values = layout.as_listed(values)
            values |= {f.name: getattr(layout, f.name) for f in init_fields(layout)}
            if network.angle_deg is None:
                values["spread_deg"] = None
        return cls(type(network), values, type(layout) if layout else None, antennas)

    def settings(self, axes: Axes) -> Settings:
        unused = _overridden({*self.values, *axes}) if self.layout else set()
        for name in sorted(unused & set(axes)):
            others = ", ".join(n for n in (OFFSET.name, *LINKS) if n in {*self.values, *axes})
            raise ValueError(f"sweeping {name} would have no effect beside {others}")
        angles = axes.get("angle_deg", [self.values.get("angle_deg", "drawn")])
        spreads = axes.get("spread_deg", [])
        if any(angle is None for angle in angles) and any(s is not None for s in spreads):
            raise ValueError("sweeping spread_deg needs a network with angle_deg")
        if "angle_deg" in axes and any(spread is None for spread in spreads):
            raise ValueError("sweeping angle_deg would have no effect where spread_deg is None")
        if self.layout is None:
            return SETTINGS
        self.layout.check_axes(self.values, axes)
        return SETTINGS | self.layout.settings

    def layout_of(self, values: Values) -> tuple[Layout, Values]:
        """The layout that these values describe, and the rest of them."""
        assert self.layout
        names = {field.name for field in init_fields(self.layout)}
        layout = self.layout(**{name: value for name, value in values.items() if name in names})
        return layout, {name: value for name, value in values.items() if name not in names}

    def build(self, values: Values) -> System:
        if self.layout:
            layout, rest = self.layout_of(values)
            by_hand = OFFSET.name in rest or any(rest.get(name) is not None for name in LINKS)
            values = fields_on(layout, rest, self.antennas) | {
                "layout": None if by_hand else layout
            }
        else:
            values = with_antennas(values, self.antennas)
            if values["spread_deg"] is None:  # independent
                values |= {"spread_deg": DEFAULT_SPREAD, "angle_deg": None}
        if OFFSET.name in values:
            offset = values.pop(OFFSET.name)
            values["reverse_snr_db"] = np.subtract(values["forward_snr_db"], offset)
        return self.kind(**values)

    def columns(self, system: System, values: Values) -> Values:
        assert isinstance(system, Network)
        first = ("antennas", "users", "coherence", "weights", "cells", "training")
        found = {name: getattr(system, name) for name in first}
        found["reuse"] = len(set(system.pilot_group))
        independent = system.angle_deg is None
        found["channel"] = None if independent else "scattering"
        found["spread_deg"] = None if independent else _cell(system.spread_deg)
        per_user = {"weights": system.weights, "doppler": system.doppler}
        if self.layout:
            layout, unused = self.layout_of(values)[0], _overridden(set(values))
            found |= {name: value for name, value in layout.columns().items() if name not in unused}
            usual = next((kind for kind in (grid.Grid, Site) if isinstance(layout, kind)), Layout)
            found |= subclass_column(layout, usual, LAYOUT.name)
            per_user = layout.as_listed(per_user)
        found |= per_user | {name: getattr(system, name) for name in scenario.PAPERS_VALUES}
        found |= {"panel": system.panel, "elevation_spread_deg": system.elevation_spread_deg}
        found |= {name: _cell(getattr(system, name)) for name in LINKS if name in values}
        return found | subclass_column(system, Network)


def _overridden(given: set[str]) -> set[str]:
    """The grid's settings that do nothing, since the links on which they act are given too."""
    links = given | {"reverse_snr_db"} if OFFSET.name in given else given
    both = {"forward_snr_db", "reverse_snr_db"}
    return {name for name in grid.SETTINGS if ACTS_ON.get(name, both) <= links}


def _cell(value: object) -> object:
    """In a table, an array of links goes by a digest."""
    return f"links {fingerprint(value)[:8]}" if isinstance(value, np.ndarray) else value


def mean_of_drops(rows: "pd.DataFrame") -> Values:
    """One row for the drops of a system: the mean of every number, and in `drops` their count.

    `stderr` comes from the scatter of the drops, which holds their own errors too.
    """
    row = rows.iloc[0].drop("drop").to_dict()
    if rows["drop"].isna().all():  # a single cell, or a mean already
        return row
    numbers = rows.drop(columns="drop").infer_objects().select_dtypes(["number", "bool"])
    row |= {n: column.mean() for n, column in numbers.items() if column.nunique(dropna=False) > 1}
    if len(rows) > 1 and "net_rate" in rows:
        row["stderr"] = rows.net_rate.sem()
    if len(rows) > 1 and "upper_rate" in rows:
        row["upper_stderr"] = rows.upper_rate.sem()
    if "swept" in rows:
        row["swept"] = " ".join(n for n in str(row["swept"]).split() if n != "drop") or "none"
    if "precision_met" in rows:
        row["precision_met"] = rows.precision_met.all()
    for name in ("chosen", "power", "selection"):  # "best" chooses afresh in each drop
        if name in rows and name not in numbers and rows[name].nunique(dropna=False) > 1:
            row[name] = ", ".join(map(str, rows[name].unique()))
    return row | {"drops": len(rows)}
