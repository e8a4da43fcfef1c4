"""A pytest plugin that makes nbval's comparison both strict and portable.

On its own, nbval passes a notebook with no outputs, and fails on a last digit that another
BLAS rounds the other way. Here a cell must have been run, its words must match exactly, and
each decimal must match to one unit in its last place.

It also adds a last check to each notebook in the snapshot: that the tables and verdicts which the
run has just computed are the snapshot's.
"""

import json
import os
import re
from collections import defaultdict
from functools import partial

import nbformat
import pytest

from tddkit.project import in_core

# One thread for each worker and its kernels, set before NumPy loads.
for variable in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
):
    os.environ.setdefault(variable, "1")
os.environ.update(TDDLIB_WORKERS="1", TDDLIB_FRESH="1", TQDM_DISABLE="1")

DECIMAL = re.compile(r"([-+]?\d+\.\d+)")
# No snapshot can be made at a reader's own parameters, so such a run is not held to one.
AGAINST_SNAPSHOT = """\
import pathlib, tddkit.compare.snapshot
if "page" in globals() and page.at_paper:
    tddkit.compare.snapshot.require_current(
        pathlib.Path({folder!r}), {name!r}, page.record | {{"quick": page.quick}}, page.tables
    )
"""
LONGEST_FIRST = (
    "13_",
    "test_workflow",
    "test_build_",
    "15_",
    "17_",
    "21_",
    "16_",
    "20_",
    "test_network",
    "test_table1",
    "test_error_bars",
)


def texts(outputs):
    """What a cell shows. Pictures count, but are not compared; nor is stderr."""
    shown = []
    for output in outputs:
        if output["output_type"] == "stream":
            if output.get("name", output.get("stream")) == "stdout":
                shown += output["text"].splitlines()
        elif "image/png" in output["data"]:
            shown.append("a picture")
        elif any(output["data"].values()):  # a wiped progress bar is empty
            kinds = ("text/html", "text/markdown", "text/plain")
            shown.append(next((output["data"][k] for k in kinds if k in output["data"]), ""))
    return "\n".join(shown)


def first_mismatch(stored, fresh):
    """A description of where two texts differ by more than rounding, or None."""
    old, new = DECIMAL.split(stored), DECIMAL.split(fresh)
    for place, (a, b) in enumerate(zip(old, new, strict=False)):
        if place % 2:
            same = abs(float(a) - float(b)) <= 1.01 * 10.0 ** -len(a.split(".")[1])
        else:
            same = a == b
        if not same:
            return f"after {''.join(old[:place])[-120:]!r}: stored {a[:200]!r}, now {b[:200]!r}"
    return None if len(old) == len(new) else "one output is longer than the other"


def compare(item, fresh, stored):
    mismatch = first_mismatch(texts(stored), texts(fresh))
    item.comparison_traceback = [f"Output changed {mismatch}"]
    return mismatch is None


def is_cell(item):
    return item.path.suffix == ".ipynb"


def pytest_ignore_collect(collection_path):
    """Hidden files are no notebooks: macOS leaves a binary ._NAME.ipynb beside each one."""
    return collection_path.name.startswith(".") or None


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    cells = [item for item in report.result if isinstance(item, pytest.Item) and is_cell(item)]
    folder, name = collector.path.parent.parent / "reports/snapshot", collector.path.stem
    listed = folder / "verdicts.json"
    if cells and listed.exists() and name in json.loads(listed.read_bytes()):
        source = AGAINST_SNAPSHOT.format(folder=str(folder), name=name)
        check = type(cells[0]).from_parent(
            collector,
            name="Snapshot",
            cell_num=len(cells),
            cell=nbformat.v4.new_code_cell(source, execution_count=0),
            options=defaultdict(bool),
        )
        report.result.append(check)
    return report


@pytest.hookimpl(tryfirst=True)  # before tests are selected by their marks
def pytest_collection_modifyitems(items):
    for item in filter(is_cell, items):
        item.compare_outputs = partial(compare, item)
        if re.match(r"\d\d", item.path.name) and not in_core(item.path.name):
            item.add_marker("slow")
    rank = {prefix: place for place, prefix in enumerate(LONGEST_FIRST)}
    items.sort(key=lambda i: min([r for p, r in rank.items() if i.path.name.startswith(p)] + [99]))


def pytest_runtest_call(item):
    if is_cell(item) and item.cell.source.strip() and item.cell.execution_count is None:
        pytest.fail("This cell has no stored output: run the notebook and save it.", pytrace=False)
