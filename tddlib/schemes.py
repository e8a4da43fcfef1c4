"""A scheme: a precoder, and what its users know. Also the names of Table I."""

import difflib
import re
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from tddlib import registry, steps
from tddlib.link.decoder import Decoder
from tddlib.link.downlink import Downlink
from tddlib.link.plan import Plan
from tddlib.plumbing import checks, naming
from tddlib.plumbing.naming import Name
from tddlib.precoders.base import Precoder
from tddlib.precoders.classic import (
    PrecoderFunction,
    SelectingRzf,
    Textbook,
    maximum_ratio,
    predicted_rzf,
)
from tddlib.precoders.custom import Custom
from tddlib.precoders.scaling import Convention
from tddlib.precoders.svh import MultiStart, Svh
from tddlib.precoders.user_function import StepFunction
from tddlib.precoders.zero_forcing import ZeroForcing
from tddlib.scenario import System

BEST = "best"
OPTIMUM = "C-UB-Opt"
FAMILIES: dict[str, Precoder] = {
    "ZF": ZeroForcing(),
    "ZF-Sch": ZeroForcing(select=True),
    "Scheme-0": ZeroForcing(),
    "Scheme-1": ZeroForcing(optimise=True),
    "Scheme-2": ZeroForcing(optimise=True, select=True),
    "SVH": Svh(),
    "Mod-SVH": Svh(samples=50),
    "MR": Textbook(maximum_ratio),
    "RZF": Textbook(predicted_rzf),
    "RZF-Sch": SelectingRzf(),
    **registry.FAMILIES,
}
CONVENTIONS = {power.name: power for power in (Convention(), *registry.CONVENTIONS)}
# The field's other names for a family.
SYNONYMS = {"MRT": "MR", "MF": "MR", "MMSE": "RZF", "R-ZF": "RZF", "WMMSE": "SVH", "ZFBF": "ZF"}
_PRECODERS = FAMILIES | {OPTIMUM: MultiStart()}
_FAMILY = {k.lower(): v for k, v in ({f: f for f in _PRECODERS} | SYNONYMS).items()}
# The fields that stand in a name's brackets. One that is listed here is taken by `Scheme.named`,
# written whenever it is not the family's default, and read back.
_PRECODER_OPTIONS = ("iterations", "samples", "starts")
_SCHEME_OPTIONS = ("told", "users_served", "power", "estimator", "selection", "decoder")
OPTIONS = (*_SCHEME_OPTIONS, *_PRECODER_OPTIONS)
_UNNAMED_OPTIONS = ("per_matrix", "cache")  # `Scheme.named` takes these too, for a step's function


class _Made(NamedTuple):
    """A name that `Scheme.named` made."""

    asked: Name  # what was spelt out then, and so stays in the name while it is true
    text: str


@dataclass(frozen=True)
class Scheme:
    """A chain of steps (estimate, select, precode, scale), and what the users know of their gain.

    Attributes:
        precoder: `f(h_hat, scenario)`, from estimates (..., K, M) to precoders (..., M, K).
            `scenario.training` is the length being tried.
        forward_pilots: τ^f. With 0, users know only the statistics of their gain.
        upper_bound: give the bound of Theorem 5 in place of an achievable rate.
        told: score users as if they knew whether their column is zero, less Σw/T: by Theorem 3,
            the most that they lose by not being told.
        users_served: fix N for a scheme that selects, in place of searching.
        name: the label in results and plots. One that you give is kept; one that `named` made
            follows `dataclasses.replace`.
        power: "block" scales each matrix to unit power; "beam" also gives each served user
            the same share; "average" scales all blocks by one constant, to unit mean power.
            "equal" gives each beam the same mean power, and "max-min" each user the same rate.
        per_matrix: call each of its functions on one (K, M) estimate at a time.
        cache: a version label, such as "mine-3", under which a notebook may keep the
            results of its functions. Change it when one of them changes. True keeps nothing.
        estimator: "MMSE", "LS" for least squares, or `f(observed, scenario)`, from the channel in
            the pilots' noise to the estimate that the later steps take. Both are (..., K, M).
        selection: "strongest", "greedy", or `f(h_hat, scenario)`, which lists some or all of
            the users, best first. The first N are served. None is the precoder's own rule, if any.
        decoder: "fixed" settles on one gain before the data, as in the paper. "joint" learns it
            from the data too, and gives the mutual information.
        replicas: for a precoder function, the estimation errors that each of its precoders meets.
            With 16 it is scored as the built-in SVH is, which narrows the error bar. What that
            assumes of the function is checked on the blocks, by calling it up to twice more.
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
    estimator: steps.Step = field(default="MMSE", kw_only=True)
    selection: steps.Step | None = field(default=None, kw_only=True)
    decoder: str = field(default="fixed", kw_only=True)
    replicas: int = field(default=1, kw_only=True)
    _made: _Made | None = field(default=None, kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.precoder, Precoder) and not callable(self.precoder):
            raise ValueError(f"precoder = {self.precoder!r}: must be a function f(h_hat, scenario)")
        pilots = checks.whole("forward_pilots", self.forward_pilots, 0, checks.MAX_PILOTS)
        object.__setattr__(self, "forward_pilots", pilots)
        replicas = checks.whole("replicas", self.replicas, 1, checks.MAX_REPLICAS)
        object.__setattr__(self, "replicas", replicas)
        if replicas > 1 and isinstance(self.precoder, Precoder):
            raise ValueError(
                f"replicas = {replicas}: only a precoder function takes this option. A built-in "
                "scheme or a Precoder class has its own number"
            )
        flags = ["upper_bound", "told", "per_matrix"]
        for flag in flags if isinstance(self.cache, str) else [*flags, "cache"]:
            object.__setattr__(self, flag, checks.flag(flag, getattr(self, flag)))
        if not isinstance(self.power, str) or self.power not in CONVENTIONS:
            raise ValueError(f"power = {self.power!r}: {checks.suggest(self.power, CONVENTIONS)}")
        for step in ("estimator", "decoder"):
            object.__setattr__(self, step, steps.checked(step, getattr(self, step)))
        if self.selection is not None:
            object.__setattr__(self, "selection", steps.checked("selection", self.selection))
            _check_takes_rule(self)
        if self.users_served is not None:
            count = checks.whole("users_served", self.users_served, 1, checks.MAX_USERS)
            object.__setattr__(self, "users_served", count)
            if not precoder_of(self).takes_count:
                raise ValueError(f"users_served = {count}: only a scheme that selects takes an N")
        made = None
        if self._made and self.name == self._made.text:  # `replace` copied it, so it may be stale
            made = self._made._replace(text=str(_name_of(self, self._made.asked)))
            object.__setattr__(self, "name", made.text)
        object.__setattr__(self, "_made", made)

    @classmethod
    def named(cls, name: str, /, **options: Any) -> "Scheme":
        """A built-in scheme, such as "Mod-SVH-FP(1)", in any letter case.

        Options are `told`, `users_served`, `power`, `estimator`, `selection` and `decoder`;
        `iterations` and `samples` (L) for SVH and Mod-SVH; and `samples` and `starts` for C-UB-Opt.
        They may also be written as in a result's name: "SVH-UB [iterations=5]". An argument
        overrides those. It also takes `name`, and for a step's function, `per_matrix` and `cache`.
        """
        typed = _read(name)
        scheme, own_name = _usual(typed), options.pop("name", None)
        unnamed = {key: options.pop(key) for key in _UNNAMED_OPTIONS if key in options}
        options, known = dict(typed.options) | options, _options(scheme)
        for key in options:
            if key not in known:
                hint = checks.suggest(key, known if key == "name" else [*known, "name"])
                raise ValueError(f"{label(scheme)} has no option {key!r}: {hint}")
        changes: dict[str, Any] = options | unnamed
        tuning = {key: changes.pop(key) for key in _PRECODER_OPTIONS if key in changes}
        scheme = replace(scheme, precoder=replace(precoder_of(scheme), **tuning), **changes)
        if own_name is not None:
            return replace(scheme, name=own_name)
        checked = _options(scheme)
        asked = replace(typed, options=tuple((key, checked[key]) for key in options))
        text = str(_name_of(scheme, asked))
        return replace(scheme, name=text, _made=_Made(asked, text))


def precoder_of(scheme: Scheme) -> Precoder:
    """The scheme's precoder with its other steps. A plain function is wrapped."""
    given = scheme.precoder
    return replace(
        given if isinstance(given, Precoder) else Custom(given, scheme.per_matrix, scheme.replicas),
        estimator=steps.estimator_of(scheme.estimator, scheme.per_matrix),
        selection=steps.selection_of(scheme.selection, scheme.per_matrix),
        power=CONVENTIONS[scheme.power],
    )


def decoder_of(scheme: Scheme) -> Decoder:
    """How the scheme's users decode."""
    return steps.DECODERS[scheme.decoder]


def default_draws(scheme: Scheme, system: System) -> int:
    """The blocks to score, unless the user says otherwise."""
    return decoder_of(scheme).default_draws(precoder_of(scheme).default_draws(system))


def functions_of(scheme: Scheme) -> dict[str, StepFunction]:
    """The steps that are a user's functions, by field."""
    found = {name: getattr(scheme, name) for name in ("estimator", "selection", "precoder")}
    return {name: step for name, step in found.items() if callable(step)}


def step_labels(scheme: Scheme) -> dict[str, str]:
    """The estimator and the selection rule that run, in words for a table."""
    rule = scheme.selection or precoder_of(scheme).usual_rule
    return {
        "estimator": steps.label("estimator", scheme.estimator),
        "selection": steps.label("selection", rule),
    }


def label(scheme: Scheme) -> str:
    """The scheme's name, or one made from its precoder's in the style of Table I."""
    return scheme.name or str(_name_of(scheme, Name("")))


def with_fixed_name(scheme: Scheme) -> Scheme:
    """The same scheme, under a name that no longer follows `replace`."""
    return replace(scheme, name=label(scheme), _made=None)


def plan_for(
    scheme: Scheme, served: int | None, seed: int, draws: int, max_draws: int = checks.MAX_DRAWS
) -> Plan:
    """The scheme, ready to run with N = `served`, on `draws` blocks but at most `max_draws`."""
    return Plan(
        name=label(scheme),
        step_labels=step_labels(scheme),
        precoder=precoder_of(scheme),
        decoder=decoder_of(scheme),
        served=served,
        pilots=pilots_sent(scheme),
        upper_bound=scheme.upper_bound,
        told=scheme.told and not decoder_of(scheme).learns_from_data,
        seed=seed,
        draws=min(draws, max_draws),
        max_fit_draws=max_draws,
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
        decoder_of(scheme).check(link.system, pilots_sent(scheme), scheme.upper_bound)
        most = link.check(precoder)
        precoder.power.check(precoder.shares_power, precoder.takes_count)
        if (scheme.users_served or 0) > most:
            raise ValueError(f"users_served = {scheme.users_served}: at most {most} can be served")
    except ValueError as error:
        raise ValueError(f"{label(scheme)}: {error}") from None


def _check_takes_rule(scheme: Scheme) -> None:
    precoder = precoder_of(scheme)
    if not precoder.takes_rule:
        why = "has no step that ranks its users"
        if precoder.usual_rule != "none":
            why = "selects by its own objective, together with its beams"
        raise ValueError(
            f"selection = {step_labels(scheme)['selection']!r}: this precoder {why}. ZF-Sch, "
            "RZF-Sch, Scheme-2 and your own precoder function take a selection rule"
        )


def _read(name: str) -> Name:
    """A built-in scheme's name, with its family as Table I spells it."""
    typed = naming.read(str(name))
    if typed.family not in _FAMILY:
        hint = _hint(str(replace(typed, options=())).lower()[:100])
        raise ValueError(f"unknown scheme {str(name)[:100]!r}: {hint}")
    return replace(typed, family=_FAMILY[typed.family])


def _usual(name: Name) -> Scheme:
    """The scheme that a built-in name stands for, before its options."""
    precoder, pilots = _PRECODERS[name.family], name.pilots or 0
    bound = name.bound or (name.family == OPTIMUM and name.pilots is None)
    # Table I fits (21) with no pilots, and Theorem 4 with no charge otherwise.
    told = precoder.takes_count and not pilots if name.told is None else name.told
    return Scheme(precoder, pilots, bound, told, power=precoder.power.name)


def _options(scheme: Scheme) -> dict[str, object]:
    """The value of each option that the scheme has."""
    precoder = precoder_of(scheme)
    tuning = {f.name: getattr(precoder, f.name) for f in fields(precoder)}
    found: dict[str, Any] = {key: tuning[key] for key in _PRECODER_OPTIONS if key in tuning}
    found |= {key: getattr(scheme, key) for key in _SCHEME_OPTIONS}
    if not isinstance(scheme.precoder, Precoder):
        found["replicas"] = scheme.replicas
    return found | {key: steps.label(key, found[key]) for key in steps.BUILT_IN if found[key]}


def _family_of(scheme: Scheme, preferred: str) -> str | None:
    """The built-in family that the precoder belongs to, apart from its options."""

    def fixed(precoder: object) -> dict[str, object]:
        free = (*_PRECODER_OPTIONS, "power", *steps.BUILT_IN)
        return {key: value for key, value in vars(precoder).items() if key not in free}

    given = scheme.precoder
    alike = [
        f for f, p in _PRECODERS.items() if type(p) is type(given) and fixed(p) == fixed(given)
    ]
    if preferred in alike:
        return preferred
    return min(alike, key=lambda family: _PRECODERS[family] != given, default=None)


def _name_of(scheme: Scheme, asked: Name) -> Name:
    """A name with all that is not the family's default, and all of `asked` that is still true."""
    bound, pilots = scheme.upper_bound, scheme.forward_pilots
    if family := _family_of(scheme, asked.family):
        bare = bound if family == OPTIMUM else "Scheme" in family and not bound and not pilots
        name = Name(family) if bare else Name(family, pilots_sent(scheme), bound)
        usual = _options(_usual(name))
    else:
        family = getattr(precoder_of(scheme), "name", "precoder").strip("<>")
        name, usual = Name(family, pilots, bound), _options(Scheme(scheme.precoder))

    now, stated = _options(scheme), dict(asked.options)
    unusual = [key for key in now if now[key] != usual[key]]
    shown = [key for key in stated if key in unusual or (key in now and now[key] == stated[key])]
    shown += [key for key in unusual if key not in (*shown, "told")]
    # `told` has an ending of its own, and does nothing to a bound.
    if asked.told == scheme.told or ("told" in unusual and "told" not in shown and not bound):
        name = replace(name, told=scheme.told)
    return replace(name, options=tuple((key, now[key]) for key in shown))


def _hint(text: str) -> str:
    """The family is matched apart from its ending, which would otherwise decide the match."""
    found = re.match(r"(.*?)(?:[-_]?(ub)$|[-_]?(?:fp\D*|\()(\d{0,3})|$)", text)
    assert found
    typed, bound, count = found.groups()
    others = {BEST: BEST, OPTIMUM.lower(): OPTIMUM}
    for near in difflib.get_close_matches(typed, [*_FAMILY, *others], n=1):
        ending = "-UB" if bound else f"-FP({count or 0})"
        return f"did you mean {others.get(near) or Scheme.named(near + ending).name!r}?"
    families = ", ".join(f for f in FAMILIES if "Scheme" not in f)
    return f"expected Scheme-0, -1 or -2, C-UB-Opt, best, or -FP(n) or -UB after one of {families}"
