"""Whole builds and reruns, some of them against the last release, which comes from git."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from timing import timed

from tddkit.notebook.claims import UNSTEADY

ROOT = Path(__file__).parents[1]
FIRST, RELEASE = "b0df511", "bd5efed"
TABLE = "13_table1_fig9"
PAPER_PAGES = 14


@contextmanager
def checkout(commit="HEAD"):
    """Yield a folder with that commit's files, and a timer for `python ARGUMENTS` run on them."""
    with tempfile.TemporaryDirectory() as name:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=name, check=True)
        options = {"cwd": name, "env": os.environ | {"PYTHONPATH": name}, "text": True}

        def python(*arguments):
            command = [sys.executable, *arguments]
            done, seconds = timed(subprocess.run, command, capture_output=True, **options)
            if done.returncode:
                print(f"{commit}: FAILED\n{(done.stdout + done.stderr)[-6000:]}")
            return done, seconds

        yield Path(name), python


def best():
    """ "best" on M = 64, eight unequal users and T = 200, against version 0.1."""
    code = (
        "from tddlib import *; import numpy as np; snr = 3 * np.arange(8)\n"
        "s = Scenario(antennas=64, coherence=200, forward_snr_db=snr, reverse_snr_db=snr - 10)\n"
        "r = evaluate(s, 'best'); print(f'{r.scheme} {r.net_rate:.3f} ± {r.stderr:.3f}', end='')"
    )
    seconds = []
    for commit in (FIRST, "HEAD"):
        with checkout(commit) as (_, python):
            done, taken = python("-c", code)
        seconds.append(taken)
        print(f"{commit}: {done.stdout} in {taken:.1f} s, ratio {seconds[0] / taken:.1f}")


def rerun():
    """The Table I notebook after an edit to its prose."""
    in_jupyter = ["-m", "jupyter", "nbconvert", "--to", "notebook", "--execute", "--inplace"]
    ways = {
        "build": ["-m", "snakemake", f"reports/{TABLE}.html"],
        "kernel": [*in_jupyter, f"notebooks/{TABLE}.ipynb"],
    }
    for way, command in ways.items():
        with checkout() as (folder, python):
            first, path = python(*command)[1], folder / f"notebooks/{TABLE}.ipynb"
            text = json.dumps(json.loads(path.read_text()))
            assert "Do they come" in text
            path.write_text(text.replace("Do they come", "Do these come", 1))
            again = python(*command)[1]
            print(f"{way}: {again:.1f} s of {first:.0f} s, {again / first:.1%}")


def build():
    """A first `snakemake all`: when the paper's pages are written, and when it ends."""
    wholes = []
    for commit in (RELEASE, "HEAD"):
        with checkout(commit) as (folder, python):
            start = time.time()
            wholes.append(python("-m", "snakemake", "all")[1])
            pages = sorted(folder.glob("reports/[0-9][0-9]_*.html"))[:PAPER_PAGES]
            paper = max(page.stat().st_mtime for page in pages) - start
        print(
            f"{commit}: the paper after {paper:.0f} s, and all after {wholes[-1]:.0f} s; over "
            f"the release’s whole build, {paper / wholes[0]:.2f} and {wholes[-1] / wholes[0]:.2f}",
            flush=True,
        )


def verdicts(folder):
    records = [
        json.loads(path.read_text()) for path in sorted(folder.glob("reports/records/*.json"))
    ]
    return {
        text: c["on_this_seed"]
        for record in records
        for text, c in record.get("claims", {}).items()
    }


def seeds():
    """The ledger on three other seeds. Claims whose verdict changes go into undecided.csv."""
    subprocess.run([sys.executable, "-m", "snakemake", "paper", "--quiet"], cwd=ROOT, check=True)
    ledgers = [verdicts(ROOT)]
    for seed in (1, 2, 3):
        with checkout() as (folder, python):
            python("-m", "snakemake", "paper", "--config", f"seed={seed}")
            ledgers.append(verdicts(folder))
            for path in sorted(folder.glob("reports/records/*.json")):
                for text in json.loads(path.read_text()).get("headlines", {}).values():
                    print(f"seed {seed}: {text}", flush=True)
    found = {text: [ledger[text] for ledger in ledgers] for text in ledgers[0]}
    unsteady = [(text, "; ".join(own)) for text, own in found.items() if len(set(own)) > 1]
    with UNSTEADY.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([("claim", "verdicts"), *unsteady])
    print(f"{len(found) - len(unsteady)} of {len(found)} verdicts are the same on all four seeds")
