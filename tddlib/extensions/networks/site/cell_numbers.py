"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from numbers import Real

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 may be a thousand and more
_IN_THOUSANDS = r"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{decimal}]\d*)?"
SPACES = " \u00a0\u202f'’"  # which also part thousands


def decimal_mark(cells: Iterable[object], usual: str) -> str:
    """The mark that these cells show; `usual` if none does; "" if they show both."""
    texts = [_signed(cell) for cell in cells if isinstance(cell, str)]
    telling = [text for text in texts if not _EITHER_WAY.fullmatch(text)]
    marks = {mark for text in telling if len(able := _readings(text)) == 1 for mark in able}
    return usual if not marks else marks.pop() if len(marks) == 1 else ""


def number_in(cell: object, mark: str, certain: bool) -> float:
    """A cell's finite number; or ValueError, with the end of a sentence.

    `mark` is the table's decimal mark, and `certain` whether one of its cells showed it.
    """
    if isinstance(cell, Real) and not isinstance(cell, bool):
        readings = {".": float(cell)}
    else:
        readings = _readings(_signed(str(cell)))
    if len(set(readings.values())) > 1:
        if not mark or (not certain and mark not in str(cell)):
            low, high = sorted(readings.values(), key=abs)
            raise ValueError(
                f"may be {low:g} or {high:g}: write it with another number of decimals"
            )
        readings = {mark: readings[mark]}
    if not readings or not math.isfinite(value := next(iter(readings.values()))):
        raise ValueError("is not a finite number")
    return value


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
