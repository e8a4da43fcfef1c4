"""Which rows of a table belong together. Rows are one system only if every setting is equal."""

import re
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from tddlib import parts
from tddlib.points import OFFSET
from tddlib.settings import Setting, Shape, declare

if TYPE_CHECKING:
    import pandas as pd

SETTINGS = parts.SETTINGS | declare(
    Setting("system", "system"),
    Setting("seed", "seed", shape=Shape.WHOLE),
    Setting("fairness", "fairness"),
    Setting("build", "build"),
    Setting("copy", "copy", shape=Shape.WHOLE),
)


def settings_of(frame: "pd.DataFrame", *more: str) -> "pd.DataFrame":
    """Each row's scheme and settings, written alike whether the table is fresh or was saved.

    `training` is as it was asked for.
    """
    names = [name for name in dict.fromkeys(["scheme", *SETTINGS, *more]) if name in frame]
    found = frame[names].astype(object).map(_plain)
    if "training" in frame:
        # Older tables have only the training that was run, which may have been chosen.
        needed = found.drop(columns="training").duplicated(keep=False)
        asked = frame.reindex(columns=["training_asked"]).training_asked.astype(object).map(_plain)
        found["training"] = asked.where(asked.notna(), found.training.where(needed))
    return found


def numbered(settings: "pd.DataFrame") -> "pd.Series":
    """0 for each row, but 1, 2, ... for those that repeat an earlier one, with a warning."""
    copies = settings.groupby(list(settings), dropna=False, sort=False).cumcount()
    if copies.any():
        text = (
            "the table has rows that its columns cannot tell apart: they are kept apart, in order"
        )
        warnings.warn(text, stacklevel=3)
    return copies


def over_drops(frame: "pd.DataFrame") -> "pd.DataFrame":
    """One row for each set of rows that differ in nothing but the drop."""
    import pandas as pd

    frame = frame.reset_index(drop=True)
    same = settings_of(frame)
    same = same.assign(copy=numbered(same), drop=frame["drop"].isna())
    groups = frame.groupby([same[name] for name in same], dropna=False, sort=False)
    return pd.DataFrame([parts.mean_of_drops(rows) for _, rows in groups])


class Line(NamedTuple):
    """Rows that differ in nothing but x, in its order."""

    scheme: str
    place: int  # among the scheme's lines
    words: list[str]  # what sets it apart from them
    rows: "pd.DataFrame"


def lines(frame: "pd.DataFrame", x: str | None) -> tuple[str, list[Line]]:
    """x, which is by default the first swept setting; and the table's lines."""
    settings = settings_of(frame, *filter(None, [x]))
    varying = _swept(frame, settings)
    x = x or next(iter(varying), "antennas")
    chosen = x == "training" and x not in varying
    along = (frame if chosen else settings)[x].infer_objects()
    numeric = along.dtype.kind in "iuf"
    frame = frame.assign(**{x: along if numeric else along.map(str)})
    rest = _apart_from(settings, x)
    rest["copy"] = numbered(rest.assign(x=along))
    named = _telling(rest, [name for name in dict.fromkeys([*varying, *rest]) if name in rest])
    found: list[Line] = []
    for _, own in rest.groupby(list(rest), dropna=False, sort=False):
        first, rows = own.iloc[0].dropna(), frame.loc[own.index]
        words = [SETTINGS[name].in_words(first[name]) for name in named if name in first]
        scheme = rows.scheme.iloc[0]
        place = sum(line.scheme == scheme for line in found)
        found.append(Line(scheme, place, words, rows.sort_values(x) if numeric else rows))
    order = list(frame.scheme.unique())
    return x, sorted(found, key=lambda line: order.index(line.scheme))


def _apart_from(settings: "pd.DataFrame", x: str) -> "pd.DataFrame":
    """Those settings without `x`, and without the columns that only say it again."""
    said = [name for name, setting in SETTINGS.items() if x in setting.moves]
    said += SETTINGS[x].moves if x in SETTINGS else ()
    rest = settings.drop(columns=[x, *said], errors="ignore")
    other = {"forward_snr_db": "reverse_snr_db", "reverse_snr_db": "forward_snr_db"}.get(x)
    if other in rest:  # it may keep a fixed distance from x
        given = rest.reindex(columns=[OFFSET.name])[OFFSET.name]
        with suppress(TypeError):  # a list for each user has no one distance
            gap = (settings.forward_snr_db - settings.reverse_snr_db).map(_plain)
            if gap[given.isna()].nunique() < rest[other][given.isna()].nunique():
                given = gap
        rest[OFFSET.name], rest[other] = given, rest[other].where(given.isna())
    return rest


def _swept(frame: "pd.DataFrame", settings: "pd.DataFrame") -> list[str]:
    """The settings that vary, with the swept ones first, in the order in which they were given."""
    named = " ".join(frame["swept"].dropna().astype(str).unique()) if "swept" in frame else ""
    given = [name for name in named.split() or frame.attrs.get("swept", []) if name in settings]
    # A channel's name and the training may only follow from the columns that every row has.
    others = sorted(
        settings, key=lambda n: (settings[n].isna().any(), n in ("channel", "training"))
    )
    found = _telling(settings, [*given, *others])
    if not given:  # a sweep's first setting changes least often down the rows
        found.sort(key=lambda name: (settings[name] != settings[name].shift()).sum())
    return found or given[:1]


def _telling(settings: "pd.DataFrame", names: list[str]) -> list[str]:
    """Of these columns, each that tells more of a scheme's rows apart than those before it."""
    found: list[str] = []
    distinct = settings.scheme.nunique()
    for name in names:
        if (
            name != "scheme"
            and (more := len(settings[["scheme", *found, name]].drop_duplicates())) > distinct
        ):
            found, distinct = [*found, name], more
    return found


def _plain(value: object) -> object:
    """A number if it is one, and otherwise text. A CSV rounds, and writes lists in brackets."""
    with suppress(ValueError):
        return int(str(value))
    with suppress(ValueError):
        return float(f"{float(str(value)):.12g}")
    return re.sub(r"^\[(.*?),?\]$|^\((.*?),?\)$", r"(\1\2)", str(value))
