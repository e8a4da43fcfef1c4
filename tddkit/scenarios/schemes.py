"""A scenario file's schemes: their own options, the file's defaults, and its sweeps of a step."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from yaml import MappingNode, Node

from tddkit import typed_text as typed
from tddlib import steps
from tddlib.plumbing import checks, naming
from tddlib.schemes import BEST, OPTIONS, Scheme, label, precoder_of

# What `best` keeps to, and so all that a file may say of it.
OF_BEST = {"power": "block", "estimator": "MMSE", "decoder": "fixed"}


class Listed(NamedTuple):
    """A scheme, or None for "best"; and the options that it was given itself."""

    scheme: Scheme | None
    own: frozenset[str]


def read_schemes(nodes: Mapping[str, Node], swept: Mapping[str, list[Node]]) -> list[str | Scheme]:
    """Names, or records where an option is given. Each value of a swept step makes a scheme."""
    power = typed.as_text("power", nodes["power"]).lower() if "power" in nodes else ""
    try:
        listed = [_listed(name, options, power) for name, options in _items(nodes["schemes"])]
    except ValueError as error:
        raise ValueError(f"schemes: {error}") from None
    for step in steps.BUILT_IN:
        values = [_step_value(step, nodes[step])] if step in nodes else []
        if step in swept:
            values = [_step_value(step, node) for node in swept[step]]
            _check_sweep(step, values, listed)
        if values:
            listed = _with_default(listed, step, values)
    found: dict[str, str | Scheme] = {}
    for scheme, _ in listed:
        name = label(scheme) if scheme else BEST
        if name in found:
            raise ValueError(f"schemes: {name} is repeated")
        found[name] = scheme if scheme and "[" in name else name
    return list(found.values())


def _items(node: Node) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each name, with the options that stand beside it."""
    for item in typed.as_items(node):
        given = {"name": item}
        if isinstance(item, MappingNode):
            given = typed.as_mapping(item, ("name", *OPTIONS))
        names = typed.as_text("name", given.pop("name")) if "name" in given else ""
        options = {
            key: _option(key, node) for key, node in given.items() if not typed.is_blank(node)
        }
        if "power" in given and "power" not in options:  # left blank, it is the family's own
            options["power"] = ""
        for name in naming.split(names.translate(typed.DASHES)):
            yield name.strip(" “”‘’"), options


def _option(key: str, node: Node) -> Any:
    typed.as_text(key, node)  # which refuses a list
    value = typed.as_any(key, node)
    return value.translate(typed.DASHES).strip("“”‘’").lower() if isinstance(value, str) else value


def _listed(name: str, beside: dict[str, Any], default_power: str) -> Listed:
    """An option beside a name beats one in it, and a power in either beats the file's."""
    parts = naming.read(name)
    own = frozenset([*dict(parts.options), *beside])
    options = dict(beside) if "power" in own else beside | {"power": default_power}
    if options.get("power") == "":
        del options["power"]
    if str(replace(parts, options=())) == BEST:
        for key, value in (dict(parts.options) | options).items():
            _check_best(key, value)
        return Listed(None, own)
    if options.get("power") == Scheme.named(name).power == "block":  # the name stays plain
        del options["power"]
    return Listed(Scheme.named(name, **options), own)


def _check_best(key: str, value: object) -> None:
    if key not in OF_BEST:
        raise ValueError(f"best takes no {key}: name the schemes that should have one")
    if str(value).lower() != OF_BEST[key].lower():
        raise ValueError(
            f"best compares schemes only with {key}: {OF_BEST[key]}. Leave best out, or give the "
            f"other schemes their own {key}"
        )


def _step_value(step: str, node: Node) -> str | None:
    """A built-in step's name. A selection of `none` is each family's own rule."""
    value = _option(step, node)
    known = {name.lower(): name for name in steps.BUILT_IN[step]}
    if value is None and step == "selection":
        return None
    if value not in known:
        text = typed.as_text(step, node)[:60]
        raise ValueError(f"{step} = {text!r}: {checks.suggest(text, steps.BUILT_IN[step])}")
    return known[value]


def _takes(scheme: Scheme | None, step: str) -> bool:
    if step == "decoder":  # the users of Theorem 5 know their gain
        return scheme is None or not scheme.upper_bound
    return step != "selection" or (scheme is not None and precoder_of(scheme).takes_rule)


def _check_sweep(step: str, values: list[str | None], listed: list[Listed]) -> None:
    if not values:
        raise ValueError(f"sweep of {step} is empty: list at least one value")
    if len(set(values)) < len(values):
        raise ValueError(f"sweep of {step} repeats a value: give each once")
    able = [own for scheme, own in listed if _takes(scheme, step)]
    if able and all(step in own for own in able):
        raise ValueError(f"sweep of {step} would change nothing: each scheme gives its own")


def _with_default(listed: list[Listed], step: str, values: list[str | None]) -> list[Listed]:
    """Each scheme that takes this step and gives none of its own, with each of the values."""
    if any(values) and not any(_takes(scheme, step) for scheme, _ in listed):
        if step == "decoder":
            raise ValueError("decoder: every scheme is an upper bound, which has no decoder")
        raise ValueError(
            f"{step}: none of the schemes takes a rule. ZF-Sch, RZF-Sch and Scheme-2 do"
        )
    found = []
    for scheme, own in listed:
        if step in own or not _takes(scheme, step):
            found.append(Listed(scheme, own))
        elif scheme is None:
            for value in values:
                _check_best(step, value)
            found.append(Listed(None, own))
        else:
            changes: list[dict[str, Any]] = [{step: value} for value in values]
            found += [Listed(replace(scheme, **change), own) for change in changes]
    return found
