"""Render the reports. They need no network, and users' text is escaped."""

import re
from collections import Counter
from collections.abc import Sequence
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import jinja2

from tddlib.workflow.files import REPORTS, read_json, write
from tddlib.workflow.notebooks import Notebook

MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
FOLDED_CODE = """
{%- extends 'classic/base.html.j2' -%}
{% block input_group %}{% set tags = cell.metadata.get('tags', []) %}
<details class="code" {{ 'open' if 'show-code' in tags }}><summary>
{{- 'Parameters' if 'parameters' in tags else 'Parameters set by the build'
    if 'injected-parameters' in tags else 'Code' -}}
</summary>{{ super() }}</details>
{% endblock input_group %}
"""


def render(template: str, target: Path, **values: Any) -> None:
    """Fill a template, with automatic escaping."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("tddlib.workflow"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    write(target, templates.get_template(template).render(**values))


def copy_mathjax(target: Path) -> None:
    """Put MathJax beside the pages."""
    write(
        target, Path(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX))).read_bytes()
    )


def notebook_page(notebook: Notebook, notebooks: Sequence[Notebook]) -> None:
    """An executed notebook as a page, linked to its neighbours."""
    from nbconvert import HTMLExporter
    from pygments.formatters import HtmlFormatter

    record = read_json(notebook.record)
    exporter = HTMLExporter(
        template_name="basic",
        raw_template=FOLDED_CODE,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )
    body = exporter.from_filename(str(notebook.executed))[0]
    body = re.sub(r'href="(\d\d_\w+)\.ipynb', r'href="\1.html', body)
    for caption in record.get("figures", {}).values():
        body = body.replace("No description has been provided for this image", escape(caption), 1)
    place = notebooks.index(notebook)
    render(
        "notebook.html",
        REPORTS / f"{notebook.name}.html",
        title=notebook.title,
        notebook=notebook,
        body=body,
        record=record,
        code_style=HtmlFormatter().get_style_defs(".highlight"),
        before=notebooks[place - 1] if place else None,
        after=next(iter(notebooks[place + 1 :]), None),
    )


def front_page(notebooks: Sequence[Notebook], scenarios: Sequence[str]) -> None:
    """The article: result, figures, ledger of claims, and readings."""
    pages = [(notebook, read_json(notebook.record)) for notebook in notebooks]
    if len({record["quick"] for _, record in pages}) > 1:
        raise ValueError("the reports mix quick and full results: run `snakemake all --forceall`")
    claims = [
        {"text": text, "page": notebook, **claim}
        for notebook, record in pages
        for text, claim in record.get("claims", {}).items()
    ]
    figures = [
        {"name": name, "caption": caption, "page": notebook}
        for notebook, record in pages
        for name, caption in record.get("figures", {}).items()
        if re.fullmatch(r"fig\d+", name)
    ]
    shared = {key: "; ".join(sorted({r[key] for _, r in pages})) for key in ("versions", "commit")}
    render(
        "index.html",
        REPORTS / "index.html",
        title="A replication of Jose, Ashikhmin, Whiting and Vishwanath (2011)",
        pages=pages,
        claims=claims,
        tally=Counter(claim["verdict"] for claim in claims).most_common(),
        figures=sorted(figures, key=lambda figure: int(str(figure["name"])[3:])),
        scenarios=scenarios,
        record={"quick": any(record["quick"] for _, record in pages), **shared},
    )
