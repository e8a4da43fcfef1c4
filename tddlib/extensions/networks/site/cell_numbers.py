"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re
import sys
from collections.abc import Iterable
from numbers import Real

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 may be a thousand and more
_IN_THOUSANDS = r"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{decimal}]\d*)?"
SPACES = " \u00a0\u202f'’"  # which also part thousands
FINITE = (-sys.float_info.max, sys.float_info.max)


def decimal_mark(cells: Iterable[object], usual: str) -> str:
    """The mark that these cells show; `usual` if none does; "" if they show both."""
    texts = [_signed(cell) for cell in cells if isinstance(cell, str)]
    telling = [text for text in texts if not _EITHER_WAY.fullmatch(text)]
    marks = {mark for text in telling if len(able := _readings(text)) == 1 for mark in able}
    return usual if not marks else marks.pop() if len(marks) == 1 else ""


def number_in(cell: object, mark: str, certain: bool, limits: tuple[float, float]) -> float:
    """A cell's number, within the limits; or ValueError, with the end of a sentence.

    `mark` is the table's decimal mark, and `certain` whether one of its cells showed it.
    """
    if not is_number(cell):
        raise ValueError("is not a finite number")
    able = readings(cell, limits)
    if not able or (certain and mark not in able and mark in readings(cell)):
        raise ValueError(f"is not between {limits[0]:,.0f} and {limits[1]:,.0f}")
    if len(set(able.values())) == 1:
        return able.popitem()[1]
    if not mark or (not certain and mark not in str(cell)):
        low, high = sorted(able.values(), key=abs)
        raise ValueError(f"may be {low:g} or {high:g}: write it with another number of decimals")
    return able[mark]


def is_number(cell: object) -> bool:
    """Whether it is a finite number, with either decimal mark."""
    return bool(readings(cell))


def readings(cell: object, limits: tuple[float, float] = FINITE) -> dict[str, float]:
    """Its value under each decimal mark that puts it within the limits: no latitude is 48,137."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        found = {".": float(cell)}
    else:
        found = _readings(_signed(str(cell).strip()))
    return {mark: value for mark, value in found.items() if limits[0] <= value <= limits[1]}


def _signed(text: str) -> str:
    return text.replace("−", "-").replace("–", "-")


def _readings(text: str) -> dict[str, float]:
    """Its value under each decimal mark that can read it."""
    found = {}
    for decimal, other in (".,", ",."):
        digits = text
        if re.fullmatch(_IN_THOUSANDS.format(group=other + SPACES, decimal=decimal), text):
            digits = re.sub(f"[{other}{SPACES}]", "", text)
        if other not in digits and _PLAIN.fullmatch(digits := digits.replace(decimal, ".")):
            found[decimal] = float(digits)
    return found
