"""The real Snakefile and a copy of the package, in a folder for toy notebooks."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
from common import ROOT

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
SCENARIO = """\
title: <script>alert(1)</script> $x$
antennas: 8
users: 2
coherence: 30
forward_snr_db: 20
reverse_snr_db: 10
draws: 200
schemes: [Scheme-2, RZF-FP(1)]
sweep: {antennas: [4, 8]}
"""
BODY = """\
import matplotlib.pyplot as plt
from tddkit.notebook.page import Page
page = Page(globals(), size=1)
plt.plot([0, size])
page.figure("fig1", "A line.")
page.claim("I", "A claim.")(lambda: ("holds", "Evidence."))
"""


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name in ("tddlib", "tddkit", "profiles"):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("Snakefile", "config.yaml"):
            shutil.copy(ROOT / name, folder)
        (folder / "notebooks").mkdir()
        (folder / "scenarios").mkdir()
        # A user's own kernel of the same name must not be picked.
        decoy = folder / "jupyter/kernels/python3/kernel.json"
        decoy.parent.mkdir(parents=True)
        decoy.write_text('{"argv": ["false"], "display_name": "Decoy", "language": "python"}')
        self.env = os.environ | {"PYTHONPATH": str(folder), "JUPYTER_PATH": str(folder / "jupyter")}
        del self.env["TDDLIB_FRESH"]

    def write_notebook(self, last_cell="pass", name="01_toy", body=BODY, prose="# A toy"):
        parameters = "size = 1\nseed = 0\nquick = False\noutput_dir = None"
        cells = [
            nbformat.v4.new_markdown_cell(prose),
            nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            *map(nbformat.v4.new_code_cell, (body, last_cell)),
        ]
        notebook = nbformat.v4.new_notebook(cells=cells)
        nbformat.write(notebook, path := self.folder / f"notebooks/{name}.ipynb")
        return path

    def replace_with_older(self, name, text):
        (self.folder / name).write_text(text)
        os.utime(self.folder / name, (1e9, 1e9))

    def run(self, *arguments, fails=False):
        done = subprocess.run(
            [*SNAKEMAKE, *arguments], cwd=self.folder, env=self.env, capture_output=True, text=True
        )
        assert bool(done.returncode) == fails, done.stdout + done.stderr
        return done.stdout + done.stderr

    def pending(self, *arguments):
        return set(re.findall(r"rule (\w+):", self.run("paper", "--dry-run", *arguments)))

    def read(self, name):
        return (self.folder / "reports" / name).read_text()

    def outputs(self):
        names = ("index.html", "01_toy.html", "notebooks/01_toy.ipynb", "figures/fig1.pdf")
        return [name for name in names if (self.folder / "reports" / name).exists()]

    def marks(self):
        """What the front page says is wrong with each page, by the page's title."""
        marked = r">([^<>]+)(?:</a>)? <span class=\"mark\">([^<]+)"
        found = re.findall(marked, self.read("index.html"))
        return {title.split("\n")[-1]: mark for title, mark in found}
