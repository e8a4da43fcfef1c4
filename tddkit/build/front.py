"""Keep the front page true: it takes results only from pages that are up to date."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from tddkit.build import receipts, refusals
from tddkit.build.provenance import study_commit
from tddkit.build.receipts import Receipt
from tddkit.files import FRONT_PAGE, MATHJAX, scenario_page
from tddkit.project import Notebook, is_replication

WAITING = "not built yet"
NOT_BUILT = "not built"
UNFINISHED = "did not finish"
OUT_OF_DATE = "out of date"
REFUSED = "refused"


@dataclass(frozen=True)
class FrontPage:
    """What it lists: the notebooks, the scenarios' names, and the reason for each refused file.

    `refusals` are those known before any job runs. `reasons` adds those that the jobs gave.
    """

    notebooks: Sequence[Notebook]
    scenarios: Sequence[str]
    refusals: Sequence[str]

    def stale_scenarios(self) -> set[str]:
        """The scenario pages whose file, data or code has changed. Either kind of build counts."""
        stale = set()
        for page in map(scenario_page, self.scenarios):
            receipt = Receipt(page)
            if not (receipt.holds(receipts.layout([])) and receipts.parts_hold(receipt.sources)):
                stale.add(str(page))
        return stale

    def marks(self, stale: Collection[str], waiting: Collection[str] = ()) -> dict[str, str]:
        """What is wrong with each page, by its path. `waiting` are those that a build will make."""
        begun = {notebook.page for notebook in self.notebooks if notebook.staging.exists()}
        refused = {scenario_page(name) for name in self.scenarios if refusals.standing(name)}
        marks = {}
        for page in [*(n.page for n in self.notebooks), *map(scenario_page, self.scenarios)]:
            if str(page) in waiting:
                marks[str(page)] = WAITING
            elif page in refused and not page.exists():
                marks[str(page)] = REFUSED
            elif not page.exists():
                marks[str(page)] = UNFINISHED if page in begun else NOT_BUILT
            elif str(page) in stale:
                marks[str(page)] = OUT_OF_DATE
        return marks

    def reasons(self, marks: Mapping[str, str]) -> list[str]:
        """Why each refused file was refused."""
        names = [name for name in self.scenarios if marks.get(str(scenario_page(name))) == REFUSED]
        return [*self.refusals, *map(refusals.standing, names)]

    def is_current(self, marks: Mapping[str, str]) -> bool:
        """Whether the page on disk is the one that `write` would give."""
        return Receipt(FRONT_PAGE).holds(self._settings(marks))

    def write(self, marks: Mapping[str, str]) -> None:
        """Replace the page in one step."""
        from tddkit.pages.front_page import front_page
        from tddkit.pages.render import copy_mathjax

        read = receipts.digests(n.record for n in self.notebooks if str(n.page) not in marks)
        if not MATHJAX.exists():
            copy_mathjax(MATHJAX)
        under_way = WAITING in marks.values()
        reasons = self.reasons(marks)
        left_out = {(n.in_core, marks[str(n.page)]) for n in self.notebooks if str(n.page) in marks}
        # As `snakemake core` leaves it: nothing that was asked for is missing.
        paper_alone = (
            bool(left_out)
            and left_out <= {(False, NOT_BUILT), (False, OUT_OF_DATE)}
            and is_replication(self.notebooks)
            and not (reasons or under_way)
        )
        made = front_page(
            self.notebooks, self.scenarios, reasons, marks, under_way, paper_alone, study_commit()
        )
        Receipt(FRONT_PAGE).sign(self._settings(marks), read, made)

    def _settings(self, marks: Mapping[str, str]) -> list[object]:
        shown = self.scenarios, self.reasons(marks), marks, study_commit()
        return receipts.layout(self.notebooks, *shown)


def withdraw_results(notebook: Notebook) -> None:
    """Remove a front page that still gives the results of a notebook that is about to run.

    A build has replaced it by now, unless it has no `onstart`, as with version 0.1's Snakefile.
    """
    receipt = Receipt(FRONT_PAGE)
    if not receipt.signed or str(notebook.record) in receipt.sources:
        FRONT_PAGE.unlink(missing_ok=True)
