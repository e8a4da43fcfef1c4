"""Why a job refused its scenario, kept for the front page.

Some faults show only in a job, which reads the file's channel data and lays out its network.
"""

from pathlib import Path

from tddkit.build import receipts
from tddkit.build.receipts import Receipt
from tddkit.files import write

ENDING = ".refused"  # of the file that stands in for a part's record


def withdraw(part: Path) -> None:
    """Forget the reason that this part's last job gave."""
    part.with_suffix(ENDING).unlink(missing_ok=True)


def keep(part: Path, reason: str, sources: dict[str, str]) -> None:
    """Keep a job's reason, with the digests of what it had read."""
    write(path := part.with_suffix(ENDING), reason)
    Receipt(path).sign(receipts.code(), sources, [path])


def standing(title: str) -> str:
    """The reason, if the file, its data and the code are as the job met them; or else ""."""
    for path in sorted(receipts.parts_folder(title).glob(f"*{ENDING}")):
        if Receipt(path).holds(receipts.code()):
            return path.read_text(encoding="utf-8")
    return ""
