"""Which rows of a table belong together. Rows are one system only if every setting is equal."""

import re
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from tddlib import registry
from tddlib.plumbing import checks
from tddlib.plumbing.settings import Setting, Shape, declare
from tddlib.points import OFFSET
from tddlib.scenario import PAPERS_VALUES
from tddlib.schemes import CONVENTIONS, FAMILIES

if TYPE_CHECKING:
    import pandas as pd

STEPS = declare(
    Setting("estimator", "estimator"),
    Setting("selection", "selection rule"),
    Setting("decoder", "decoder"),
)
_WORDED = declare(*(Setting(name, name) for name in ("system", "fairness", "build"))) | STEPS
SETTINGS = registry.SETTINGS | declare(Setting("seed", "seed", shape=Shape.WHOLE)) | _WORDED
COPY = Setting("copy", "copy", shape=Shape.WHOLE)
NO_NAME = "(no name)"  # also for "NA" and the like, which pandas reads from a CSV as missing
UNKNOWN = "unknown"


def check_column(frame: "pd.DataFrame", name: str) -> None:
    """Raise ValueError if the table has no such column."""
    if name not in frame:
        raise ValueError(f"no column {name!r}: {checks.suggest(name, map(str, frame.columns))}")


def settings_of(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Each row's scheme and settings, written alike whether the table is fresh or was saved.

    `training` is as it was asked for, and `power` is given only where it was not chosen. A step is
    given only where one name has several. What an older table lacks is as in the paper.
    """
    # Ours are words, so numbers under these names are the user's own: Jain's fairness, say.
    numeric = [name for name in _WORDED if name in frame and frame[name].dtype.kind in "iuf"]
    names = [name for name in SETTINGS if name in frame and name not in (*numeric, *STEPS)]
    found = frame[names].astype(object).map(_plain)
    steps = _steps_run(frame)
    found.insert(0, "scheme", _unnumbered(frame, steps))
    for name in set(PAPERS_VALUES) & set(names):
        found[name] = found[name].where(found[name].notna(), PAPERS_VALUES[name])
    for name, (beside, value) in registry.ADDED_COLUMNS.items():
        if name in found and beside in found:
            older = found[name].isna() & found[beside].notna()
            found[name] = found[name].astype(object).where(~older, _plain(value))
    for name in steps:
        found[name] = _asked(steps[name], frame, found)
    if "training" in frame:
        # Older tables have only the training that was run, which may have been chosen.
        needed = found.drop(columns="training").duplicated(keep=False)
        asked = frame.reindex(columns=["training_asked"]).training_asked.astype(object).map(_plain)
        found["training"] = asked.where(asked.notna(), found.training.where(needed))
    if "power" in frame:
        power = frame.power.astype(object).where(frame.power.isin(list(CONVENTIONS)))
        found["power"] = _asked(power, frame, found)
    return found


def _names(column: "pd.Series") -> "pd.Series":
    """Names as text, whatever a CSV's reader took them for."""
    return column.astype(object).where(column.notna(), "").map(lambda name: str(name) or NO_NAME)


def _chosen(frame: "pd.DataFrame") -> "pd.Series":
    return _names(frame.reindex(columns=["chosen"]).chosen)


def _steps_run(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Each row's estimator, selection rule and decoder, if the table has such columns of words."""
    worded = [name for name in STEPS if name in frame and frame[name].dtype.kind not in "iuf"]
    steps = frame[worded].astype(object)
    for name, usual in {"estimator": "MMSE", "decoder": "fixed"}.items():
        if name in steps:
            steps[name] = steps[name].where(steps[name].notna(), usual)
    if "selection" in steps:  # an older row had its family's own rule, which a newer may name
        own = steps.selection.where(steps.selection.isin([p.usual_rule for p in FAMILIES.values()]))
        named = own.groupby(_names(frame.scheme)).transform("first")
        rule = steps.selection.where(steps.selection.notna(), named)
        steps["selection"] = rule.where(rule.notna(), UNKNOWN)
    return steps


def _unnumbered(frame: "pd.DataFrame", steps: "pd.DataFrame") -> "pd.Series":
    """The names, with "mine" for the "mine (2)" of `sweep` if the steps tell those apart."""
    names = _names(frame.scheme)
    stems = names.map(lambda name: re.sub(r" \(\d+\)$", "", name))
    stems = stems.where(stems == _chosen(frame), names)
    kinds = steps.assign(stem=stems, name=names).drop_duplicates()
    unclear = kinds.stem[kinds.duplicated(["stem", *steps])]
    return names.where(stems.isin(unclear), stems)


def _asked(values: "pd.Series", frame: "pd.DataFrame", settings: "pd.DataFrame") -> "pd.Series":
    """The power, or a step, of the schemes that were run with several under one name.

    That of "best" is a result, which must not part its drops or break its line.
    """
    chosen, asked = _chosen(frame), []
    for scheme, rows in settings.groupby("scheme"):
        own = values[rows.index]
        if own.nunique() < 2:
            continue
        needed = _distinct(rows.assign(value=own)) > _distinct(rows)
        if needed or (chosen[rows.index] == scheme).all():
            asked.append(scheme)
    return values.where(settings.scheme.isin(asked))


def powers(frame: "pd.DataFrame") -> list[str]:
    """The power conventions of these rows, with `UNKNOWN` for any that does not say."""
    cells = frame.reindex(columns=["power"]).power
    words = (word for cell in cells for word in str(cell).split(", "))
    return list(dict.fromkeys(word if word in CONVENTIONS else UNKNOWN for word in words))


def numbered(settings: "pd.DataFrame") -> "pd.Series":
    """0 for each row, but 1, 2, ... for those that repeat an earlier one, with a warning."""
    copies = settings.groupby(list(settings), dropna=False, sort=False).cumcount()
    if copies.any():
        text = (
            "the table has rows that its columns cannot tell apart: they are kept apart, in order"
        )
        warnings.warn(text, stacklevel=3)
    return copies


def drops_of(frame: "pd.DataFrame", x: str | None = None) -> list["pd.DataFrame"]:
    """The sets of rows that differ in nothing but the drop.

    A column `x` parts them too, unless it holds a result: a number that the settings determine.
    """
    frame = frame.reset_index(drop=True)
    same = settings_of(frame)
    if x is not None and x in frame and x not in (*SETTINGS, "scheme", "chosen", "power"):
        with_x = same.assign(x=frame[x].astype(object).map(_plain))
        if frame[x].infer_objects().dtype.kind not in "iuf" or _distinct(with_x) > _distinct(same):
            same = with_x
    same = same.assign(copy=numbered(same), drop=frame["drop"].isna())
    groups = frame.groupby([same[name] for name in same], dropna=False, sort=False)
    return [rows for _, rows in groups]


def over_drops(frame: "pd.DataFrame") -> "pd.DataFrame":
    """One row for each set of rows that differ in nothing but the drop."""
    import pandas as pd

    return pd.DataFrame([registry.mean_of_drops(rows) for rows in drops_of(frame)])


class Line(NamedTuple):
    """Rows that differ in nothing but x, or the setting that x follows; in the order of x."""

    scheme: str
    place: int  # among the scheme's lines
    words: list[str]  # what sets it apart from them, other than its power
    x: "pd.Series"  # numbers, or else text
    rows: "pd.DataFrame"


def lines(frame: "pd.DataFrame", x: str | None) -> tuple[str, list[Line]]:
    """x, which is by default the first swept setting; and the table's lines."""
    settings = settings_of(frame)
    varying = _swept(frame, settings)
    steps_run = _steps_run(frame)
    x = x or next(iter(varying or _steps_varied(settings, steps_run)), "antennas")
    check_column(frame, x)
    if x in steps_run:
        settings = settings.assign(scheme=_without(settings.scheme, x), **{x: steps_run[x]})
        varying = list(dict.fromkeys([x, *varying]))
    is_set = x in settings and x != "power" and (x != "training" or x in varying)
    along = (settings if is_set else frame)[x].infer_objects()
    numeric = along.dtype.kind in "iuf"
    along = along if numeric else along.astype(object).map(str)
    if x == "scheme":
        rest, steps = settings, along
    elif x in varying:
        rest, steps = _apart_from(settings, x), along
    else:
        rest, steps = _followed(settings, varying, x, along, is_set)
    rest = rest.assign(copy=numbered(rest.assign(x=steps)))
    named = _telling(rest, [name for name in dict.fromkeys([*varying, *rest]) if name in rest])
    worded = SETTINGS | declare(COPY)
    found: list[Line] = []
    for _, rows in rest.groupby(list(rest), dropna=False, sort=False):
        first = rows.iloc[0].dropna()
        words = [worded[n].in_words(first[n]) for n in named if n in first and n in worded]
        place = sum(line.scheme == first.scheme for line in found)
        at = _ascending(along[rows.index]) if numeric else along[rows.index]
        found.append(Line(first.scheme, place, words, at, frame.loc[at.index]))
    order = list(settings.scheme.unique())
    return x, sorted(found, key=lambda line: order.index(line.scheme))


def _without(names: "pd.Series", step: str) -> "pd.Series":
    """The names, less that option in their brackets."""
    option = rf"{step}=[^],]*"
    pattern = rf" \[{option}\]|(?<=\[){option}, |, {option}(?=[],])"
    return names.map(lambda name: re.sub(pattern, "", name))


def _steps_varied(settings: "pd.DataFrame", steps: "pd.DataFrame") -> list[str]:
    """The steps in which alone some schemes' names differ."""
    names = settings.scheme
    return [str(step) for step in steps if _without(names, str(step)).nunique() < names.nunique()]


def _ascending(along: "pd.Series") -> "pd.Series":
    """Sorted, so that equal values still neighbour the rows that they did."""
    falls = along.is_monotonic_decreasing and along.nunique() > 1
    return along.iloc[::-1] if falls else along.sort_values(kind="stable")


def _followed(
    settings: "pd.DataFrame", varying: list[str], x: str, along: "pd.Series", is_set: bool
) -> tuple["pd.DataFrame", "pd.Series"]:
    """For an x that was not swept: what is fixed on a line, and what tells its points apart.

    A line runs along the first setting that moves x, as the antennas move M/K.
    """

    def moves_x(fixed: "pd.DataFrame") -> bool:
        return _distinct(fixed.assign(x=along)) > _distinct(fixed)

    others = _apart_from(settings, x) if is_set else settings
    if moves_x(others):  # it is an axis of its own
        return others, along
    for name in varying:
        rest = _apart_from(settings, name).drop(columns=[x] if is_set else [], errors="ignore")
        if moves_x(rest):
            return rest, settings[name]
    if is_set:
        return others, along
    # Several settings move together, as when tables are joined. Those that x leaves open are fixed.
    needed = _telling(settings.assign(x=along), ["x", *varying])
    return settings[["scheme", *(name for name in needed if name != "x")]], along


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
        if name == "scheme" or settings[name].nunique(dropna=False) < 2:
            continue
        if (more := _distinct(settings[["scheme", *found, name]])) > distinct:
            found, distinct = [*found, name], more
    return found


def _distinct(rows: "pd.DataFrame") -> int:
    return len(rows.drop_duplicates())


def _plain(value: object) -> object:
    """A number if it is one, and otherwise text. A CSV rounds, and writes lists in brackets."""
    with suppress(ValueError):
        return int(str(value))
    with suppress(ValueError):
        return float(f"{float(str(value)):.12g}")
    return re.sub(r"^\[(.*?),?\]$|^\((.*?),?\)$", r"(\1\2)", str(value))
