"""What the words in schemes' names mean, for just the schemes on one page."""

from collections.abc import Iterable

from tddkit.notebook.claims import listing
from tddkit.pages.names import Names
from tddlib.plumbing import naming
from tddlib.schemes import BEST, CONVENTIONS, Scheme, decoder_of, step_labels

# Each stands alone, since any of them may be the only one on a page.
NULLS = "which shapes each beam so that, by the channel estimate, no other served user hears it"
LOADED = "which balances a strong signal against interference to the other users"
ITERATED = "the iteration of Stojnic, Vikalo and Hassibi (SVH), which adjusts the beams to raise"
STEADY = "our own precoder, which holds each user’s gain steady from block to block"
CAVEATS = {
    "max-min": ". They lift the weakest user, but one very weak user then holds all the others down"
}
FAMILIES = {
    "ZF": f"zero forcing, {NULLS}",
    "ZF-Sch": "zero forcing (ZF) with scheduling: each block serves only some of the users, with "
    "beams that avoid each other’s users",
    "Scheme-0": f"zero forcing, {NULLS}. All users get the same gain",
    "Scheme-1": "zero forcing, whose beams avoid each other’s users, with the power shared out by "
    "the paper’s Theorem 2. That can leave a weak user with none",
    "Scheme-2": "zero forcing, whose beams avoid each other’s users, with the power shared out by "
    "the paper’s Theorem 2, and with the users to serve chosen anew in each block",
    "MR": "maximum ratio, which points each beam straight at its user and ignores interference",
    "RZF": f"regularised zero forcing, {LOADED}",
    "RZF-Sch": f"regularised zero forcing (RZF), {LOADED}, with scheduling: each block serves "
    "only some of them",
    "M-MMSE": "multicell minimum mean-square error precoding, which balances a strong signal "
    "against interference to the users of every cell",
    "SVH": f"{ITERATED} the sum rate, taking the channel estimate as exact",
    "Mod-SVH": f"a modified form of {ITERATED} the mean sum rate over sampled estimation errors",
    "C-UB-Opt": "an upper bound (UB) for the best beams that an optimiser finds from many random "
    "starts",
    "Steady": f"{STEADY}, so that users need no pilot to learn it",
    "Steady-Sch": f"{STEADY}, with scheduling: it also picks whom to serve in each block",
    BEST: "the highest net rate from a search over the built-in schemes and their forward pilots",
}
STEPS = {
    "MMSE": ("MMSE estimator", "the channel estimate with the minimum mean-square error"),
    "LS": ("Least-squares estimator", "the received pilots, taken as they are for the channel"),
    "strongest": ("Strongest-first selection", "serves the users with the largest estimates"),
    "greedy": ("Greedy selection", "leaves out, one by one, the users hardest to separate"),
    "fixed": ("Fixed decoder", "a user settles on its gain before the data arrive"),
    "joint": ("Joint decoder", "a user learns its gain from the data of each block too"),
}
PILOTS = "known symbols sent through the beams, from which each user learns its gain"
BOUND = (
    "the rate if users knew their gains exactly, at no cost. It is a ceiling for that precoder "
    "with independent Gaussian symbols, not a rate that is known to be achievable"
)
CHARGE = (
    "users are not told whether a block serves them. A scheme that is scored as if they were told "
    "has one bit a block taken off for each user, times its weight, which is the most that not "
    "knowing can cost"
)
DEAF_TO_WEIGHTS = ("ZF", "Scheme-0", "MR", "RZF", "M-MMSE")
STRONGEST_FIRST = ("ZF-Sch", "RZF-Sch")
BY_THEOREM_2 = ("Scheme-1", "Scheme-2")


class Glossary:
    """From a table's columns `scheme` and `chosen`.

    Attributes:
        entries: each term on the page, and its meaning.
        charged: whether some scheme may pay the selection charge.
        deaf_to_weights: the families here that hardly respond to weights, in words.
        heuristic: those whose powers or selection were derived for the paper's channel only.
    """

    def __init__(self, asked: Iterable[str], chosen: Iterable[str], names: Names) -> None:
        run = [Scheme.named(name) for name in dict.fromkeys(chosen)]
        families = list(dict.fromkeys(map(_family, run)))
        self.charged = any(
            s.told and not s.upper_bound and not decoder_of(s).learns_from_data for s in run
        )
        self.entries = {names(BEST): FAMILIES[BEST]} if BEST in set(asked) else {}
        self.entries |= {family: FAMILIES[family] for family in families}
        if not all(scheme.upper_bound for scheme in run):
            self.entries["Forward pilots"] = PILOTS
        if any(scheme.upper_bound for scheme in run):
            self.entries["Upper bound"] = BOUND
        for scheme in run:
            steps = step_labels(scheme) | {"decoder": "" if scheme.upper_bound else scheme.decoder}
            self.entries |= dict(STEPS[steps[s]] for s in names.steps if steps[s] in STEPS)
        for power in (scheme.power for scheme in run):
            meaning = CONVENTIONS[power].words + CAVEATS.get(power, "")
            self.entries[f"{power.capitalize()} power"] = meaning
        if self.charged or any("selection charge" in names(scheme.name) for scheme in run):
            self.entries["Selection charge"] = CHARGE
        by_strength = [
            _family(scheme)
            for scheme in run
            if _family(scheme) in STRONGEST_FIRST and scheme.selection != "greedy"
        ]
        self.deaf_to_weights = _among(families, [*DEAF_TO_WEIGHTS, *by_strength])
        self.heuristic = _among(families, [*BY_THEOREM_2, *by_strength])


def _family(scheme: Scheme) -> str:
    return scheme.name[: len(naming.read(scheme.name).family)]


def _among(families: list[str], wanted: list[str]) -> str:
    found = [family for family in families if family in wanted]
    return listing(found, "") if found else ""
