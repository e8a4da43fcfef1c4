"""What a comparison found, and how it reads."""

from dataclasses import dataclass, field
from typing import NamedTuple

from scipy.special import stdtr

FALSE_ALARMS = 0.001  # the chance that sampling alone moves any number of a whole comparison


class Estimate(NamedTuple):
    """A number with an error bar, in both builds."""

    text: str
    errors: float  # the size of its change, in standard errors of that change
    freedom: float  # the degrees of freedom of that standard error


@dataclass
class Findings:
    """Each list holds lines of text, unless it says otherwise.

    Attributes:
        estimates: every number that was judged by its error bar.
        exact: changes that no sampling error can explain, each with its relative size.
        differing: changes beyond rounding between runs with the same draws.
        missing: pages of the paper that one build lacks, so that no answer can be given.
        left_out: the other pages that one build lacks, by the reason.
        skipped: all else that was not compared, with the reason.
        numbers, claims: how many of each were compared.
        same_draws: whether all that was compared had the same seed and sample sizes.
    """

    estimates: list[Estimate] = field(default_factory=list)
    exact: list[tuple[float, str]] = field(default_factory=list)
    differing: list[str] = field(default_factory=list)
    verdicts: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    numbers: int = 0
    claims: int = 0
    same_draws: bool = True
    quick: bool = False

    def moved(self) -> list[str]:
        """The estimates beyond their errors, largest first: Welch's t-test, with Bonferroni."""
        level = FALSE_ALARMS / max(len(self.estimates), 1)
        ranked = sorted(self.estimates, key=lambda estimate: -estimate.errors)
        return [e.text for e in ranked if 2 * stdtr(e.freedom, -e.errors) < level]

    def changes(self) -> dict[str, list[str]]:
        """All that counts as a change, under headings."""
        exact = [text for _, text in sorted(self.exact, reverse=True)]
        sections = {
            "Numbers that moved beyond their errors": self.moved(),
            "Values that changed, where chance cannot be the cause": exact,
            "Verdicts that changed": self.verdicts,
            "Rows, columns, tables and pages that came or went": self.rows,
        }
        return {title: lines for title, lines in sections.items() if lines}

    def status(self) -> int:
        """The command's exit status."""
        return 2 if self.missing else 1 if self.changes() else 0

    def report(self, success: str) -> str:
        """The lists, and last the answer in one line, which opens with `success` if all is well."""
        sections = self.changes() | {"Not compared": self.skipped, "Missing": self.missing}
        lines = [
            f"{title}:\n" + "".join(f"  {line}\n" for line in own)
            for title, own in sections.items()
            if own
        ]
        return "\n".join([*lines, self._answer(success)])

    def _answer(self, success: str) -> str:
        compared = f"{self.numbers:,} numbers and {self.claims:,} verdicts"
        if self.missing:
            parts = ["Incomplete: pages of the paper are missing. Run `snakemake core`."]
        elif changes := sum(map(len, self.changes().values())):
            parts = [f"Changed: {changes:,} listed above, among {compared}."]
        elif self.same_draws and not self.differing:
            parts = [f"{success}: {compared} are the same, to rounding."]
        else:
            parts = [f"{success}: {compared} agree, within sampling error."]
        if self.differing:
            count = f"{len(self.differing):,}"
            parts.append(f"On the same draws, numbers that differ beyond rounding: {count}.")
        if self.quick:
            parts.append("A quick build is only a rough check.")
        parts += [
            f"Not compared ({why}): pages {', '.join(n)}." for why, n in self.left_out.items()
        ]
        if self.skipped:
            parts.append("What else was not compared is listed above.")
        return " ".join(parts)
