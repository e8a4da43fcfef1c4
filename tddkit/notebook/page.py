"""A notebook's link to its report: figures, data, sample sizes and claims."""

import gc
import html
import io
import json
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast
from urllib.parse import quote

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import HTML, Image, Markdown, display

from tddkit.files import RECORD, STAGING, csv_text, files_under, slug, write
from tddkit.notebook import equations, parameters
from tddkit.notebook.claims import NOT_JUDGED, UNDECIDED, place_in_words, unsteady
from tddkit.notebook.latex import Latex, latex_table
from tddkit.notebook.listed import swept_numbers, thinned
from tddkit.notebook.solutions import folded_output
from tddkit.notebook.theme import use_theme
from tddkit.store import kept
from tddlib.engine.cases import Case
from tddlib.engine.sampling import Precision
from tddlib.engine.sweeps import Sweep
from tddlib.plumbing import checks
from tddlib.registry import base_of
from tddlib.result import Result

QUICK_DIVISOR = 20
QUICK_MARK = "QUICK BUILD: small samples"
MOST_WORKERS = 4  # outside the build, which says how many
DPI = 150
TRIAL = 1_000_003  # added to the seed

Check = Callable[[], tuple[str, str]]
Method = TypeVar("Method", bound=Callable[..., object])


def _taking_cases(method: Method) -> Method:
    """Explain a call that was meant for `tddlib.evaluate`, before Python finds fault with it."""

    @wraps(method)
    def explained(page: "Page", cases: object = None, *others: object, **named: object) -> object:
        pairs = cases.values() if isinstance(cases, Mapping) else [None]
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise ValueError(
                "page.evaluate takes many cases, by keys of your choice: "
                'page.evaluate({"mine": (scenario, scheme)}, draws)["mine"]. For one, with no '
                "store, call tddlib.evaluate(scenario, scheme)"
            )
        return method(page, cases, *others, **named)

    return cast(Method, explained)


def _show(kind: type[HTML] | type[Markdown], text: str) -> None:
    """Display text. Given to the constructor, it would be tried as a file's name or a URL."""
    if not isinstance(text, str):
        raise TypeError(f"a page shows text, not {type(text).__name__}")
    shown = kind()
    shown.data = text
    display(shown)


class Page:
    """Create one just after the parameters cell.

    Args:
        namespace: the notebook's `globals()`. It must hold `seed`, `quick` and `output_dir`;
            files are written only if `output_dir` is set.
        paper: the parameter values of the reference run, at which claims are judged. Those with
            the names of a scenario's fields are checked, and a count such as 8.0 becomes 8.

    Attributes:
        workers: the processes that this notebook may use. A notebook that mentions
            `page.workers` is given several threads by the build.
        tables: what `data` was given, by name, as it is saved.

    `evaluate`, `sweep` and `each` keep their results in the project's store. The built-in schemes
    run as they are on disk: to try a patch in a kernel, call `tddlib.evaluate` or `tddlib.sweep`.
    """

    def __init__(self, namespace: dict[str, Any], **paper: Any) -> None:
        parameters.check_injected(namespace.get("In", []))
        if missing := [name for name in ("seed", "quick", "output_dir") if name not in namespace]:
            raise ValueError(
                f"{', '.join(missing)} is not set: Page needs an earlier cell, with the "
                "'parameters' tag, that sets seed = 0, quick = False and output_dir = None"
            )
        self.quick = namespace["quick"]
        self.seed: Any = checks.single(namespace["seed"])
        if isinstance(self.seed, int | float | str):
            self.seed = checks.whole("seed", self.seed, 0, math.inf)
        if isinstance(namespace["seed"], float):
            namespace["seed"] = self.seed
        for name, reference in paper.items():
            namespace[name] = parameters.checked(name, namespace[name], reference)
        usual = min(os.cpu_count() or 1, MOST_WORKERS)
        self.workers = int(os.environ.get("TDDLIB_WORKERS") or usual)
        if not isinstance(self.quick, bool):
            raise ValueError(f"quick = {self.quick!r}: must be True or False")
        self.folder = Path(namespace["output_dir"]).resolve() if namespace["output_dir"] else None
        self.changed = [k for k, value in paper.items() if not np.array_equal(namespace[k], value)]
        self.record: dict[str, Any] = {
            "seed": self.seed,
            "samples": {},
            "figures": {},
            "claims": {},
            "headlines": {},
            "headline_data": {},
            "figure_data": {},
            "data": [],
        }
        self.tables: dict[str, pd.DataFrame] = {}
        use_theme()
        if STAGING in os.environ:  # what exists now is mostly libraries: stop sweeping them
            gc.freeze()
        self._save()
        if self.quick:
            self.say(f"**{QUICK_MARK}.** Numbers and verdicts here are rough.")
        if self.changed:
            self.say(
                parameters.changes({name: (namespace[name], paper[name]) for name in self.changed})
            )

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

    def swept(self, name: str, values: object, quick: int | None = None) -> list[float]:
        """One number or several, checked, as a rising list with no repeats.

        A quick build keeps at most `quick` of them, with the first and the last.
        """
        found = swept_numbers(name, values, -math.inf, math.inf)
        return thinned(found, quick) if quick and self.quick else found

    @_taking_cases
    def evaluate(
        self,
        cases: Mapping[Any, tuple[Any, Any]],
        draws: int,
        workers: int = 1,
        trial: bool = False,
        max_hours: float | None = None,
    ) -> dict[Any, Result]:
        """`evaluate` each (scenario, scheme) at the notebook's seed; the keys stay.

        With `trial` the draws are other ones, for choosing what to evaluate.
        """
        listed = [
            Case(*case, self.seed + TRIAL if trial else self.seed, draws) for case in cases.values()
        ]
        return dict(zip(cases, kept.results(listed, workers, max_hours), strict=True))

    def sweep(
        self,
        scenario: Any,
        schemes: Any,
        *,
        draws: int | None = None,
        rtol: float | None = None,
        reverse_below_forward_db: float | None = None,
        workers: int = 1,
        max_hours: float | None = None,
        precision: float | None = None,
        **axes: Any,
    ) -> pd.DataFrame:
        """`tddlib.sweep` at the notebook's seed, with each `Result` in a column `result`.

        With neither `draws` nor `rtol`, `precision` gives each row as few draws as keep its
        standard error within that share of its rate. A quick build loosens it.
        """
        plan = Sweep(base_of(scenario), schemes, axes, reverse_below_forward_db)
        cases = plan.cases(self.seed, draws, rtol)
        if precision is not None:
            asked = Precision(precision, QUICK_DIVISOR if self.quick else 1)
            cases = [case._replace(precision=asked) for case in cases]
        results = kept.results(cases, workers, max_hours)
        return plan.table(results).assign(result=results)

    def best(
        self,
        cases: Mapping[Any, tuple[Any, Sequence[Any]]],
        draws: int,
        workers: int = 1,
        max_hours: float | None = None,
    ) -> dict[Any, Result]:
        """For each (scenario, schemes), the one that leads on trial draws, on fresh ones."""
        runs = {
            (key, n): (s, one) for key, (s, all_) in cases.items() for n, one in enumerate(all_)
        }
        tried = self.evaluate(runs, max(draws // 4, checks.MIN_DRAWS), workers, True, max_hours)
        chosen = {}
        for key, (_, schemes) in cases.items():
            rates = [tried[key, n].net_rate for n in range(len(schemes))]
            chosen[key] = runs[key, int(np.argmax(rates))]
        return self.evaluate(chosen, draws, workers, max_hours=max_hours)

    def each(
        self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], workers: int = 1
    ) -> list[Any]:
        """`function(*task)` for each task. `tddlib`'s own are kept; yours run here, in order."""
        return kept.each(function, tasks, workers)

    def reads(self, *paths: str | Path) -> None:
        """Declare files or folders that a C library or another program reads for this notebook."""
        for path in map(Path, paths):
            if not path.exists():
                raise ValueError(f"page.reads: {path} does not exist")
            for file in files_under(path):  # the build notes whatever Python opens
                os.close(os.open(file, os.O_RDONLY))

    def say(self, text: str) -> None:
        """Show computed prose, in Markdown."""
        _show(Markdown, text)

    def equation(self, tag: str) -> None:
        """Show, folded, the functions that compute the equation with this tag."""
        self.say(equations.folded(tag))

    def solution(self, label: str) -> AbstractContextManager[None]:
        """`with page.solution("Exercise 1"):` puts all that is printed in a shut, labelled fold."""
        return folded_output(label)

    def headline(
        self, text: str, topic: str = "", readme: bool = True, lead: bool = False, data: str = ""
    ) -> None:
        """Show a result, and put it on the front page, under a `topic`.

        `readme=False` keeps it out of the README: it needs its notebook beside it. `lead=True` puts
        this page's results first among the paper's, or among our extensions if it is one of those.
        `data` names the table, saved by `page.data`, that holds its numbers.
        """
        if lead:
            self.record["lead"] = True
        if not readme:
            self.record.setdefault("not_in_readme", []).append(topic)
        self.record["headlines"][topic] = text
        link = self._link("headline_data", topic, data)
        self._save()
        anchor = f'<a id="finding-{slug(topic)}"></a>'
        self.say(anchor + (f"**{topic}.** {text}" if topic else f"**{text}**") + link)

    def exhibit(self, markup: str) -> None:
        """Show HTML, here and on the front page."""
        self.record["exhibit"] = markup
        self._save()
        _show(HTML, markup)

    def table(
        self, frame: pd.DataFrame, form: str = ".2f", index: bool | None = None, folded: str = ""
    ) -> None:
        """Show a table, with floats in the given format. `folded` hides it under that title.

        The index is shown if it has a name or holds more than whole numbers, unless a column
        repeats it. `index` overrides that.
        """
        if index is None:
            labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
            repeated = any(frame.index.equals(pd.Index(column)) for _, column in frame.items())
            index = labelled and not repeated
        text = frame.to_html(index=index, border=0, float_format=lambda value: format(value, form))
        text = " ".join(text.split())
        if folded:
            text = f"<details><summary>{html.escape(folded)}</summary>{text}</details>"
        _show(HTML, text)

    def figure(self, name: str, caption: str, data: str = "") -> None:
        """Show the current figure, whatever the backend, and save it as PDF and PNG.

        The caption links to its numbers: the table that `page.data` saves as `data`, or else the
        one that it has saved under the figure's own name.
        """
        if not plt.get_fignums():
            raise ValueError(
                f"figure {name!r} is empty: call page.figure in the cell that draws it, "
                "and before any plt.show()"
            )
        figure, image = plt.gcf(), io.BytesIO()
        if self.quick:
            figure.text(0.5, 0.5, QUICK_MARK, ha="center", size=20, color="red", alpha=0.3)
        figure.savefig(image, format="png", dpi=DPI if self.folder and not self.quick else 100)
        if self.folder:
            self._path("figures", name, "png").write_bytes(image.getvalue())
            figure.set_layout_engine("none")  # it is laid out already
            # Embedding a TrueType font, as publishers ask, takes longer than the drawing.
            with plt.rc_context({"pdf.fonttype": 3} if self.quick else {}):
                figure.savefig(self._path("figures", name, "pdf"), metadata={"CreationDate": None})
        plt.close(figure)
        number = f"Fig. {name[3:]}. " if name[:3] == "fig" and name[3:].isdigit() else ""
        size = {"width": round(100 * figure.get_figwidth()), "alt": number + caption}
        display(Image(image.getvalue()), metadata={"image/png": size})
        link = self._link(
            "figure_data", name, data or (name if name in self.record["data"] else "")
        )
        opening = f'<p class="caption" data-figure="{slug(name)}">'
        _show(HTML, f"{opening}{number}{html.escape(caption)}{link}</p>")
        self.record["figures"][name] = number + caption
        self._save()

    def data(self, name: str, frame: pd.DataFrame, power: str | None = None) -> None:
        """Save a table as CSV, marked with the kind of build. Row labels become its last columns.

        `power` names the power convention of a table that has no such column: "block" is the
        paper's, and "none" is for numbers that involve no precoder.
        """
        if power is not None and "power" in frame:
            raise ValueError(f"table {name!r} has a column 'power', so it takes no power=")
        if name not in self.record["data"]:
            self.record["data"].append(name)
        self._save()
        objects = [
            n for n, column in frame.items() if any(isinstance(x, Result) for x in column[:1])
        ]
        marked = frame.drop(columns=objects).assign(build="quick" if self.quick else "full")
        if power is not None:
            marked["power"] = power
        self.tables[name] = marked
        if self.folder:
            write(self._path("data", name, "csv"), csv_text(marked))

    def latex(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str | Latex,
        form: str = ".2f",
        wide: bool = False,
    ) -> None:
        """Save a table as LaTeX that fits one column, or with `wide` spans two.

        Floats take the format `form`. Text is escaped, unless it is marked as `Latex`.
        """
        text = latex_table(name, frame, caption, form, wide, f"{QUICK_MARK}." if self.quick else "")
        if self.folder:
            write(self._path("tables", name, "tex"), text)
            self.say(f'<a href="../tables/{quote(name)}.tex">This table as LaTeX</a>')

    def claim(self, where: str, text: str) -> Callable[[Check], None]:
        """Decorate a function that returns a verdict and its evidence.

        It is called only at the paper's parameters.
        """

        def show(check: Check) -> None:
            skipped = f"These parameters differ from the reference run: {', '.join(self.changed)}."
            verdict, evidence = check() if self.at_paper else (NOT_JUDGED, skipped)
            found = verdict
            if self.at_paper and (others := unsteady().get(text)):
                verdict, evidence = UNDECIDED, f"{evidence} Four seeds gave: {others}."
            claims = self.record["claims"]
            anchor = claims.get(text, {}).get("anchor", f"claim-{len(claims) + 1}")
            claims[text] = {
                "where": where,
                "verdict": verdict,
                "on_this_seed": found,
                "evidence": evidence,
                "anchor": anchor,
            }
            self._save()
            _show(
                HTML,
                f'<blockquote class="claim" id="{anchor}">'
                f"<p><b>{html.escape(place_in_words(where))}.</b> {html.escape(text)}</p>"
                f'<p>Verdict: <b class="verdict {verdict.replace(" ", "-")}">{verdict}</b><br>'
                f"{html.escape(evidence)}</p></blockquote>",
            )

        return show

    def _link(self, kind: str, owner: str, data: str) -> str:
        """Note which table holds something's numbers, and link to it if files are written."""
        if not data:
            return ""
        self.record[kind][owner] = data
        return f' <a href="../data/{quote(data)}.csv">Numbers (CSV)</a>' if self.folder else ""

    def _path(self, kind: str, name: str, ending: str) -> Path:
        assert self.folder
        if re.search(r"[/\\]|^\.", name):
            raise ValueError(f"{name!r} must be a plain name: it is saved in reports/{kind}")
        (self.folder / kind).mkdir(parents=True, exist_ok=True)
        return self.folder / kind / f"{name}.{ending}"

    def _save(self) -> None:
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
            # The build keeps all that is in output_dir as the notebook's, so ours goes beside it.
            in_build = str(self.folder.parent) == os.environ.get(STAGING)
            folder = self.folder.parent if in_build else self.folder
            (folder / RECORD).write_text(json.dumps(self.record), encoding="utf-8")
