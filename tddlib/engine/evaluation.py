"""`evaluate`: from a scenario and a scheme to a net rate with its error bar."""

from tddlib.engine.best import best_scheme
from tddlib.engine.cases import Case, check_cases
from tddlib.engine.decoders import with_better_decoder
from tddlib.engine.dispatch import evaluate_cases as evaluate_cases  # released notebooks import it
from tddlib.engine.probe import warn_of_slips
from tddlib.engine.sampling import refine
from tddlib.engine.search import Search
from tddlib.link.fitting import fit
from tddlib.link.scoring import score
from tddlib.plumbing import memo
from tddlib.plumbing.notices import each_warning_once
from tddlib.plumbing.progress import bar
from tddlib.plumbing.streams import Stage
from tddlib.result import Result
from tddlib.scenario import System
from tddlib.schemes import Scheme


def evaluate(
    scenario: System,
    scheme: str | Scheme,
    *,
    seed: int = 0,
    draws: int | None = None,
    rtol: float | None = None,
    progress: bool = True,
    max_hours: float | None = None,
) -> Result:
    """The net weighted sum rate, (21), of a scheme on a scenario, in bit/symbol.

    Args:
        scenario: a `Scenario` or a `Network`. With no `training`, the best length is chosen.
        scheme: a name such as "ZF-Sch-FP(1)", "Scheme-2" or "best", or a `Scheme`.
        seed: the same seed gives the same result, and all schemes the same channels.
        draws: channel draws to score. The default suits the scheme and the array's size.
        rtol: draw until stderr <= rtol × net_rate. `draws` is then the cap, by default 50
            times the usual number. If the cap comes first there is a warning, and
            `precision_met` is False.
        progress: show a bar once the work has taken two seconds.
        max_hours: the most work to accept, by a rough estimate for one core; 24 by default.

    Raises:
        ValueError: the scheme is unknown or cannot run on this system, or an argument is
            out of range.
    """
    # Check that it can run, in the time and the memory allowed.
    (task,) = check_cases([Case(scenario, scheme, seed, draws, rtol)], max_hours)
    system, sampling = task.system(), task.sampling
    with each_warning_once(), memo.one_call(), bar(1, progress):
        warn_of_slips(task)

        # Choose the training length and N, on trial draws.
        search = Search(system, sampling.seed)
        chosen = task.scheme or best_scheme(search, sampling.draws)
        blocks = sampling.first_draws(chosen, system)
        training, plan = with_better_decoder(search, search.choose(chosen, blocks), blocks)
        link = sampling.prepared(search.link(training))

        # Fit the gain and the noise that the users assume, on a second set of draws.
        receivers = fit(link, [plan], Stage.FIT)

        # Score them on a third set, and on more if `rtol` asks for that.
        (result,) = score(link, receivers, Stage.REPORT)
        return refine(link, plan, result, sampling)
