"""A sheet's columns, as text and numbers. A fault is refused with its row and its cause."""

import re
from typing import Any

import numpy as np

from tddlib.extensions.networks.layout import Layout
from tddlib.extensions.networks.site import headers
from tddlib.extensions.networks.site.cell_numbers import decimal_mark, number_in, readings
from tddlib.extensions.networks.site.csv_files import and_others
from tddlib.extensions.networks.site.headers import IGNORE, Given, column_name, remedy
from tddlib.extensions.networks.site.sheets import Sheet
from tddlib.maths.arrays import FloatArray

ONE_PANEL = (
    "all stations have the same panel, since a network has one number of antennas, M. "
    "Give one `panel` for the whole site"
)
LIMITS = {
    "x_m": (-1e8, 1e8),
    "y_m": (-1e8, 1e8),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "height_m": (-1000, 10_000),
    "height_ft": (-3000, 30_000),
    "azimuth_deg": (-360, 360),
    "bearing_deg": (-360, 360),
    "downtilt_deg": (-90, 90),
    "station_dbm": Layout.settings["station_dbm"].limits,
    "weight": (0, 1e12),
}
# Every column that is not read gets a notice. These words only make that a refusal.
DIRECTION = re.compile(r"azimut|(^|_)azi?(_|$)|bearing|direction|heading|orientation|boresight")
HEIGHT = re.compile(r"height|elev|(^|_)(alt|altitude|agl|amsl|hgt|ht|h|z)(_|$)")


class Columns:
    """A sheet's known columns. One that is missing reads as empty.

    Attributes:
        uses: the label of every column, with what `headers.uses` makes of it.
        doubts: what may have been misread, for warnings.
    """

    def __init__(self, sheet: Sheet, table: str, given: Given) -> None:
        self.rows, self.doubts = list(sheet.rows), list(sheet.doubts)
        labels, columns = [], []
        for place, label in enumerate(sheet.header):
            cells = [row[place] if place < len(row) else "" for row in sheet.rows.values()]
            if label or any(cell != "" for cell in cells):
                labels.append(label or f"column {place + 1}")
                columns.append(cells)
        names = headers.uses(labels, table, given)
        self.uses = tuple(zip(labels, names, strict=True))
        self._cells = dict(zip(names, columns, strict=True))
        for label, name, cells in zip(labels, names, columns, strict=True):
            if not name and any(re.match(r"[-+−]?\d", str(cell)) for cell in cells):
                self._check_unread(label, table)
            # Another spelling of our name has always been read, but to a planner it is a bearing.
            explicit = name in label.lower() or column_name(label) in given
            if name == "azimuth_deg" and not explicit:
                self.doubts.append(
                    f"the column {label!r} is read as azimuth_deg, anticlockwise from east. If it "
                    f"is clockwise from north, give {remedy(label, 'bearing_deg')}; or else, to "
                    f"end this warning, {remedy(label, name)}"
                )
            if not name and table == "stations" and column_name(label) == "panel":
                raise ValueError(
                    f"the column {label!r} is refused: {ONE_PANEL}, and {remedy(label, IGNORE)}"
                )
        cells = [cell for name in LIMITS for cell in self.cells(name)]
        self._mark = decimal_mark(cells, sheet.usual_decimal)
        self._shown = bool(decimal_mark(cells, ""))

    def _check_unread(self, label: str, table: str) -> None:
        """Refuse a column of numbers that seems to hold what would otherwise take its default."""
        name, neither = column_name(label), f"If it is neither, give {remedy(label, IGNORE)}"
        aimed = table == "users" or self.has("azimuth_deg") or self.has("bearing_deg")
        if DIRECTION.search(name) and not aimed:
            raise ValueError(
                f"the column {label!r} does not say how its directions are measured. If they are "
                "degrees clockwise from north, as on a compass, call it bearing_deg or give "
                f"{remedy(label, 'bearing_deg')}. If they are degrees anticlockwise from east, the "
                f"x axis, call it azimuth_deg or give {remedy(label, 'azimuth_deg')}. {neither}"
            )
        raised = self.has("height_m") or self.has("height_ft")
        if headers.FEET.search(name) and HEIGHT.search(name) and not raised:
            raise ValueError(
                f"the column {label!r} seems to be a height in feet. To have it converted to "
                f"metres, give {remedy(label, 'height_ft')}; or else {remedy(label, IGNORE)}"
            )

    def has(self, name: str) -> bool:
        """Whether a column is read as this one."""
        return name in self._cells

    def cells(self, name: str) -> list[Any]:
        """One for each row."""
        return self._cells.get(name, [""] * len(self.rows))

    def texts(self, name: str) -> list[str]:
        """As text. Pandas makes 7 into 7.0 in a column that has gaps."""
        whole = (int(c) if isinstance(c, float) and c.is_integer() else c for c in self.cells(name))
        return [" ".join(str(cell).split()) for cell in whole]

    def numbers(self, name: str, blank: float | None = None) -> FloatArray:
        """`blank` stands for an empty cell, if one is allowed."""
        found = []
        for row, cell in zip(self.rows, self.cells(name), strict=True):
            if cell != "":
                found.append(self._number(row, name, cell))
            elif blank is None:
                raise ValueError(f"row {row}: {name} is missing")
            else:
                found.append(blank)
        self._doubt_thousands(name, found)
        return np.array(found, dtype=float) + 0  # with no −0

    def optional(self, name: str, blank: float) -> FloatArray | None:
        """None if every cell is empty."""
        return self.numbers(name, blank) if any(self.texts(name)) else None

    def _number(self, row: int, name: str, cell: object) -> float:
        try:
            return number_in(cell, self._mark, self._shown, LIMITS[name])
        except ValueError as error:
            hint = ". Give decimal degrees, negative to the south and west" * (
                name in headers.POSITIONS[1]
            )
            raise ValueError(f"row {row}: {name} = {str(cell)[:40]!r} {error}{hint}") from None

    def _doubt_thousands(self, name: str, values: list[float]) -> None:
        """Of 1.200 read as 1.2, if no cell shows the decimal mark or it is among whole numbers."""
        cells = self.cells(name)
        whole = any(re.fullmatch(r"[-+]?[1-9]\d*", str(cell)) for cell in cells)
        if decimal_mark(cells, "") or (self._shown and not whole):
            return
        doubtful = [
            (row, cell, value, larger)
            for row, cell, value in zip(self.rows, cells, values, strict=True)
            if abs(larger := max(readings(cell, LIMITS[name]).values(), key=abs, default=0))
            > abs(value)
        ]
        for row, cell, value, larger in doubtful[:1]:
            self.doubts.append(
                f"row {row}: {name} = {cell!r} is read as {value:g}, but may be {larger:g}. Write "
                "it with no mark between thousands, or with another number of decimals"
                + and_others([each[0] for each in doubtful])
            )
