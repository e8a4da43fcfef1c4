"""The steps of `evaluate` for several schemes on one system, which share passes where they can."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import partial

from tddlib.engine.best import best_scheme
from tddlib.engine.cases import Task
from tddlib.engine.decoders import with_better_decoder
from tddlib.engine.sampling import refine
from tddlib.engine.search import Search
from tddlib.link.plan import Plan
from tddlib.link.scoring import measure, passes
from tddlib.plumbing import memo
from tddlib.plumbing.notices import capture_warnings
from tddlib.result import Result


def compute(tasks: Sequence[Task]) -> list[Result]:
    """Choose each scheme's training and N, then measure it. The tasks differ only in scheme."""
    system, sampling = tasks[0].system(), tasks[0].sampling
    search = Search(system, sampling.seed, sampling.max_draws)
    schemes = [task.scheme or best_scheme(search, sampling.draws) for task in tasks]
    wanted = [(scheme, sampling.choice_draws(scheme, system)) for scheme in schemes]
    plans: list[Plan] = []
    by_training: dict[int, list[Plan]] = defaultdict(list)
    for choice in search.choose_each(wanted):
        count = sampling.first_draws(choice.scheme, system)
        training, plan = with_better_decoder(search, choice, count)
        plans.append(plan)
        by_training[training].append(plan)

    results: dict[Plan, Result] = {}
    for training, alike in by_training.items():
        link = sampling.prepared(search.link(training))
        for shared in passes(link, alike):
            for plan, result in zip(shared, measure(link, shared), strict=True):
                results[plan] = refine(link, plan, result, sampling)
    return [results[plan] for plan in plans]


def compute_group(tasks: Sequence[Task]) -> list[tuple[Result, list[Warning]]]:
    """Each task's result and its warnings. If there are any, each runs alone to claim them."""
    results, warned = capture_warnings(partial(compute, tasks))
    if warned and len(tasks) > 1:
        return [compute_group([task])[0] for task in tasks]
    return [(result, warned) for result in results]


def grouped(tasks: Sequence[Task]) -> list[list[int]]:
    """The places of the tasks that may share a pass, with the longest work first."""
    sharing: dict[Hashable, list[int]] = defaultdict(list)
    for place, task in enumerate(tasks):
        sharing[memo.key(task.point), task.sampling, task.sharing].append(place)
    return sorted(sharing.values(), key=lambda group: -max(tasks[i].seconds for i in group))
