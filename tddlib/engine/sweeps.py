"""`sweep`: schemes against a grid of scenarios, as a tidy table."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tddlib import checks
from tddlib.engine.evaluation import Case, check_cases, evaluate_cases
from tddlib.extensions.correlated.scattering import NUMBERS as RANGES
from tddlib.extensions.correlated.scattering import Scattering
from tddlib.extensions.input_arrays import fingerprint
from tddlib.extensions.networks.network import PHYSICAL, Network, varied
from tddlib.result import Result
from tddlib.scenario import PER_USER, SETTINGS, Scenario
from tddlib.schemes import BEST, Scheme, label, resolve

if TYPE_CHECKING:
    import pandas as pd

PER_USER_RANGES = [s.name for s in PER_USER]
FIELDS = tuple(field.name for field in fields(Scenario))
SWEEPABLE = (*FIELDS, *RANGES)
NETWORK_SWEEPABLE = (*(f.name for f in fields(Network)[:-2]), *PHYSICAL)
OFFSET = "reverse_below_forward_db"
PAPERS_MODEL = "iid"
RESULT_COLUMNS = (
    *("net_rate", "stderr", "gross_rate", "plug_in_rate", "training", "users_served"),
    *("forward_pilots", "upper_bound", "draws", "seed", "unconverged", "precision_met"),
)
AVERAGED = (
    "net_rate",
    "gross_rate",
    "plug_in_rate",
    "training",
    "users_served",
    "forward_pilots",
    "draws",
)


def sweep(
    scenario: Scenario | Network,
    schemes: str | Scheme | Iterable[str | Scheme],
    *,
    seed: int = 0,
    draws: int | None = None,
    rtol: float | None = None,
    reverse_below_forward_db: float | None = None,
    progress: bool = True,
    workers: int = 1,
    max_hours: float | None = None,
    **axes: Iterable[Any],
) -> "pd.DataFrame":
    """Evaluate schemes at every combination of the given scenario fields.

        sweep(s, ["ZF-FP(0)", "RZF-FP(1)"], antennas=[16, 32, 64])

    Args:
        scenario: gives the fields that are not swept.
        schemes: one or more, as for `evaluate`. So are `seed`, `draws`, `rtol`, `progress`
            and `max_hours`.
        reverse_below_forward_db: keep each reverse SNR this far below the forward SNR.
        workers: processes to share the work. The numbers do not depend on it.
        axes: a list of values for each field to sweep, or for a number of its `Scattering`.
            A `Network.grid` also takes that function's numbers, with `drop` for its seed.

    Returns:
        One row for each point and scheme: the scenario's fields, `scheme`, the numbers of
        its `Result`, and `chosen`, which names the scheme behind "best".

    Raises:
        ValueError: some point or scheme is impossible. All are checked before any is run.
    """
    plan = Sweep(scenario, schemes, axes, reverse_below_forward_db)
    return plan.table(evaluate_cases(plan.cases(seed, draws, rtol), workers, progress, max_hours))


class Sweep:
    """The cases of a sweep, and the table of their results."""

    def __init__(
        self, scenario: Any, schemes: Any, axes: Mapping[str, Any], offset: float | None
    ) -> None:
        single = isinstance(schemes, str) or not isinstance(schemes, Iterable)
        self.schemes, self.swept = [schemes] if single else list(schemes), list(axes)
        check_cases([Case(scenario, "MR")], 1e15)
        base = scenario if isinstance(scenario, Network) else vars(scenario)
        self.points = grid(base, axes, self.schemes, offset)

    def cases(self, seed: int, draws: int | None, rtol: float | None) -> list[Case]:
        """Each scheme at each point."""
        return [Case(p, scheme, seed, draws, rtol) for p in self.points for scheme in self.schemes]

    def table(self, results: Sequence[Result]) -> "pd.DataFrame":
        """One row for each of `cases`."""
        import pandas as pd

        table, each = [], iter(results)
        for point in self.points:
            table += rows(point, self.schemes, [next(each) for _ in self.schemes], self.swept)
        frame = pd.DataFrame(table)
        frame.attrs["swept"] = self.swept
        return frame


def grid(
    base: Mapping[str, Any] | Network,
    axes: Mapping[str, Iterable[Any]],
    schemes: Sequence[str | Scheme],
    offset: float | None = None,
) -> list[Any]:
    """Every scenario of a sweep, checked against every scheme. The last axis runs fastest."""
    if not schemes:
        raise ValueError("schemes is empty: name at least one")
    known, users = (
        (NETWORK_SWEEPABLE, 1) if isinstance(base, Network) else (SWEEPABLE, base.get("users"))
    )
    values = {name: _axis(name, axis, users, known) for name, axis in axes.items()}
    size = math.prod(map(len, values.values()))
    if size > checks.MAX_SWEEP_POINTS:
        raise ValueError(f"sweep has too many points: the limit is {checks.MAX_SWEEP_POINTS:,}")
    if offset is not None:
        offset = checks.number(OFFSET, offset, -160, 160)
        if "reverse_snr_db" in values:
            raise ValueError(f"{OFFSET} sets reverse_snr_db, which cannot be swept as well")

    points = []
    for combination in itertools.product(*values.values()):
        changes = dict(zip(values, combination, strict=True))
        try:
            points.append(_point(base, changes, offset))
            check_cases([Case(points[-1], s) for s in schemes], 1e15)
        except ValueError as error:
            where = ", ".join(f"{name} = {value}" for name, value in changes.items())
            raise ValueError(f"{error} (at sweep point {where})" if where else error) from None
    return points


def _point(base: Any, changes: dict[str, Any], offset: float | None) -> Scenario | Network:
    if isinstance(base, Network):
        if offset is not None:
            forward = changes.get("forward_snr_db", varied(base, changes).forward_snr_db)
            changes = changes | {"reverse_snr_db": np.subtract(forward, offset)}
        return varied(base, changes)
    settings = {**base, **changes}
    if offset is not None:
        forward = SETTINGS["forward_snr_db"].check(settings["forward_snr_db"])
        settings["reverse_snr_db"] = np.subtract(forward, offset)
    if tuned := {name: settings.pop(name) for name in RANGES if name in settings}:
        if not isinstance(settings.get("channel"), Scattering):
            raise ValueError(f"sweeping {', '.join(tuned)} needs a Scattering channel")
        settings["channel"] = replace(settings["channel"], **tuned)
    return Scenario(**settings)


def _columns(point: Any, swept: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns that describe a point: those before its result, and those after."""
    moving = {"doppler": point.doppler} if point.ages or "doppler" in swept else {}
    if isinstance(point, Scenario):
        model = {"channel": point.channel.label if point.channel else PAPERS_MODEL}
        if isinstance(point.channel, Scattering):
            model |= {name: getattr(point.channel, name) for name in RANGES}
        later = ("training", "channel", "doppler")
        return {name: getattr(point, name) for name in FIELDS if name not in later}, model | moving
    names = ("antennas", "users", "coherence", "weights", "cells")
    system = {name: getattr(point, name) for name in names} | {"reuse": len(set(point.pilot_group))}
    model = {"channel": PAPERS_MODEL if point.angle_deg is None else "scattering"}
    for name in ["spread_deg"] * (point.angle_deg is not None) + list(swept):
        if name not in (*system, "training", *PHYSICAL):
            value = getattr(point, name)  # an array of links goes by a digest
            model[name] = fingerprint(value)[:8] if isinstance(value, np.ndarray) else value
    return system, model | (vars(point.layout) if point.layout else {}) | moving


def over_drops(frame: "pd.DataFrame") -> "pd.DataFrame":
    """One row for the drops of each point and scheme: their means, and in `drops` their number.

    `stderr` comes from the scatter of the drops, which holds their own errors too.
    """
    import pandas as pd

    swept = [
        name for name in str(frame["swept"].iloc[0]).split() if name in frame and name != "drop"
    ]
    table = []
    for _, part in frame.groupby([*swept, "scheme"], sort=False, dropna=False):
        row = part.iloc[0].drop("drop").to_dict() | {"swept": " ".join(swept) or "none"}
        row |= {name: part[name].mean() for name in AVERAGED if part[name].nunique() > 1}
        row |= {"precision_met": part.precision_met.all(), "drops": len(part)}
        row["chosen"] = ", ".join(part.chosen.unique())
        table.append(row | {"stderr": part.net_rate.sem() if len(part) > 1 else row["stderr"]})
    return pd.DataFrame(table)


def rows(
    point: Scenario | Network,
    schemes: Sequence[str | Scheme],
    results: Sequence[Result],
    swept: Sequence[str] = (),
) -> list[dict[str, Any]]:
    """One point's rows of the table. Schemes that share a label are numbered."""
    seen: Counter[str] = Counter()
    system, model = _columns(point, swept)
    table = []
    for scheme, result in zip(map(resolve, schemes), results, strict=True):
        name = label(scheme) if scheme else BEST
        seen[name] += 1
        numbered = name if seen[name] == 1 else f"{name} ({seen[name]})"
        numbers = {column: getattr(result, column) for column in RESULT_COLUMNS}
        row = {**system, "scheme": numbered, **numbers, "chosen": result.scheme}
        table.append({**row, **model, "swept": " ".join(swept) or "none"})
    return table


def _axis(name: str, values: Iterable[Any], users: object, known: Sequence[str]) -> list[Any]:
    if name not in known:
        raise ValueError(f"cannot sweep {name!r}: {checks.suggest(name, known)}")
    values = checks.plain(values)
    if isinstance(values, np.ndarray) and (values.ndim == 0 or values.size in values.shape):
        each_user = name in PER_USER_RANGES or name in RANGES
        if each_user and values.shape == (1, users) and users != 1:
            raise ValueError(
                f"sweep of {name} has shape {values.shape}, which may be {users} points or one "
                "value for each user: pass values.ravel(), or [values.ravel()]"
            )
        values = values.ravel() if values.ndim else values.item()
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise ValueError(f"sweep of {name} = {values!r}: must be a list of values")
    listed = list(itertools.islice(values, checks.MAX_SWEEP_POINTS + 1))
    if not listed:
        raise ValueError(f"sweep of {name} is empty: list at least one value")
    return listed
