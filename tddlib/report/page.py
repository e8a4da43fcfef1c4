"""A notebook's link to its report: figures, data, sample sizes and claims."""

import ast
import html
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import HTML, Markdown, display

from tddlib import checks
from tddlib.plotting import use_theme
from tddlib.report.claims import NOT_JUDGED

QUICK_DIVISOR = 20
QUICK_MARK = "QUICK BUILD: small samples"
RECORD = "record.json"

Check = Callable[[], tuple[str, str]]


class Page:
    """Create one just after the parameters cell.

    Args:
        namespace: the notebook's `globals()`. It must hold `seed`, `quick` and `output_dir`;
            files are written only if `output_dir` is set.
        paper: the parameter values at which claims are judged.
    """

    def __init__(self, namespace: Mapping[str, Any], **paper: Any) -> None:
        _check_injected(namespace.get("In", []))
        self.quick = namespace["quick"]
        if not isinstance(self.quick, bool):
            raise ValueError(f"quick = {self.quick!r}: must be True or False")
        self.folder = Path(namespace["output_dir"]) if namespace["output_dir"] else None
        self.changed = [k for k, value in paper.items() if not np.array_equal(namespace[k], value)]
        self.record: dict[str, Any] = {
            "seed": namespace["seed"],
            "samples": {},
            "figures": {},
            "claims": {},
            "headline": "",
        }
        use_theme()
        self._save()
        if self.quick:
            self.say(f"**{QUICK_MARK}.** Numbers and verdicts here are rough.")
        if self.changed:
            self.say(f"**Changed from the reference run:** `{'`, `'.join(self.changed)}`.")

    @property
    def at_paper(self) -> bool:
        """Whether the parameters are those at which the paper can be judged."""
        return not self.changed

    def samples(self, what: str, count: int, least: int = 50) -> int:
        """Record a sample size and return it; a quick build cuts it, though not below `least`."""
        count = checks.whole(what, count, 1, checks.MAX_DRAWS)
        if self.quick:
            count = min(count, max(count // QUICK_DIVISOR, least))
        self.record["samples"][what] = count
        self._save()
        return count

    def say(self, text: str) -> None:
        """Show computed prose, in Markdown."""
        display(Markdown(text))

    def headline(self, text: str) -> None:
        """Show a result, and put it at the top of the front page."""
        self.record["headline"] = text
        self._save()
        self.say(f"**{text}**")

    def table(self, frame: pd.DataFrame, form: str = ".2f", index: bool = False) -> None:
        """Show a table, with floats in the given format."""
        text = frame.to_html(index=index, border=0, float_format=lambda value: format(value, form))
        display(HTML(" ".join(text.split())))

    def figure(self, name: str, caption: str) -> None:
        """Show the current figure, and save it as PDF and PNG. `name` must be a literal."""
        figure = plt.gcf()
        if self.quick:
            figure.text(0.5, 0.5, QUICK_MARK, ha="center", size=20, color="red", alpha=0.3)
        if self.folder:
            figure.savefig(self._path("figures", f"{name}.pdf"), metadata={"CreationDate": None})
            figure.savefig(self._path("figures", f"{name}.png"), dpi=150)
        plt.show()
        number = f"Fig. {name[3:]}. " if name[:3] == "fig" and name[3:].isdigit() else ""
        display(HTML(f'<p class="caption">{number}{html.escape(caption)}</p>'))
        self.record["figures"][name] = number + caption
        self._save()

    def data(self, name: str, frame: pd.DataFrame) -> None:
        """Save a table as CSV, marked with the kind of build. `name` must be a literal."""
        if self.folder:
            marked = frame.assign(build="quick" if self.quick else "full")
            marked.to_csv(self._path("data", f"{name}.csv"), index=False)

    def claim(self, where: str, text: str) -> Callable[[Check], None]:
        """Decorate a function that returns a verdict and its evidence.

        It is called only at the paper's parameters.
        """

        def show(check: Check) -> None:
            skipped = f"These parameters differ from the reference run: {', '.join(self.changed)}."
            verdict, evidence = check() if self.at_paper else (NOT_JUDGED, skipped)
            claims = self.record["claims"]
            anchor = claims.get(text, {}).get("anchor", f"claim-{len(claims) + 1}")
            claims[text] = {
                "where": where,
                "verdict": verdict,
                "evidence": evidence,
                "anchor": anchor,
            }
            self._save()
            display(
                HTML(
                    f'<blockquote class="claim" id="{anchor}">'
                    f"<p><b>{html.escape(where)}.</b> {html.escape(text)}</p>"
                    f'<p><b class="verdict {verdict.replace(" ", "-")}">{verdict}</b> '
                    f"{html.escape(evidence)}</p></blockquote>"
                )
            )

        return show

    def _path(self, *parts: str) -> Path:
        assert self.folder
        path = self.folder.joinpath(*parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _save(self) -> None:
        if self.folder:
            self._path(RECORD).write_text(json.dumps(self.record), encoding="utf-8")


def _check_injected(cells: list[str]) -> None:
    """Papermill only warns of a parameter that the notebook does not have. Refuse it."""
    for before, cell in zip(cells, cells[1:], strict=False):
        if cell.startswith("# Parameters\n"):
            known = _assigned(before)
            for name in _assigned(cell):
                if name not in known:
                    raise ValueError(f"unknown parameter {name!r}: {checks.suggest(name, known)}")


def _assigned(source: str) -> list[str]:
    nodes = ast.walk(ast.parse(source))
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
