"""When a build ends, run again each job whose input changed meanwhile, until none has."""

import os
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Sequence

from tddkit.build import receipts
from tddkit.build.receipts import Receipt
from tddkit.project import Notebook

AGAIN = "TDDLIB_AGAIN"  # in the environment of such a further build
SPARE_ROUNDS = 2  # for a job, beyond one for each notebook whose files it rests on


def settle(stale: Callable[[], list[str]], notebooks: Sequence[Notebook], folder: str) -> None:
    """Build again from `folder` while any output is `stale`; or ValueError, if that has no end."""
    reruns: Counter[str] = Counter()
    names = {str(notebook.record): notebook.name for notebook in notebooks}
    while True:
        receipts.forget()
        if not (outputs := stale()):
            return
        reruns.update(outputs)
        makers = _makers(notebooks)
        for output in outputs:
            chains = _chains(names.get(output, ""), makers)
            if reruns[output] > SPARE_ROUNDS + len(chains):
                raise ValueError(_unsettled(output, chains.get(names.get(output, ""))))
        print(f"Inputs changed meanwhile, so {len(outputs)} job(s) run again.", file=sys.stderr)
        command = [sys.executable, "-m", "snakemake", "--nolock", *sys.argv[1:]]
        if subprocess.call(command, cwd=folder, env=os.environ | {AGAIN: "1"}):
            raise ValueError("a job failed when it was run again")


def _makers(notebooks: Sequence[Notebook]) -> dict[str, set[str]]:
    """For each notebook, those whose files it read."""
    maker: dict[str, str] = {}
    for notebook in notebooks:
        receipt = Receipt(notebook.record)
        made = [*map(str, [*notebook.outputs, notebook.page]), *receipt.outputs, *receipt.written]
        maker |= dict.fromkeys(map(os.path.realpath, made), notebook.name)
    found = {}
    for notebook in notebooks:
        read = map(os.path.realpath, Receipt(notebook.record).sources)
        own = receipts.written_by([notebook])
        found[notebook.name] = {maker[path] for path in read if path in maker and path not in own}
    return found


def _chains(name: str, makers: dict[str, set[str]]) -> dict[str, list[str]]:
    """For each notebook that this one rests on, the shortest chain of readers that leads to it."""
    chains: dict[str, list[str]] = {}
    pending = [[name]]
    for chain in pending:
        for maker in sorted(makers.get(chain[-1], set()) - set(chains)):
            chains[maker] = [*chain, maker]
            pending.append(chains[maker])
    return chains


def _unsettled(output: str, circle: list[str] | None) -> str:
    if circle:
        return f"notebooks read each other's files in a circle: {' reads '.join(circle)}"
    changed = ", ".join(Receipt(output).changed()[:5]) or "the package or its settings"
    return f"{output} is still stale, since what it reads keeps changing: {changed}"
