"""The public names and their docstrings, as Markdown."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module

from tddkit.pages.markdown import as_text

MODULES = ("tddlib", "tddlib.maths", "tddlib.studies", "tddkit")


def reference() -> str:
    """A section for each module, and in it one for each name of its `__all__`."""
    parts = ["# The public names", "These keep working in later versions. Other names may change."]
    for path in MODULES:
        module = import_module(path)
        parts += [f"## {path}", *_docstring(module)]
        parts.append(" · ".join(f"[`{name}`](#{_anchor(name)})" for name in module.__all__))
        for name in module.__all__:
            parts += _described(name, getattr(module, name))
    return "\n\n".join(parts)


def _anchor(name: str) -> str:
    return f"name-{name}"


def _described(name: str, thing: object) -> Iterator[str]:
    yield f'<h3 id="{_anchor(name)}"><code>{name}</code></h3>'
    if not (callable(thing) or inspect.ismodule(thing)):
        yield f"```\n{thing!r}\n```"
        return
    yield from _called(name, thing)
    if not inspect.isclass(thing):
        return
    for key in vars(thing):
        member = getattr(thing, key, None)
        if key[0] != "_" and (inspect.isroutine(member) or inspect.isdatadescriptor(member)):
            yield from _called(f"{name}.{key}", member) if member.__doc__ else ()


def _called(name: str, thing: object) -> Iterator[str]:
    """How it is called, without the types, and then what it says of itself."""
    if callable(thing):
        given = inspect.signature(thing).parameters.values()
        kept = [
            p.replace(annotation=p.empty) for p in given if p.name != "self" and p.name[0] != "_"
        ]
        name += str(inspect.Signature(kept))
    yield f"```\n{textwrap.fill(name, 96, subsequent_indent='    ')}\n```"
    yield from _docstring(thing)


def _docstring(thing: object) -> Iterator[str]:
    for paragraph in (inspect.getdoc(thing) or "").split("\n\n"):
        heading, _, rest = paragraph.partition("\n")
        if paragraph.startswith((">>>", " ")):
            yield f"```\n{paragraph}\n```"
        elif re.fullmatch(r"\w+:", heading):  # such as "Args:", with an entry for each
            entries = re.split(r"\n(?=\S)", textwrap.dedent(rest))
            named = (re.sub(r"^([\w*, ]+):", r"`\1`:", entry) for entry in entries)
            yield "\n".join([heading, "", *(f"- {_prose(entry)}" for entry in named)])
        else:
            yield _prose(paragraph)


def _prose(text: str) -> str:
    """Only its backticks are Markdown: a star, say, is a conjugate."""
    parts = re.split("(`[^`]*`)", " ".join(text.split()))
    return "".join(part if n % 2 else as_text(part) for n, part in enumerate(parts))
