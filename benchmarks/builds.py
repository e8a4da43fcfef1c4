"""Whole builds and reruns, some of them against the last release, which comes from git."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from timing import timed

ROOT = Path(__file__).parents[1]
RELEASE = "b0df511"
TABLE = "13_table1_fig9"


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
    """ "best" on M = 64, eight unequal users and T = 200, against the release."""
    code = (
        "from tddlib import *; import numpy as np; snr = 3 * np.arange(8)\n"
        "s = Scenario(antennas=64, coherence=200, forward_snr_db=snr, reverse_snr_db=snr - 10)\n"
        "r = evaluate(s, 'best'); print(f'{r.scheme} {r.net_rate:.3f} ± {r.stderr:.3f}', end='')"
    )
    seconds = []
    for commit in (RELEASE, "HEAD"):
        with checkout(commit) as (_, python):
            done, taken = python("-c", code)
        seconds.append(taken)
        print(f"{commit}: {done.stdout} in {taken:.1f} s, ratio {seconds[0] / taken:.1f}")


def rerun():
    """The Table I notebook after an edit to its prose, and after a seventh SNR."""
    in_jupyter = ["-m", "jupyter", "nbconvert", "--to", "notebook", "--execute", "--inplace"]
    ways = {
        "build": ["-m", "snakemake", f"reports/{TABLE}.html"],
        "kernel": [*in_jupyter, f"notebooks/{TABLE}.ipynb"],
    }
    edits = {"prose": ("Do they come", "Do these come"), "seventh SNR": ("= [5, 10", "= [0, 5, 10")}
    for way, command in ways.items():
        with checkout() as (folder, python):
            first, path = python(*command)[1], folder / f"notebooks/{TABLE}.ipynb"
            for name, (old, new) in edits.items():
                text = json.dumps(json.loads(path.read_text()))
                assert old in text
                path.write_text(text.replace(old, new, 1))
                again = python(*command)[1]
                print(f"{way}, {name}: {again:.1f} s of {first:.0f} s, {again / first:.1%}")


def against_release(*arguments):
    seconds = []
    for commit in (RELEASE, "HEAD"):
        with checkout(commit) as (_, python):
            done, taken = python("-m", *arguments)
        seconds.append(taken)
        printed = len(done.stdout + done.stderr) / 1000
        print(f"{commit}: {taken:.0f} s, ratio {taken / seconds[0]:.2f}; printed {printed:.0f} KB")


def build():
    """A first `snakemake all`, against the release."""
    against_release("snakemake", "all")
    print(f"largest job {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB")


def tests():
    """`pytest`, against the release."""
    against_release("pytest")
