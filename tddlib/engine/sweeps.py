"""`sweep`: schemes against a grid of systems, as a tidy table."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tddlib import registry, steps
from tddlib.engine.cases import Case
from tddlib.engine.dispatch import evaluate_cases
from tddlib.plumbing import checks
from tddlib.points import OFFSET, Base, Point, Values
from tddlib.result import Result
from tddlib.scenario import PAPERS_VALUES, System
from tddlib.schemes import BEST, Scheme, label, resolve

if TYPE_CHECKING:
    import pandas as pd

Schemes = str | Scheme | Iterable[str | Scheme]

RESULT_COLUMNS = (
    *("net_rate", "stderr", "gross_rate", "plug_in_rate", "training", "users_served"),
    *("forward_pilots", "upper_bound", "draws", "seed", "unconverged", "precision_met"),
)
STEP_COLUMNS = ("power", "estimator", "selection", "decoder")
UPPER_COLUMNS = ("upper_rate", "upper_stderr")  # only where some row has them
# So that the columns of earlier formats keep their places.
LAST_COLUMNS = ("power", "estimator", "selection", *PAPERS_VALUES, "decoder", *UPPER_COLUMNS)


def sweep(
    scenario: System,
    schemes: Schemes,
    *,
    seed: int = 0,
    draws: int | None = None,
    rtol: float | None = None,
    reverse_below_forward_db: float | None = None,
    progress: bool = True,
    workers: int = 1,
    max_hours: float | None = None,
    **axes: Iterable[object],
) -> "pd.DataFrame":
    """Evaluate schemes at every combination of the given settings.

        sweep(s, ["ZF-FP(0)", "RZF-FP(1)"], antennas=[16, 32, 64])

    Args:
        scenario: a `Scenario` or a `Network`, which gives the settings that are not swept.
        schemes: one or more, as for `evaluate`. So are `seed`, `draws`, `rtol`, `progress`
            and `max_hours`.
        reverse_below_forward_db: keep each reverse SNR this far below the forward SNR.
        workers: processes to share the work. The numbers do not depend on it.
        axes: a list of values for each field to sweep, or for a number of its `Scattering`.
            A `Network.grid` also takes that function's numbers, with `drop` for its seed.
            `estimator`, `selection` and `decoder` run every scheme with each of their values.

    Returns:
        One row for each point and scheme: every setting of the system, `scheme`, the numbers of
        its `Result`, `chosen`, which names the scheme behind "best", and that scheme's `power`,
        `estimator`, `selection` and `decoder`. The joint decoder's rows add `upper_rate`.

    Raises:
        ValueError: some point or scheme is impossible. All are checked before any is run.
    """
    plan = Sweep(registry.base_of(scenario), schemes, axes, reverse_below_forward_db)
    return plan.table(evaluate_cases(plan.cases(seed, draws, rtol), workers, progress, max_hours))


class Sweep:
    """The points of a sweep, with the last axis running fastest; and the table of their results."""

    def __init__(
        self, base: Base, schemes: Schemes, axes: Mapping[str, object], offset: float | None
    ) -> None:
        if isinstance(schemes, str) or not isinstance(schemes, Iterable):
            schemes = [schemes]
        self.schemes = list(schemes)
        if not self.schemes:
            raise ValueError("schemes is empty: name at least one")
        axes = dict(axes)
        for step in [name for name in axes if name in steps.BUILT_IN]:
            self.schemes = _with_each(self.schemes, step, _axis(step, axes.pop(step), None))
        if offset is not None:
            if "reverse_snr_db" in axes:
                raise ValueError(f"{OFFSET.name} sets reverse_snr_db, which cannot be swept too")
            base = replace(base, values=base.values | {OFFSET.name: OFFSET.check(offset)})
        listed = {name: _axis(name, axis, base.values.get("users")) for name, axis in axes.items()}
        if math.prod(map(len, listed.values())) > checks.MAX_SWEEP_POINTS:
            raise ValueError(f"sweep has too many points: the limit is {checks.MAX_SWEEP_POINTS:,}")
        known = registry.sweepable(base, listed)
        checked = [[known[name].check(value) for value in axis] for name, axis in listed.items()]
        self.swept = list(listed)
        each = itertools.product(*checked)
        self.points = [Point(base, dict(zip(listed, values, strict=True))) for values in each]
        self._columns: dict[Hashable, Values] = {}

    def cases(self, seed: int, draws: int | None, rtol: float | None) -> list[Case]:
        """Each scheme at each point."""
        return [Case(p, scheme, seed, draws, rtol) for p in self.points for scheme in self.schemes]

    def table(self, results: Sequence[Result]) -> "pd.DataFrame":
        """One row for each of `cases`."""
        import pandas as pd

        table, each = [], iter(results)
        for point in self.points:
            table += self.rows(point, [next(each) for _ in self.schemes])
        frame = pd.DataFrame(table)
        for name in LAST_COLUMNS:  # even if later rows brought more columns
            if name in frame:
                frame[name] = frame.pop(name)
        frame.attrs["swept"] = self.swept
        return frame

    def rows(self, point: Point, results: Sequence[Result]) -> list[Values]:
        """One point's rows. Schemes that share a label are numbered."""
        settings = self._settings(point)
        names = list(settings)
        first = {name: settings[name] for name in names[: names.index("channel")]}
        first.pop("training")
        settings["training_asked"] = settings.pop("training")
        seen: Counter[str] = Counter()
        table = []
        for scheme, result in zip(map(resolve, self.schemes), results, strict=True):
            name = label(scheme) if scheme else BEST
            seen[name] += 1
            row = first | {"scheme": name if seen[name] == 1 else f"{name} ({seen[name]})"}
            row |= {column: getattr(result, column) for column in RESULT_COLUMNS}
            row |= {"chosen": result.scheme, **settings, "swept": " ".join(self.swept) or "none"}
            more = STEP_COLUMNS if result.upper_rate is None else STEP_COLUMNS + UPPER_COLUMNS
            table.append(row | {name: getattr(result, name) for name in more})
        return table

    def _settings(self, point: Point) -> Values:
        """Every setting of the point's system, and all that the user gave."""
        if point.key_without_drop not in self._columns:
            system = registry.build(point, quiet=True)
            self._columns[point.key_without_drop] = point.base.columns(system, point.values)
        found = dict(self._columns[point.key_without_drop])
        for name in (point.base.drawn, OFFSET.name, *registry.MOTION):
            if name in point.values:
                found[name] = point.values[name]
        return found | {
            n: registry.SETTINGS[n].absent for n, value in found.items() if value is None
        }


def _with_each(schemes: list[str | Scheme], step: str, values: list[Any]) -> list[str | Scheme]:
    """Each scheme, with each value of one of its steps."""
    varied: list[str | Scheme] = []
    for scheme in map(resolve, schemes):
        if scheme is None:
            raise ValueError(f"best has the usual {step}: to sweep it, name the schemes")
        varied += [replace(scheme, **{step: value}) for value in values]
    return varied


def _axis(name: str, values: object, users: object) -> list[object]:
    values, each_user = checks.plain(values), name in registry.PER_USER
    if isinstance(values, np.ndarray) and (values.ndim == 0 or values.size in values.shape):
        if each_user and values.shape == (1, users) and users != 1:
            raise ValueError(
                f"sweep of {name} has shape {values.shape}, which may be {users} points or one "
                "value for each user: pass values.ravel(), or [values.ravel()]"
            )
        values = values.ravel() if values.ndim else values.item()
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise ValueError(f"sweep of {name} = {values!r}: must be a list of values")
    listed = list(itertools.islice(values, checks.MAX_SWEEP_POINTS + 1))  # it may have no end
    if not listed:
        raise ValueError(f"sweep of {name} is empty: list at least one value")
    return listed
