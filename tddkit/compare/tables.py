"""Compare two versions of one table, row by row."""

import numpy as np
import pandas as pd

from tddkit.compare import columns
from tddkit.compare.columns import CONSTANT, COUNTS, OF_THE_RUN, PAPER, is_number, keys
from tddkit.compare.findings import Estimate, Findings
from tddkit.compare.folders import Table
from tddkit.notebook.batch_means import BATCHES

ROUNDING, NEAR_ZERO = 1e-6, 1e-9  # relative and absolute: what another BLAS may change
FEW = BATCHES - 1  # degrees of freedom, for an error bar that is rough or of unknown origin


def compare_tables(name: str, old: Table, new: Table, found: Findings) -> None:
    """Add to `found` all that tells the two apart."""
    _compare_headings(name, old, new, found)
    same_draws = old.run == new.run
    found.same_draws &= same_draws
    found.quick |= old.run.quick or new.run.quick
    shared = [c for c in old.rows if c in new.rows and c not in OF_THE_RUN]
    settings = columns.settings_of(name, old.rows, new.rows)
    theirs = columns.errors_of(new.rows)
    errors = {c: e for c, e in columns.errors_of(old.rows).items() if theirs.get(c) == e}
    if not same_draws and (_one_drop(old.rows) or _one_drop(new.rows)):
        found.skipped.append(f"{name}: its errors leave out where the users happen to stand")
    elif settings is None or not (errors or same_draws):
        why = "no settings tell its rows apart" if settings is None else "it has no error bars"
        if _same_rows(old.rows[shared], new.rows[shared]):
            found.numbers += int(old.rows[shared].select_dtypes("number").count().sum())
        elif same_draws:
            found.exact.append((0, f"{name}: its content differs, and {why}"))
        else:
            found.skipped.append(f"{name}: the draws differ, and {why}")
    else:
        old, new, labels = _matched(name, old, new, settings, found)
        results = [c for c in shared if c not in settings]
        _compare_results(name, old, new, labels, results, errors, found)


def _compare_headings(name: str, old: Table, new: Table, found: Findings) -> None:
    thinner = old.run.quick != new.run.quick and name not in PAPER
    for word, here, there in (("went", old, new), ("came", new, old)):
        for column in (c for c in here.rows if c not in there.rows):
            if thinner and there.run.quick:
                found.skipped.append(f"{name}: the quick build has no column {column}")
            else:
                found.rows.append(f"{name}: column {column} {word}")


def _one_drop(rows: pd.DataFrame) -> bool:
    """Whether rows are for one random placing of a network's users."""
    return "drop" in rows or ("drops" in rows and bool((rows["drops"] == 1).any()))


def _same_rows(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    old, new = (rows.sort_values(list(rows), ignore_index=True) for rows in (old, new))
    return len(old) == len(new) and not any(_differ(old[c], new[c]).any() for c in old)


def _differ(old: pd.Series, new: pd.Series) -> np.ndarray:
    """Where two columns differ by more than rounding."""
    if is_number(old) and is_number(new):
        return ~np.isclose(old, new, rtol=ROUNDING, atol=NEAR_ZERO, equal_nan=True)
    return np.array([str(a) != str(b) for a, b in zip(old, new, strict=True)], dtype=bool)


def _matched(
    name: str, old: Table, new: Table, settings: list[str], found: Findings
) -> tuple[Table, Table, list[str]]:
    """The rows that both have, in one order, with their labels. The others go to `found`."""
    before, after = ({key: n for n, key in enumerate(keys(t.rows, settings))} for t in (old, new))
    varies = [len(set(values)) > 1 for values in zip(*before, *after, strict=True)]

    def label(key: tuple[str, ...]) -> str:
        shown = [f"{s}={value}" for s, value, v in zip(settings, key, varies, strict=True) if v]
        return f"{name} [{', '.join(shown)}]" if shown else name

    both = [key for key in before if key in after]
    for word, here, there, other in (("went", before, after, new), ("came", after, before, old)):
        alone = [key for key in here if key not in there]
        excused = set()
        if old.run.quick != new.run.quick and (both or name not in PAPER):
            excused = _at_other_settings(name, alone, other, settings)
        found.rows += [f"{label(key)}: row {word}" for key in alone if key not in excused]
        if excused:
            kind = "full" if other.run.quick else "quick"
            found.skipped.append(f"{name}: rows that only the {kind} build tries ({len(excused)})")
    return (
        old._replace(rows=old.rows.iloc[[before[key] for key in both]].reset_index(drop=True)),
        new._replace(rows=new.rows.iloc[[after[key] for key in both]].reset_index(drop=True)),
        [*map(label, both)],
    )


def _at_other_settings(
    name: str, rows: list[tuple[str, ...]], other: Table, settings: list[str]
) -> set[tuple[str, ...]]:
    """Of rows that the `other` kind of build lacks, those that it was never to try."""
    if name not in PAPER:
        return set(rows)
    thinned = PAPER[name].thinned
    # A quick build has sample sizes of its own, but otherwise only leaves values out.
    if thinned is None or not (other.run.quick or thinned == "samples"):
        return set()
    tried = set(keys(other.rows, [thinned]))
    return {key for key in rows if (key[settings.index(thinned)],) not in tried}


def _variance(table: Table, error: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's squared standard error, 0 if it has none, and its degrees of freedom."""
    rows = table.rows
    variance = rows[error].to_numpy(float) ** 2
    if error == "spread":
        variance = variance / rows["repeats"].to_numpy(float)
    counts = rows[[c for c in COUNTS if c in rows and is_number(rows[c])]].astype(float)
    freedom = (counts.where(counts > 1).min(axis=1) - 1).fillna(FEW).to_numpy(float)
    finite = np.where(np.isfinite(variance), variance, 0)
    return finite, np.minimum(freedom, FEW) if table.run.quick else freedom


def _shown(value: object) -> str:
    return (
        "nothing" if pd.isna(value) else f"{value:.7g}" if isinstance(value, float) else f"{value}"
    )


def _compare_results(
    name: str,
    old: Table,
    new: Table,
    labels: list[str],
    results: list[str],
    errors: dict[str, str],
    found: Findings,
) -> None:
    same_draws = old.run == new.run
    differs = {column: _differ(old.rows[column], new.rows[column]) for column in results}
    judged = {column: np.zeros(len(labels), bool) for column in results}
    redrawn = np.full(len(labels), not same_draws)  # rows in which chance may have a part
    for column, error in errors.items():
        judged[column] = _judge(old, new, labels, column, error, differs[column], found)
        redrawn |= judged[column] & differs[column]
    unjudged = []
    for column in results:
        a, b = old.rows[column], new.rows[column]
        lines = {
            n: f"{labels[n]}: {column} {_shown(a[n])} → {_shown(b[n])}"
            for n in np.flatnonzero(differs[column])
        }
        certain = ~redrawn | (column in CONSTANT)
        if column in errors:  # an estimate that stops being a number
            certain |= np.isfinite(a.to_numpy(float)) != np.isfinite(b.to_numpy(float))
        changed = np.flatnonzero(differs[column] & ~judged[column] & certain)
        if len(changed):
            sizes = {n: _relative(a[n], b[n]) for n in changed}
            largest = max(sizes, key=sizes.__getitem__)
            more = f", the largest of {len(changed)} in this column" if len(changed) > 1 else ""
            found.exact.append((sizes[largest], lines[largest] + more))
        if same_draws:
            found.differing += lines.values()
        elif (differs[column] & ~judged[column] & ~certain).any():
            unjudged += [] if column in errors.values() else [column]
        if is_number(a):
            found.numbers += int((a.notna() & (judged[column] | certain | same_draws)).sum())
    if unjudged:
        found.skipped.append(
            f"{name}: columns that differ, with no error bars: {', '.join(unjudged)}"
        )


def _relative(old: object, new: object) -> float:
    if isinstance(old, np.number) and isinstance(new, np.number) and np.isfinite([old, new]).all():
        return float(abs(new - old) / max(abs(old), abs(new)))
    return np.inf


def _judge(
    old: Table,
    new: Table,
    labels: list[str],
    column: str,
    error: str,
    differs: np.ndarray,
    found: Findings,
) -> np.ndarray:
    """Add the column's estimates to `found`, and say which rows have one."""
    a, b = old.rows[column].to_numpy(float), new.rows[column].to_numpy(float)
    (va, fa), (vb, fb) = _variance(old, error), _variance(new, error)
    judged = np.isfinite(a) & np.isfinite(b) & (va + vb > 0)
    for n in np.flatnonzero(judged):
        total = va[n] + vb[n]
        size = abs(b[n] - a[n]) / total**0.5 if differs[n] else 0.0
        freedom = 1 / ((va[n] / total) ** 2 / fa[n] + (vb[n] / total) ** 2 / fb[n])
        values = f"{a[n]:.5g} ± {va[n] ** 0.5:.2g} → {b[n]:.5g} ± {vb[n] ** 0.5:.2g}"
        text = f"{labels[n]}: {column} {values}, {size:.1f} standard errors"
        found.estimates.append(Estimate(text, size, freedom))
    return judged
