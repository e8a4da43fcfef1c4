"""A sweep's point: a base, and the changes that the user gave. Its system is built on demand."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import Field, dataclass, fields, replace
from typing import Any

import numpy as np

from tddlib.plumbing import memo
from tddlib.plumbing.settings import Setting, Settings, Shape
from tddlib.scenario import SETTINGS, Scenario, System

OFFSET = Setting(
    "reverse_below_forward_db", "reverse below forward SNR", "dB", Shape.NUMBER, (-160, 160)
)

Values = dict[str, Any]  # by the name of a setting
Axes = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Base:
    """What a sweep of a `Scenario` starts from. `values` may lack what is swept."""

    kind: type
    values: Values

    drawn = ""  # the setting, if any, that only picks a random instance of one system

    def settings(self, axes: Axes) -> Settings:
        """What can be swept beside these axes. Raise ValueError if one would have no effect."""
        channels = axes.get("channel") or [self.values.get("channel")]
        tunable = [getattr(channel, "settings", {}) for channel in channels]
        return SETTINGS | {n: s for n, s in tunable[0].items() if all(n in t for t in tunable)}

    def build(self, values: Values) -> System:
        """The system. It may use up `values`."""
        if OFFSET.name in values:
            forward = SETTINGS["forward_snr_db"].check(values["forward_snr_db"])
            values["reverse_snr_db"] = np.subtract(forward, values.pop(OFFSET.name))
        tunable = getattr(values.get("channel"), "settings", {})
        if tuned := {name: values.pop(name) for name in tunable if name in values}:
            values["channel"] = replace(values["channel"], **tuned)
        return self.kind(**values)

    def columns(self, system: System, values: Values) -> Values:
        """Every setting of a system that was built from these values."""
        assert isinstance(system, Scenario)
        found = {name: getattr(system, name) for name in SETTINGS if name != "doppler"}
        if channel := system.channel:
            found["channel"] = channel.label
            found |= {name: getattr(channel, name) for name in channel.settings}
        return found | {"doppler": system.doppler} | subclass_column(system, Scenario)


@dataclass(frozen=True)
class Point:
    """One system of a sweep."""

    base: Base
    changes: Values

    @property
    def values(self) -> Values:
        return self.base.values | self.changes

    @property
    def key_without_drop(self) -> Hashable:
        """Equal for points that differ only in what is drawn, so that one can stand for all."""
        fixed = tuple(value for name, value in self.changes.items() if name != self.base.drawn)
        return memo.key((self.base, fixed))


def init_fields(record: Any) -> list[Field[Any]]:
    """The fields that a record's constructor takes."""
    return [field for field in fields(record) if field.init]


def subclass_column(record: object, usual: type, column: str = "system") -> Values:
    """A column that names a subclass of `usual`, with the fields that it adds."""
    if type(record) is usual:
        return {}
    added = [f.name for f in init_fields(record)[len(init_fields(usual)) :]]
    listed = ", ".join(f"{name}={getattr(record, name)!r}" for name in added)
    return {column: f"{type(record).__name__}({listed})"}
