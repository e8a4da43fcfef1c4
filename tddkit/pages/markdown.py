"""Markdown as a git host shows it, for the article and the manual."""

import html
import re
from collections import Counter
from collections.abc import Callable

import mistune

from tddkit.files import slug


def as_text(value: object) -> str:
    """On one line, and with no sign that Markdown or HTML would act on."""
    text = html.escape(re.sub(r"\s+", " ", str(value)), quote=False)
    return re.sub(r'[][*`\\$|~"]|(?<!\w)_|_(?!\w)', lambda sign: f"&#{ord(sign[0])};", text)


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, address: Callable[[str], str | None]) -> None:
        super().__init__(escape=False)
        self.address = address
        self.seen: Counter[str] = Counter()

    def heading(self, text: str, level: int, **attrs: object) -> str:
        name = slug(html.unescape(re.sub("<.*?>", "", text)))
        anchor = f"{name}-{self.seen[name]}" if self.seen[name] else name
        self.seen[name] += 1
        return f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        address = self.address(url)
        return text if address is None else super().link(text, address, title)


def to_html(text: str, address: Callable[[str], str | None] = str) -> str:
    """`address` gives each link's target in the site, or None to leave only its words."""
    return str(mistune.create_markdown(renderer=_Renderer(address), plugins=["table"])(text))
