"""A scheme: a precoder, and what its users know. Also the names of Table I."""

import difflib
import re
from dataclasses import dataclass, fields, replace
from typing import Any

from tddlib import checks, parts
from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.precoders.base import Precoder
from tddlib.precoders.classic import Function, PrecoderFunction, maximum_ratio, predicted_rzf
from tddlib.precoders.custom import Custom
from tddlib.precoders.scaling import Convention
from tddlib.precoders.svh import MultiStart, Svh
from tddlib.precoders.zero_forcing import ZeroForcing

BEST = "best"
FAMILIES: dict[str, Precoder] = {
    "ZF": ZeroForcing(),
    "ZF-Sch": ZeroForcing(select=True),
    "Scheme-0": ZeroForcing(),
    "Scheme-1": ZeroForcing(optimise=True),
    "Scheme-2": ZeroForcing(optimise=True, select=True),
    "SVH": Svh(),
    "Mod-SVH": Svh(samples=50),
    "MR": Function(maximum_ratio),
    "RZF": Function(predicted_rzf),
    **parts.FAMILIES,
}
CONVENTIONS = {power.name: power for power in (Convention(), *parts.CONVENTIONS)}
# The field's other names for a family.
SYNONYMS = {"MRT": "MR", "MF": "MR", "MMSE": "RZF", "R-ZF": "RZF", "WMMSE": "SVH", "ZFBF": "ZF"}
_FAMILY = {k.lower(): v for k, v in ({f: f for f in FAMILIES} | SYNONYMS).items()}
_NAME = re.compile(
    r"(?P<family>.+?)(?:-(?P<bound>ub)|-fp\((?P<pilots>[0-9]{1,9})\))?(?:-(?P<told>told|untold))?"
)
_PRECODER_OPTIONS = ("iterations", "samples", "starts")


@dataclass(frozen=True)
class Scheme:
    """A precoder, and what its users know about their effective channel.

    Attributes:
        precoder: `f(h_hat, scenario)`, from estimates (..., K, M) to precoders (..., M, K).
            `scenario.training` is the length being tried.
        forward_pilots: τ^f. With 0, users know only the statistics of their gain.
        upper_bound: give the bound of Theorem 5 in place of an achievable rate.
        told: tell users in each block whether their column is zero, at a charge of Σw/T.
        users_served: fix N for a built-in scheme that selects, in place of searching.
        name: the label in results and plots.
        power: "block" scales each matrix to unit power; "beam" also gives each served user
            the same share; "average" scales all blocks by one constant, to unit mean power.
            "equal" gives each beam the same mean power, and "max-min" each user the same rate.
        per_matrix: call the function on one (K, M) estimate at a time.
        cache: a version label, such as "mine-3", under which a notebook may keep this
            function's results. Change it when the function changes. True keeps nothing.
    """

    precoder: PrecoderFunction | Precoder
    forward_pilots: int = 0
    upper_bound: bool = False
    told: bool = False
    users_served: int | None = None
    name: str = ""
    power: str = "block"
    per_matrix: bool = False
    cache: bool | str = False

    def __post_init__(self) -> None:
        if not isinstance(self.precoder, Precoder) and not callable(self.precoder):
            raise ValueError(f"precoder = {self.precoder!r}: must be a function f(h_hat, scenario)")
        pilots = checks.whole("forward_pilots", self.forward_pilots, 0, checks.MAX_PILOTS)
        object.__setattr__(self, "forward_pilots", pilots)
        flags = ["upper_bound", "told", "per_matrix"]
        for flag in flags if isinstance(self.cache, str) else [*flags, "cache"]:
            object.__setattr__(self, flag, checks.flag(flag, getattr(self, flag)))
        if not isinstance(self.power, str) or self.power not in CONVENTIONS:
            raise ValueError(f"power = {self.power!r}: {checks.suggest(self.power, CONVENTIONS)}")
        if self.users_served is not None:
            count = checks.whole("users_served", self.users_served, 1, checks.MAX_USERS)
            object.__setattr__(self, "users_served", count)
            if not precoder_of(self).takes_count:
                raise ValueError(f"users_served = {count}: only built-in selection takes an N")

    @classmethod
    def named(cls, name: str, /, **options: Any) -> "Scheme":
        """A built-in scheme, such as "Mod-SVH-FP(1)", in any letter case.

        Options are `told`, `users_served`, `power` and `name`; `iterations` and `samples` (L)
        for SVH and Mod-SVH; and `samples` and `starts` for C-UB-Opt.
        """
        scheme = _parse(name)
        precoder = precoder_of(scheme)
        tunable = [f.name for f in fields(precoder) if f.name in _PRECODER_OPTIONS]
        known = [*tunable, "told", "users_served", "power", "name"]
        for key in options:
            if key not in known:
                raise ValueError(
                    f"{scheme.name} has no option {key!r}: {checks.suggest(key, known)}"
                )
        changes = ", ".join(f"{key}={value}" for key, value in options.items())
        options.setdefault("name", f"{scheme.name} [{changes}]" if changes else scheme.name)
        tuned = replace(precoder, **{key: options.pop(key) for key in tunable if key in options})
        return replace(scheme, precoder=tuned, **options)


def precoder_of(scheme: Scheme) -> Precoder:
    """The scheme's precoder, with a plain function wrapped."""
    if isinstance(scheme.precoder, Precoder):
        return replace(scheme.precoder, power=CONVENTIONS[scheme.power])
    return Custom(scheme.precoder, scheme.per_matrix, power=CONVENTIONS[scheme.power])


def label(scheme: Scheme) -> str:
    """The scheme's name, or one made from its function's in the style of Table I."""
    if scheme.name:
        return scheme.name
    family = getattr(precoder_of(scheme), "name", "precoder").strip("<>")
    name = f"{family}-UB" if scheme.upper_bound else f"{family}-FP({scheme.forward_pilots})"
    if scheme.told and not scheme.upper_bound:
        name += "-told"
    return name if scheme.power == "block" else f"{name} [power={scheme.power}]"


def plan_for(
    scheme: Scheme, served: int | None, seed: int, draws: int, most: int = checks.MAX_DRAWS
) -> Plan:
    """The scheme, ready to run with N = `served`, on `draws` blocks but no more than `most`."""
    return Plan(
        name=label(scheme),
        precoder=precoder_of(scheme),
        served=served,
        pilots=pilots_sent(scheme),
        upper_bound=scheme.upper_bound,
        told=scheme.told,
        seed=seed,
        draws=min(draws, most),
        most=most,
    )


def pilots_sent(scheme: Scheme) -> int:
    """τ^f. The upper bound hands users their channel for nothing, so it sends none."""
    return 0 if scheme.upper_bound else scheme.forward_pilots


def resolve(scheme: str | Scheme) -> Scheme | None:
    """The scheme behind a name; None for "best", which depends on the scenario."""
    if isinstance(scheme, Scheme):
        return scheme
    name = checks.single(scheme)
    if not isinstance(name, str):
        raise ValueError(
            f"scheme = {scheme!r}: must be a name, or Scheme(precoder=f) for your own function"
        )
    return None if name.strip().lower() == BEST else Scheme.named(name)


def check(link: Downlink, scheme: Scheme) -> None:
    """Raise ValueError, without simulating, if the scheme cannot run on this downlink."""
    precoder = precoder_of(scheme)
    try:
        link.system.training_lengths(pilots_sent(scheme))
        most = link.check(precoder)
        precoder.power.check(precoder.shares_power, precoder.takes_count)
        if (scheme.users_served or 0) > most:
            raise ValueError(f"users_served = {scheme.users_served}: at most {most} can be served")
    except ValueError as error:
        raise ValueError(f"{label(scheme)}: {error}") from None


def _parse(name: str) -> Scheme:
    text = "".join(str(name).split()).lower()
    if marked := re.fullmatch(r"([^[]+)\[power=([a-z-]+)\]", text):  # as a result is named
        return Scheme.named(marked[1], power=marked[2])
    if text == "c-ub-opt":
        return Scheme(MultiStart(), upper_bound=True, name="C-UB-Opt")
    typed = _NAME.fullmatch(text)
    family = typed and _FAMILY.get(typed["family"])
    if not typed or not family:
        raise ValueError(f"unknown scheme {str(name)[:100]!r}: {_hint(text[:100])}")

    precoder, pilots = FAMILIES[family], int(typed["pilots"] or 0)
    if typed["bound"]:
        suffix = "-UB"
    else:
        suffix = "" if "Scheme" in family and not pilots else f"-FP({pilots})"
    # Table I tells users of their selection only when no pilot could.
    told = precoder.takes_count and not pilots
    if typed["told"]:
        told, suffix = typed["told"] == "told", f"{suffix}-{typed['told']}"
    bound, power = bool(typed["bound"]), precoder.power.name
    return Scheme(precoder, pilots, bound, told, name=family + suffix, power=power)


def _hint(text: str) -> str:
    """The family is matched apart from its ending, which would otherwise decide the match."""
    found = re.match(r"(.*?)(?:[-_]?(ub)$|[-_]?(?:fp\D*|\()(\d{0,3})|$)", text)
    assert found
    typed, bound, count = found.groups()
    others = {BEST: BEST, "c-ub-opt": "C-UB-Opt"}
    for near in difflib.get_close_matches(typed, [*_FAMILY, *others], n=1):
        ending = "-UB" if bound else f"-FP({count or 0})"
        return f"did you mean {others.get(near) or _parse(near + ending).name!r}?"
    families = ", ".join(f for f in FAMILIES if "Scheme" not in f)
    return f"expected Scheme-0, -1 or -2, C-UB-Opt, best, or -FP(n) or -UB after one of {families}"
