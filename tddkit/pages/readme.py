"""From a full build, refresh what is read in git: the article, and the README's results."""

import re
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from tddkit.files import REPORTS, read_json, write
from tddkit.notebook.claims import NOT_JUDGED
from tddkit.pages.article import article
from tddkit.pages.order import leading_first
from tddkit.project import Notebook, is_replication

BLOCK = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.DOTALL)


def refresh_readme(notebooks: Sequence[Notebook]) -> None:
    """Write reports/README.md, and the marked block of README.md if there is such a block."""
    by_name = {notebook.name: read_json(notebook.record) for notebook in notebooks}
    records = [by_name[notebook.name] for notebook in leading_first(notebooks, by_name)]
    claims = [claim for record in records for claim in record.get("claims", {}).values()]
    if any(r["quick"] for r in records) or any(c["verdict"] == NOT_JUDGED for c in claims):
        raise ValueError(
            "the README and the snapshot take only a full build at the paper's parameters"
        )
    if is_replication(notebooks):
        write(REPORTS / "README.md", article(notebooks, by_name, in_git=True))
    readme = Path("README.md")
    text = readme.read_text(encoding="utf-8") if readme.exists() else ""
    if not BLOCK.search(text):
        lacking = "no block from <!-- results --> to <!-- end of results -->"
        print(f"README.md is left alone, since there is {lacking}.", file=sys.stderr)
        return
    lines = [
        textwrap.fill(
            f"**{topic}.** {text}" if topic else text,
            100,
            initial_indent="- ",
            subsequent_indent="  ",
            break_on_hyphens=False,
        )
        + "\n"
        for record in records
        for topic, text in record.get("headlines", {}).items()
        if topic not in record.get("not_in_readme", [])
    ]
    if "docs/fig9.png" in text:  # where the README of version 0.5 has it
        write(Path("docs/fig9.png"), (REPORTS / "figures" / "fig9.png").read_bytes())
    write(readme, BLOCK.sub(lambda _: "".join(lines), text))
