"""How a scheme's name is written and read: "ZF-Sch-FP(1)-told [power=beam, users_served=3]"."""

import re
from contextlib import suppress
from dataclasses import dataclass

_NAME = re.compile(
    r"(?P<family>[^[]*?)(?:(?P<bound>-ub)|-fp\((?P<pilots>[0-9]{1,9})\))?"
    r"(?:-(?P<told>told|untold))?(?P<options>\[.*)?"
)
_OPTIONS = re.compile(r"\[\w+=[^][,=]+(?:,\w+=[^][,=]+)*\]")
_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Name:
    """The parts of a name. Each is only what the name states, whatever the defaults."""

    family: str
    pilots: int | None = None
    bound: bool = False
    told: bool | None = None
    options: tuple[tuple[str, object], ...] = ()

    def __str__(self) -> str:
        text = self.family
        if self.bound:
            text += "-UB"
        elif self.pilots is not None:
            text += f"-FP({self.pilots})"
        if self.told is not None:
            text += "-told" if self.told else "-untold"
        listed = ", ".join(f"{key}={value}" for key, value in self.options)
        return f"{text} [{listed}]" if listed else text


def read(typed: str) -> Name:
    """The parts of a name, in lower case. Whether they exist is not checked."""
    found = _NAME.fullmatch("".join(typed.split()).lower())
    assert found
    options: dict[str, object] = {}
    if brackets := (found["options"] or "").replace("][", ","):
        if not _OPTIONS.fullmatch(brackets):
            raise ValueError(
                f"scheme {typed[:100]!r}: options are written as in 'SVH [iterations=5, samples=2]'"
            )
        for key, value in (item.split("=") for item in brackets[1:-1].split(",")):
            if key in options:
                raise ValueError(f"scheme {typed[:100]!r} gives {key} twice")
            options[key] = _value(value)
    return Name(
        family=found["family"],
        pilots=int(found["pilots"]) if found["pilots"] else None,
        bound=bool(found["bound"]),
        told=found["told"] == "told" if found["told"] else None,
        options=tuple(options.items()),
    )


def split(names: str) -> list[str]:
    """The names in a list with commas. A comma between a name's options does not end it."""
    return [name.strip() for name in re.split(r",(?![^[]*\])", names)]


def _value(text: str) -> object:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text, text)
