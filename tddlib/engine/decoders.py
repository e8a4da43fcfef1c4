"""The choice between a scheme's decoder and the fixed one, whose rate its users can always have."""

from dataclasses import replace

from tddlib.engine.search import Search, trial_draws
from tddlib.engine.training import Choice
from tddlib.link.fitting import fit
from tddlib.link.plan import Plan
from tddlib.link.scoring import score
from tddlib.plumbing.notices import capture_warnings
from tddlib.plumbing.streams import Stage
from tddlib.result import Result, difference

FIRST_LOOK = 500  # trial draws at most, where the search has made none


def with_better_decoder(search: Search, choice: Choice, draws: int) -> tuple[int, Plan]:
    """The training length and the plan to report: the choice's, unless the fixed decoder leads."""
    plan = search.plan(choice.scheme, choice.served, draws)
    if (stand_in := plan.decoder.stand_in) is None:
        return choice.training, plan
    fixed = capture_warnings(lambda: _fixed_if_ahead(search, choice, draws))[0]
    if fixed is None:
        return choice.training, plan
    fixed_plan = search.plan(fixed.scheme, fixed.served, draws)
    return fixed.training, replace(fixed_plan, name=plan.name, decoder=stand_in)


def _fixed_if_ahead(search: Search, choice: Choice, draws: int) -> Choice | None:
    fixed = search.choose(replace(choice.scheme, decoder="fixed"), draws)
    trials = min(trial_draws(choice.scheme, draws), FIRST_LOOK)
    rough, rough_fixed = (c if c.trial else search.try_again(c, trials) for c in (choice, fixed))
    if rough.score - 3 * rough.stderr > rough_fixed.score + 3 * rough_fixed.stderr:
        return None
    # A trial's receivers are coarse, so a near thing is judged with those that would be reported.
    lead, error = difference(*(_on_trial_draws(search, c, draws) for c in (fixed, choice)))
    return fixed if lead > error else None


def _on_trial_draws(search: Search, choice: Choice, draws: int) -> Result:
    link, plan = search.link(choice.training), search.plan(choice.scheme, choice.served, draws)
    return score(link, fit(link, [plan], Stage.FIT), Stage.TRIAL)[0]
