"""Whole builds and reruns, some of them against the last release, which comes from git."""

import compileall
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from timing import timed

from tddkit.notebook.claims import UNSTEADY
from tddkit.project import LAST_OF_THE_PAPER

ROOT = Path(__file__).parents[1]
RELEASE = "bc2e4cb"
TABLE = "13_table1_fig9"


@contextmanager
def checkout(commit="HEAD"):
    """Yield a folder with that commit's files, and a timer for `python ARGUMENTS` run on them."""
    with tempfile.TemporaryDirectory() as name:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=name, check=True)
        options = {"cwd": name, "env": os.environ | {"PYTHONPATH": name}, "text": True}
        # As after any first import, even where the shell forbids Python to write bytecode.
        compileall.compile_dir(name, quiet=1)

        def python(*arguments):
            command = [sys.executable, *arguments]
            done, seconds = timed(subprocess.run, command, capture_output=True, **options)
            if done.returncode:
                print(f"{commit}: FAILED\n{(done.stdout + done.stderr)[-6000:]}")
            return done, seconds

        yield Path(name), python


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


def first_build(commit, *options):
    """The seconds until the paper's pages are written, and until `snakemake all` ends."""
    with checkout(commit) as (folder, python):
        start = time.time()
        done, whole = python("-m", "snakemake", "all", *options)
        done.check_returncode()
        pages = folder.glob("reports/[0-9][0-9]_*.html")
        written = [p.stat().st_mtime for p in pages if int(p.name[:2]) <= LAST_OF_THE_PAPER]
    paper = max(written) - start
    print(commit, *options, f": the paper after {paper:.0f} s, all after {whole:.0f} s", flush=True)
    return paper, whole


def build(rounds=3):
    """A first `snakemake all`, against the last release's and against a quick one."""
    ratios = defaultdict(list)
    for _ in range(rounds):  # they take turns, as a machine's speed drifts within one build
        old_paper, old_whole = first_build(RELEASE)
        paper, whole = first_build("HEAD")
        _, quick = first_build("HEAD", "--config", "quick=true")
        ratios["The paper's pages, over the release's"].append(paper / old_paper)
        ratios["The whole build, over the release's"].append(whole / old_whole)
        ratios["A quick build, over a full one"].append(quick / whole)
    for name, values in ratios.items():
        print(f"{name}: median {median(values):.2f}, from {min(values):.2f} to {max(values):.2f}")


def tests():
    """The README's test command, against the last release's."""
    seconds = {}
    for commit in (RELEASE, "HEAD"):
        with checkout(commit) as (_, python):
            done, seconds[commit] = python("-m", "pytest", "--quiet")
        done.check_returncode()
        print(f"{commit}: {done.stdout.splitlines()[-1]}", flush=True)
    print(f"The tests, over the release's: {seconds['HEAD'] / seconds[RELEASE]:.2f}")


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
