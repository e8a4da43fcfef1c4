"""`snakemake all` rebuilds the paper and your scenarios. The other targets are in docs/workflow.md."""

import hashlib
import json
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

import tddlib
from tddlib.workflow.config import read_config
from tddlib.workflow.notebooks import find_notebooks
from tddlib.workflow.scenario_file import find_studies, unusable


configfile: "config.yaml"


try:
    NOTEBOOKS = find_notebooks()
    QUICK, PARAMETERS = read_config(config, NOTEBOOKS)
except ValueError as error:
    raise WorkflowError(str(error)) from None
STUDIES, REFUSED = find_studies()


def key(title):
    return hashlib.sha256(ascii(title).encode()).hexdigest()[:10]


def scenario_outputs(title):
    return [f"reports/scenarios/{title}.{kind}" for kind in ("html", "csv")]


def package(*patterns):
    root = Path(tddlib.__file__).parent
    return sorted(str(path) for pattern in patterns for path in root.glob(pattern))


MATHS = package("*.py", "precoders/*.py")
RENDERING = package("workflow/*.py", "workflow/templates/*")
PYTHON = sys.executable  # the environment need not be activated
JOB = "{PYTHON:q} -m tddlib.workflow "
LOGGED = " 2>&1 | tee {log:q} >&2"
PAGES = [f"reports/{notebook.name}.html" for notebook in NOTEBOOKS]
RECORDS = [str(notebook.record) for notebook in NOTEBOOKS]
PAPER = ["reports/index.html", *(str(path) for n in NOTEBOOKS for path in n.outputs), *PAGES]
SCENARIOS = [path for title in STUDIES for path in scenario_outputs(title)]
SCENARIOS += [f"reports/refused/{key(title)}" for title in REFUSED]


wildcard_constraints:
    part=r"\d+",


localrules:
    all,
    paper,
    scenarios,
    readme,
    mathjax,


rule all:
    input:
        PAPER,
        SCENARIOS,


rule paper:
    input:
        PAPER,


rule scenarios:
    input:
        SCENARIOS,


for place, item in enumerate(NOTEBOOKS):

    rule:
        name:
            f"notebook_{item.name}"
        input:
            MATHS,
            package("studies/*.py", "report/*.py", "report/*.csv", "workflow/execute.py"),
            source=item.source,
        output:
            item.outputs,
        log:
            f"reports/logs/{item.name}.log",
        params:
            values=lambda _, text=json.dumps(PARAMETERS[item.name]): text,
            quick=QUICK,
        # The later notebooks are the longer ones; starting with them keeps every core busy.
        priority: 1 + place
        threads: 1
        resources:
            mem_mb=1500,
            runtime=60,
        shell:
            JOB + "notebook {input.source:q} {params.values:q} {params.quick} >{log:q} 2>&1"
            " || {{ tail -n 30 {log:q} >&2; exit 1; }}"


rule page:
    input:
        "reports/notebooks/{name}.ipynb",
        "reports/records/{name}.json",
        "reports/assets/mathjax.js",
        RENDERING,
    output:
        "reports/{name}.html",
    log:
        "reports/logs/{name}.html.log",
    wildcard_constraints:
        name=r"\d\d_\w+",
    params:
        titles=lambda _: [(notebook.name, notebook.title) for notebook in NOTEBOOKS],
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "page {wildcards.name:q}" + LOGGED


rule index:
    input:
        RECORDS,
        PAGES,
        RENDERING,
    output:
        "reports/index.html",
    log:
        "reports/logs/index.log",
    params:
        scenarios=lambda _: json.dumps(list(STUDIES)),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "index {params.scenarios:q}" + LOGGED


rule mathjax:
    output:
        "reports/assets/mathjax.js",
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "mathjax {output:q}"


# No output is declared: Snakemake would delete the README before the job could read it.
rule readme:
    input:
        RECORDS,
        "reports/figures/fig9.png",
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "readme"


# Cluster executors paste wildcards into shell scripts unquoted. So a user's file name is
# never a wildcard: each scenario gets rules of its own, and goes by a digest of its name.
for title, (source, study) in STUDIES.items():

    rule:
        name:
            f"scenario_part_{key(title)}"
        input:
            MATHS,
            package("workflow/scenario_file.py", "workflow/scenario_run.py", "workflow/typed_text.py"),
            source=source,
        output:
            f"reports/records/scenarios/{key(title)}/" + "{part}.json",
        log:
            f"reports/logs/scenarios/{key(title)}/" + "{part}.log",
        params:
            quick=QUICK,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=240,
        shell:
            JOB + "scenario_part {input.source:q} {wildcards.part} {params.quick} {output:q}" + LOGGED

    rule:
        name:
            f"scenario_report_{key(title)}"
        input:
            RENDERING,
            source=source,
            parts=[f"reports/records/scenarios/{key(title)}/{n}.json" for n in range(study.jobs)],
        output:
            scenario_outputs(title),
        log:
            f"reports/logs/scenarios/{key(title)}/report.log",
        localrule: True
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            JOB + "scenario {input.source:q} {input.parts:q}" + LOGGED


# A bad scenario file is one failing job, which runs first and holds up nothing else. The
# marker is never written, so the job always runs, and that removes any outdated report.
for title, reason in REFUSED.items():

    rule:
        name:
            f"refuse_{key(title)}"
        output:
            f"reports/refused/{key(title)}",
            [] if unusable(title) else scenario_outputs(title),
        params:
            reason=lambda _, text=reason: text,
        localrule: True
        priority: 1000
        threads: 1
        resources:
            mem_mb=500,
            runtime=5,
        shell:
            JOB + "refuse {params.reason:q}"


onerror:
    for reason in REFUSED.values():
        print(f"Error: {reason}", file=sys.stderr)
