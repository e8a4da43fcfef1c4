"""The scheme "best": the one of `contenders` that has the highest net rate.

All run a short heat at one training length. Only those still in reach run again.
"""

from collections.abc import Iterator
from contextlib import suppress

from tddlib.engine import cost, memory
from tddlib.engine.search import Search, surest, trial_draws
from tddlib.engine.training import Choice
from tddlib.link.downlink import Downlink
from tddlib.plumbing.checks import MAX_DRAWS
from tddlib.scenario import Scenario, equal_users
from tddlib.schemes import Scheme, check, precoder_of

MOD_SVH_ENTRIES = 512  # K × M up to which Mod-SVH is tried; above it SVH stands in
# The families that `contenders` leaves out, and why.
NOT_TRIED = {
    "ZF": "ZF-Sch includes it, with N = K",
    "Scheme-0": "it is ZF",
    "Scheme-1": "Scheme-2 includes it, with the largest N",
    "RZF-Sch": "it needs a search over N, and SVH drops users from regularised beams with none",
}
HEAT_DRAWS = 100
HEAT_SLACK = 0.03  # what a loser of the heat might regain from its own training, or a finer fit


def best_scheme(search: Search, draws: int | None) -> Scheme:
    """The winner on the search's system."""
    system = search.system

    def usual(scheme: Scheme) -> int:
        return min(draws or MAX_DRAWS, precoder_of(scheme).default_draws(system))

    lengths = system.training_lengths(0)
    training = lengths[0]
    if len(lengths) > 1:  # RZF is quick, and its best training is near that of the others
        roomy = system.coherence > 4 * system.fewest_pilots + system.delay + 1
        pacer = Scheme.named("RZF-FP(1)" if roomy else "RZF-FP(0)")
        training = search.choose(pacer, usual(pacer)).training

    groups = contenders(search.link(system.training))
    heats = [search.compare(training, group, HEAT_DRAWS, usual(group[0])) for group in groups]
    leader = surest([choice for heat in heats for choice in heat])
    bar = leader.sure - HEAT_SLACK * abs(leader.score) - leader.stderr

    finals: list[Choice] = []
    for heat in heats:
        if left := [choice for choice in heat if choice.score + 2 * choice.stderr >= bar]:
            group = [choice.scheme for choice in left]
            size, start = usual(group[0]), left[0].served
            finals += search.compare(training, group, trial_draws(group[0], size), size, start)
    return surest(finals).scheme


def contenders(link: Downlink) -> Iterator[list[Scheme]]:
    """Groups of schemes that share a precoder, and can run on this downlink."""
    system = link.system
    pilots = sorted({min(n, system.users) for n in (1, 2, 3, 4, 8, 16, 32, 64, system.users)})
    # Scheme-2 includes Scheme-1. For equal users it also includes ZF and ZF-Sch.
    selecting = ["Scheme-2"] if equal_users(system) else ["Scheme-2", "ZF-Sch"]
    plain = ["MR", "RZF", "SVH"]
    if system.users * system.antennas <= MOD_SVH_ENTRIES:
        plain.append("Mod-SVH")
    if not isinstance(system, Scenario):
        plain.append("M-MMSE")
    groups = [[f"{family}-FP(0)"] for family in (*selecting, "Steady", "Steady-Sch")]
    groups += [[f"{f}-FP({n}){told}" for n in pilots for told in ("", "-told")] for f in selecting]
    groups += [[f"{family}-FP({n})" for n in (0, *pilots)] for family in plain]
    if not isinstance(system, Scenario):  # among unequal users, equal beams often lead
        groups += [[f"{name} [power={_other_power(name)}]" for name in names] for names in groups]
    for names in groups:
        able = []
        for scheme in map(Scheme.named, names):
            with suppress(ValueError):
                check(link, scheme)
                memory.check(link, scheme)
                able.append(scheme)
        if able:
            yield able


def _other_power(name: str) -> str:
    """Of the two conventions that meet the limit in every block."""
    return "beam" if Scheme.named(name).power == "block" else "block"


def seconds(link: Downlink, draws: int | None, rtol: float | None) -> float:
    """One core's time for the choice and the winner's run, to within a factor of a few."""
    memory.check(link, Scheme.named("MR"), draws)  # the least that any contender needs
    rivals = [group[-1] for group in contenders(link)]
    trials = sum(cost.seconds(link, scheme, 4 * HEAT_DRAWS, None) for scheme in rivals)
    return trials + max(cost.seconds(link, scheme, draws, rtol) for scheme in rivals)
