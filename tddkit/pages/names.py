"""Schemes' names as words for a page. What all of them share is said once."""

import re
from collections.abc import Iterable, Sequence

from tddlib.plotting import Look, scheme_looks
from tddlib.schemes import BEST, CONVENTIONS, Scheme, label, precoder_of, resolve

OPTIONS = re.compile(r" \[.*\]$")
ENDING = re.compile(r"(-UB|-FP\(\d+\))?(-told|-untold)?$")


class Names:
    """Call it with a name from the CSV.

    Attributes:
        shared: what holds for all the schemes, in words.
        looks: each scheme's style, by that name. No two have one colour.
    """

    def __init__(self, schemes: Sequence[str | Scheme]) -> None:
        resolved = [resolve(scheme) for scheme in schemes]
        traits = [_traits(scheme) for scheme in resolved if scheme]
        self.shared: list[str] = []
        if all(resolved):  # "best" chooses its own pilots and power
            self.shared = [trait for trait in traits[0][1:] if all(trait in own for own in traits)]
        names = [label(scheme) if scheme else BEST for scheme in resolved]
        self.looks: dict[str, Look] = scheme_looks(names, by=("color",))
        for name, look in self.looks.items():
            look["label"] = self(name)

    def __call__(self, name: str) -> str:
        if ", " in name:  # "best" may choose differently in each drop
            return "; ".join(map(self, name.split(", ")))
        if name == BEST:
            return "The best found"
        return ", ".join(trait for trait in _traits(Scheme.named(name)) if trait not in self.shared)


def conventions(chosen: Iterable[str]) -> str:
    """What each power convention means, of the schemes in a table's column `chosen`."""
    powers = dict.fromkeys(Scheme.named(name).power for name in chosen)
    return "; ".join(f"{power} power is {CONVENTIONS[power].words}" for power in powers)


def _traits(scheme: Scheme) -> list[str]:
    """The family, what its users know, and the power convention."""
    name = OPTIONS.sub("", scheme.name)
    count = scheme.forward_pilots
    traits = [ENDING.sub("", name, 1)]
    if scheme.upper_bound:
        traits.append("upper bound")
    else:
        traits.append(f"{count or 'no'} forward pilot{'' if count == 1 else 's'}")
    if name.endswith("told") and precoder_of(scheme).selects:
        traits.append("users told" if scheme.told else "users not told")
    return [*traits, f"{scheme.power} power"]
