"""The weakest user under each scheme, and where the recommended choice is poor for it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tddkit.pages.advice import Point, achievable, alternatives
from tddkit.scenarios.file import Study
from tddkit.scenarios.run import DECIMALS, within_noise
from tddkit.scenarios.users import user_column
from tddlib.extensions.networks.drops import beyond_noise, mean_over

POOR_SHARE = 0.25  # of the users' mean rate
WORTH_NAMING = 0.2  # the share by which another choice must raise the weakest user's rate


class Weakest(NamedTuple):
    """The weakest user's net rate under one scheme, in bit/symbol."""

    rate: float
    stderr: float
    by_drop: np.ndarray  # (drops,)


class Rival(NamedTuple):
    """The scheme, at some point, that gives its weakest user the most."""

    point: Point
    scheme: int
    lead: tuple[float, float]  # over the leader's weakest user, with its standard error
    clear: bool


def weakest_users(records: Sequence[dict[str, Any]], same_users: bool) -> list[Weakest]:
    """For each scheme, from the records of a point's drops.

    If the drops have the `same_users`, it is the one with the lowest mean. Otherwise each drop
    has its own.
    """
    found = []
    columns = user_column(records, "net_rate"), user_column(records, "stderr")
    for rates, errors in zip(*columns, strict=True):
        own = rates[:, rates.mean(axis=0).argmin()] if same_users else rates.min(axis=1)
        rate, stderr = mean_over(own)
        found.append(Weakest(rate, stderr if len(own) > 1 else errors[0, rates.argmin()], own))
    return found


def mean_rates(records: Sequence[dict[str, Any]]) -> list[tuple[float, float]]:
    """The users' mean rate under each scheme. In one drop, their errors are taken to add up."""
    rates, errors = (user_column(records, name).mean(axis=2) for name in ("net_rate", "stderr"))
    return (
        [*map(mean_over, rates)] if len(records) > 1 else [*zip(*rates.T, *errors.T, strict=True)]
    )


def poorly_served(study: Study, points: Sequence[Point]) -> list[tuple[Point, Rival | None]]:
    """The best of each set of `alternatives`, if it is poor for its weakest user; and any rival."""
    found = []
    for group in alternatives(study, points).values():
        options = list(group.values())
        point = max(options, key=lambda option: option["merits"][option["leader"]])
        rival, leader = _rival(point, options, study), point["leader"]
        poor = point["weakest"][leader].rate < POOR_SHARE * point["mean_rates"][leader][0]
        if point["gets_through"] and (rival or poor):
            found.append((point, rival))
    return found


def _rival(point: Point, options: Sequence[Point], study: Study) -> Rival | None:
    other, scheme = max(
        ((other, i) for other in (point, *options) for i in achievable(other)),
        key=lambda choice: round(choice[0]["weakest"][choice[1]].rate, DECIMALS),
    )
    own, best = point["weakest"][point["leader"]], other["weakest"][scheme]
    if best.rate <= (1 + WORTH_NAMING) * own.rate:
        return None
    lead = best.rate - own.rate, best.stderr + own.stderr  # the most, at any correlation
    if study.drops > 1:
        lead = mean_over(best.by_drop - own.by_drop)
    return Rival(other, scheme, lead, not within_noise(*lead, beyond_noise(study.drops)))
