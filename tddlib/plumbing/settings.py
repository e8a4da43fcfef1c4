"""How a setting is declared. Checks, sweeps, scenario files, labels and pages all read this."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from tddlib.plumbing import checks


class Shape(Enum):
    """What a value looks like."""

    WHOLE = auto()
    NUMBER = auto()
    PER_USER = auto()  # one number, or one for each user
    OTHER = auto()  # its owner checks it


@dataclass(frozen=True)
class Setting:
    """One thing that a user can set. `name` is its argument, its key and its column."""

    name: str
    words: str
    unit: str = ""
    shape: Shape = Shape.OTHER
    limits: tuple[float, float] = (-math.inf, math.inf)
    symbol: str = ""
    home: str = ""  # the key of a scenario file under which it stands, if any
    needs: str = ""  # what a system must have for it to apply
    absent: str = ""  # the word for None, if it may be None
    hint: str = ""  # added to a refusal
    moves: tuple[str, ...] = ()  # other columns that say the same thing, and so change with it

    def check(self, value: object) -> Any:
        """The value in its plain form, or a ValueError that names the rule."""
        if self.shape is Shape.OTHER or (value is None and self.absent):
            return value
        low, high = self.limits
        try:
            if self.shape is Shape.WHOLE:
                return checks.whole(self.name, value, low, high)
            if self.shape is Shape.NUMBER:
                return checks.number(self.name, value, low, high)
            return checks.numbers(self.name, value, low, high)
        except ValueError as error:
            raise ValueError(f"{error}. {self.hint}" if self.hint else error) from None

    @property
    def label(self) -> str:
        """For an axis: "Coherence interval T (symbols)"."""
        text = f"{self.words[0].upper()}{self.words[1:]} {self.symbol}".strip()
        return f"{text} ({self.unit})" if self.unit else text

    def in_words(self, value: object) -> str:
        """With a value: "forward SNR 10 dB"."""
        shown = f"{value:g}" if isinstance(value, float) else str(value)
        if self.shape is Shape.OTHER or shown == self.absent:
            return f"{self.words}: {shown}"
        name = f"{self.words} {self.symbol} =" if self.symbol else self.words
        unit = self.unit.replace("linear", "")
        if shown == "1" and unit in ("symbols", "degrees"):
            unit = unit[:-1]
        return f"{name} {shown} {unit}".strip()


Settings = dict[str, Setting]


def declare(*settings: Setting) -> Settings:
    """Settings by name."""
    return {setting.name: setting for setting in settings}


def check_fields(record: object, settings: Iterable[Setting]) -> None:
    """Put those fields of a frozen record in their plain form, or raise ValueError."""
    for setting in settings:
        object.__setattr__(record, setting.name, setting.check(getattr(record, setting.name)))
