"""The pages, without a build: from the notebooks' stored outputs, and from small simulations.

Each function writes to `reports/` in the current folder, by the code that the build uses.
"""

import base64
import html
import json
import re
from dataclasses import replace
from pathlib import Path

import nbformat
from common import ROOT

from tddkit.build.provenance import provenance
from tddkit.files import MATHJAX, REPORTS, write
from tddkit.notebook.page import Page
from tddkit.pages.front_page import front_page
from tddkit.pages.render import copy_mathjax, notebook_page
from tddkit.pages.scenario import scenario_report
from tddkit.project import read_notebook
from tddkit.scenarios.file import read_study
from tddkit.scenarios.run import run_points

NOTEBOOKS = sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))
SCENARIOS = sorted(ROOT.glob("scenarios/[!.]*.yaml"))
SCENARIO_DRAWS = 20
CLAIM = re.compile(r'class="claim".*?<b>(.*?)\.</b> (.*?)</p>.*?verdict.*?>(.*?)</b><br>(.*?)</p>')
HEADLINE = re.compile(r'(?s)<a id="finding-[^>]*></a>\*\*(.+?)\*\*(.*?)( <a href="\.\./data/.*)?')


def notebook_pages(paths, scenarios=(), marks=None):
    """A page for each of these notebooks; then the front page, and the contents of the site.

    Those list the names in `scenarios` too. `marks` says what is wrong with a page, by its name.
    """
    copy_mathjax(MATHJAX)
    notebooks = [read_notebook(path) for path in paths]
    for path, notebook in zip(paths, notebooks, strict=True):
        write(notebook.executed, path.read_bytes())
        record = _record(path) | _provenance(False) | {"products": notebook.products}
        write(notebook.record, json.dumps(record))
    for notebook in notebooks:
        notebook_page(notebook, notebooks)
    marked = {str(REPORTS / f"{name}.html"): mark for name, mark in (marks or {}).items()}
    front_page(notebooks, scenarios, [], marked)


def scenario_page(path):
    """The page of a scenario file, with all its points and schemes, but few draws."""
    study = replace(read_study(path), draws=SCENARIO_DRAWS, rtol=None)
    points = run_points(study, range(len(study.sweep.points)), quick=True)
    part = Path(f"{path.stem}.json")
    write(part, json.dumps({"provenance": _provenance(True), "points": points, "warnings": []}))
    scenario_report(path.stem, study, [part])


def _provenance(quick):
    """Without the notice of an edited package, which would move the text down."""
    return provenance(quick) | {"edited": []}


def _record(path):
    """What the front page takes from a notebook, as far as its stored outputs show it."""
    page = Page({"seed": 0, "quick": False, "output_dir": None})
    cells = nbformat.read(path, 4).cells
    for output in (output for cell in cells for output in cell.get("outputs", [])):
        data = output.get("data", {})
        markup, caption = data.get("text/html", ""), _caption(output)
        if 'class="table1"' in markup:
            page.record["exhibit"] = markup
        if claim := CLAIM.search(markup):
            where, text, verdict, evidence = map(html.unescape, claim.groups())
            page.claim(where.replace("Section ", ""), text)(lambda found=(verdict, evidence): found)
        if headline := HEADLINE.fullmatch(data.get("text/markdown", "")):
            topic, text = headline.group(1, 2) if headline[2] else ("", headline[1])
            topic = topic.removesuffix(".")
            page.record["headlines"][topic] = text.strip()
            page.record["headline_data"][topic] = "numbers"  # for the room that its link takes
        if figure := re.match(r"Fig\. (\d+)\.", caption):
            write(REPORTS / f"figures/fig{figure[1]}.png", base64.b64decode(data["image/png"]))
            page.record["figures"][f"fig{figure[1]}"] = caption
            page.record["figure_data"][f"fig{figure[1]}"] = "numbers"
    return page.record


def _caption(output):
    return output.get("metadata", {}).get("image/png", {}).get("alt", "")
