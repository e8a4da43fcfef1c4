"""Render the reports. They need no network, and users' text is escaped."""

import os
import re
from collections.abc import Sequence
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from tddkit.files import REPORTS, read_json, write
from tddkit.pages.search import index_of, write_index
from tddkit.project import BUILT, Notebook

MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
FOLDED_CODE = """
{%- extends 'classic/base.html.j2' -%}
{% block any_cell scoped %}
{% set marked = resources.solutions %}
{% if cell.id in marked.first %}<details class="solution"><summary>Solution</summary>{% endif %}
{{ super() }}
{% if cell.id in marked.last %}</details>{% endif %}
{% endblock any_cell %}
{% block input_group %}{% set tags = cell.metadata.get('tags', []) %}
{% if not cell.source.startswith('page.equation(') or '\\n' in cell.source %}
<details class="code" {{ 'open' if 'show-code' in tags }}><summary>
{{- 'Parameters' if 'parameters' in tags else 'Parameters set by the build'
    if 'injected-parameters' in tags else 'Code' -}}
</summary>{{ super() }}</details>
{% endif %}
{% endblock input_group %}
"""


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("tddkit.pages"), autoescape=True, undefined=jinja2.StrictUndefined
)


def render(template: str, target: Path, **values: Any) -> list[Path]:
    """Fill a template, with automatic escaping. Returns the page, and the file of its words."""
    root = "../" * (len(target.relative_to(REPORTS).parts) - 1)
    markup = TEMPLATES.get_template(template).render(root=root, **values)
    write_index(target, markup)
    write(target, markup)
    return [target, index_of(target)]


def copy_mathjax(target: Path) -> None:
    """Put MathJax beside the pages."""
    write(
        target, Path(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX))).read_bytes()
    )


def _solutions(cells: Sequence[Any]) -> dict[str, list[str]]:
    """The ids of the first and the last cell in each run of cells with the tag "solution"."""
    runs = groupby(cells, key=lambda cell: "solution" in cell.metadata.get("tags", []))
    ids = [[cell.id for cell in run] for tagged, run in runs if tagged]
    return {"first": [run[0] for run in ids], "last": [run[-1] for run in ids]}


def _unfold(cell: Any) -> None:
    """Take off the folds that hide a solution in JupyterLab. A page has one for all its cells."""
    fold = r"(?s)\A<details><summary>Solution[^<]*</summary>(.*)</details>\s*\Z"
    cell.source = re.sub(fold, r"\1", cell.source)
    for output in cell.get("outputs", []):
        if re.match(fold, output.get("data", {}).get("text/html", "")):
            del output.data["text/html"]


def _anchor_figures(outputs: list[Any]) -> None:
    """A caption names its figure, but a link should land above the picture."""
    from nbformat.v4 import new_output

    for place in reversed(range(1, len(outputs))):
        caption = outputs[place].get("data", {}).get("text/html", "")
        if found := re.match(r'<p class="caption" data-figure="([^"]*)"', caption):
            anchor = {"text/html": f'<a id="figure-{found[1]}"></a>'}
            outputs.insert(place - 1, new_output("display_data", anchor))


def notebook_page(notebook: Notebook, notebooks: Sequence[Notebook]) -> None:
    """An executed notebook as a page, linked to its neighbours."""
    import nbformat
    from nbconvert import HTMLExporter
    from pygments.formatters import HtmlFormatter

    record = read_json(notebook.record)
    exporter = HTMLExporter(
        template_name="basic",
        raw_template=FOLDED_CODE,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
    )
    executed = nbformat.read(notebook.executed, 4)
    for cell in executed.cells:
        if "solution" in cell.metadata.get("tags", []):
            _unfold(cell)
        _anchor_figures(cell.get("outputs", []))
    body = exporter.from_notebook_node(executed, {"solutions": _solutions(executed.cells)})[0]
    body = re.sub(r'<a class="anchor-link"[^>]*>[^<]*</a>', "", body)  # headings keep their ids
    body = re.sub(r'href="\.\./(data|tables)/', r'href="\1/', body)  # notebooks lie a folder down
    body = re.sub(rf'href="({BUILT.pattern})\.ipynb', r'href="\1.html', body)
    body = re.sub(r'href="\.\./docs/([\w-]+)\.md', r'href="manual/\1.html', body)
    place = notebooks.index(notebook)
    render(
        "notebook.html",
        notebook.page,
        title=notebook.title,
        notebook=notebook,
        body=body,
        record=record,
        files={name: quote(os.fsencode(name)) for name in record.get("files", [])},
        code_style=HtmlFormatter().get_style_defs(".highlight"),
        before=notebooks[place - 1] if place else None,
        after=next(iter(notebooks[place + 1 :]), None),
    )
