"""The computed sentences of a scenario's page: which scheme leads, and which setting to choose."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from tddkit.notebook.text import with_error
from tddkit.pages.names import Names
from tddkit.pages.words import in_words
from tddkit.scenarios.file import Study
from tddkit.scenarios.run import within_noise
from tddlib.extensions.networks.drops import beyond_noise, mean_over
from tddlib.registry import SETTINGS

Point = dict[str, Any]  # one point of the page, with its drops averaged
MOST_NAMED = 4  # rivals in one sentence


def against_the_rest(point: Point, study: Study, names: Names) -> str:
    """How the leading scheme compares with the other achievable ones."""
    rows, leader = point["rows"], point["leader"]
    others = [i for i in achievable(point) if rows[i]["chosen"] != rows[leader]["chosen"]]
    if not others:
        return "No other achievable scheme was run."
    if study.fair:
        second = max(others, key=lambda i: point["merits"][i])
        return (
            f"The geometric mean of its users’ rates is {_typical(point, leader):#.3g}, against "
            f"{_typical(point, second):#.3g} for {names(rows[second]['scheme'])}. "
            "This gap is not tested against the simulation’s error."
        )
    leads = [(names(rows[j]["scheme"]), gap, stderr) for j, gap, stderr in _leads(point)]
    close = [lead for lead in leads if within_noise(*lead[1:], beyond_noise(study.drops))]
    name, gap, stderr = (close or leads)[0]
    if not close:
        return f"A clear lead: {with_error(gap, stderr)} more than the next, {name}."
    also = (
        f" Nor does it clearly beat {_some([lead[0] for lead in close[1:]])}." if close[1:] else ""
    )
    return f"Too close to call: {with_error(gap, stderr)} more than {name}.{also}"


def free_choices(points: Sequence[Point]) -> list[str]:
    """The settings that a designer can choose at no cost in hardware or power.

    More antennas, or a higher SNR, would win with no simulation; a speed is not chosen at all.
    """
    systems = [point["point"] for point in points]
    free = ["training", "reuse"]
    if all(system.ages for system in systems):  # it is then the length of the frame
        free.append("coherence")
    if len({system.antennas for system in systems}) == 1:
        free.append("panel")
    return free


def as_given(study: Study, points: Sequence[Point]) -> list[str]:
    """In words, the free choices that were neither swept nor searched."""
    found = []
    for key in free_choices(points):
        column = "training_asked" if key == "training" else key
        values = [point["settings"].get(column) for point in points]
        if key not in study.swept:
            absent = None, SETTINGS[key].absent
            found += [in_words(key, value) for value in values if value not in absent]
    return list(dict.fromkeys(found))


def alternatives(study: Study, points: Sequence[Point]) -> dict[str, dict[str, Point]]:
    """The sets of points that differ only in what a designer chooses.

    They go by what they share, and their points by the choice; both in words.
    """
    free = free_choices(points)
    groups: dict[str, dict[str, Point]] = defaultdict(dict)
    for point in points:
        if point["leader"] is not None:
            words = {key: in_words(key, point["changes"][key]) for key in study.swept}
            shared = ", ".join(text for key, text in words.items() if key not in free)
            groups[shared][" and ".join(words[key] for key in words if key in free)] = point
    return groups


def what_to_choose(study: Study, points: Sequence[Point], names: Names, rate: str) -> list[str]:
    """A finding for each set of `alternatives`."""
    return [
        (f"With {shared}: of" if shared else "Of") + _finding(options, study, names, rate)
        for shared, options in alternatives(study, points).items()
        if len(options) > 1 and any(point["gets_through"] for point in options.values())
    ]


def _finding(options: dict[str, Point], study: Study, names: Names, rate: str) -> str:
    """`options` are points, by the choice in words."""

    def merit(choice: str) -> float:
        point = options[choice]
        return _typical(point, point["leader"]) if study.fair else _leading(point)["net_rate"]

    best, *rest = sorted(options, key=merit, reverse=True)
    point, row = options[best], _leading(options[best])
    text = f" the settings tried, {best} with {names(row['chosen'])} gives the highest "
    if study.fair:
        return (
            f"{text}geometric mean of the users’ rates: {merit(best):#.3g} bit/symbol, against "
            f"{merit(rest[0]):#.3g} with {rest[0]}. This gap is not tested against the "
            "simulation’s error."
        )
    text += f"{rate}: {with_error(row['net_rate'], row['stderr'])} bit/symbol. "
    noise = beyond_noise(study.drops)
    close = [
        choice
        for choice in rest
        if any(
            within_noise(*_gap(point, options[choice], i), noise)
            for i in achievable(options[choice])
        )
    ]
    if close:
        return (
            f"{text}But the simulation’s error is too large to show that it beats {_some(close)}; "
            f"more {'drops' if study.drops > 1 else 'draws'} may settle it."
        )
    second = options[rest[0]]
    text += (
        f"That is clearly more, by {with_error(*_gap(point, second, second['leader']))}, than the "
        f"most from the next best setting, {rest[0]}."
    )
    if any(within_noise(gap, stderr, noise) for _, gap, stderr in _leads(point)):
        text += " Which scheme is best at that setting is too close to call."
    return text


def _leads(point: Point) -> list[tuple[int, float, float]]:
    """Each rival, nearest first, with the lead over it. "best" is no rival to what it chose."""
    return [
        (j, gap, stderr)
        for i, j, gap, stderr in point["leads"]
        if i == point["leader"] and point["rows"][j]["chosen"] != _leading(point)["chosen"]
    ]


def _gap(point: Point, other: Point, scheme: int) -> tuple[float, float]:
    """The lead of one point's best scheme over a scheme at another point, and its error."""
    if "by_drop" in point:
        return mean_over(point["by_drop"][point["leader"]] - other["by_drop"][scheme])
    first, second = _leading(point), other["rows"][scheme]
    # The two may share draws, which are not kept. This sum bounds the error at any correlation.
    return first["net_rate"] - second["net_rate"], first["stderr"] + second["stderr"]


def _typical(point: Point, scheme: int) -> float:
    """The weighted geometric mean of the users' rates, which proportional fairness maximises."""
    return math.exp(point["merits"][scheme] / point["point"].user_weights.sum())


def _leading(point: Point) -> dict[str, Any]:
    return point["rows"][point["leader"]]


def achievable(point: Point) -> list[int]:
    """The schemes that are not upper bounds."""
    return [i for i, row in enumerate(point["rows"]) if not row["upper_bound"]]


def _some(rivals: list[str]) -> str:
    """With semicolons, since a rival's name may hold commas."""
    more = len(rivals) - MOST_NAMED
    return "; or ".join(rivals[:MOST_NAMED] + ([f"{more} more"] if more > 0 else []))
