"""`snakemake all` rebuilds the paper and your scenarios. The other targets are in docs/workflow.md."""

import hashlib
import json
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

import tddlib
from tddlib.workflow.config import read_config
from tddlib.workflow.notebooks import find_notebooks
from tddlib.workflow.scenario_file import find_studies


configfile: "config.yaml"


try:
    NOTEBOOKS = find_notebooks()
    QUICK, PARAMETERS = read_config(config, NOTEBOOKS)
except ValueError as error:
    raise WorkflowError(str(error)) from None
STUDIES, REFUSED = find_studies()
# A name that Snakemake could mistake for a wildcard never becomes part of a path.
REFUSALS = {hashlib.sha1(ascii(name).encode()).hexdigest()[:8]: name for name in REFUSED}


def package(*patterns):
    root = Path(tddlib.__file__).parent
    return sorted(str(path) for pattern in patterns for path in root.glob(pattern))


MATHS = package("*.py", "precoders/*.py")
RENDERING = package("workflow/*.py", "workflow/templates/*")
PYTHON = sys.executable  # the environment need not be activated
JOB = "{PYTHON:q} -m tddlib.workflow "
PAGES = [f"reports/{notebook.name}.html" for notebook in NOTEBOOKS]
RECORDS = [str(notebook.record) for notebook in NOTEBOOKS]
PAPER = ["reports/index.html", *(str(path) for n in NOTEBOOKS for path in n.outputs), *PAGES]
SCENARIOS = [f"reports/scenarios/{name}.{kind}" for name in STUDIES for kind in ("html", "csv")]
SCENARIOS += [f"reports/refused/{key}" for key in REFUSALS]


wildcard_constraints:
    name="[^/]+",
    part=r"\d+",


localrules:
    all,
    paper,
    scenarios,
    readme,
    mathjax,
    refuse_scenario,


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
        JOB + "page {wildcards.name:q} >{log:q} 2>&1"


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
        JOB + "index {params.scenarios:q} 2>&1 | tee {log:q} >&2"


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


def scenario_source(wildcards):
    if wildcards.name in STUDIES:
        return str(STUDIES[wildcards.name][0])
    refusals = [f"reports/refused/{key}" for key, name in REFUSALS.items() if name == wildcards.name]
    return refusals or f"scenarios/{wildcards.name}.yaml"


def scenario_parts(wildcards):
    jobs = STUDIES[wildcards.name][1].jobs if wildcards.name in STUDIES else 0
    return [f"reports/records/scenarios/{wildcards.name}/{part}.json" for part in range(jobs)]


rule scenario_part:
    input:
        MATHS,
        package("workflow/scenario_file.py", "workflow/scenario_run.py", "workflow/typed_text.py"),
        source=scenario_source,
    output:
        "reports/records/scenarios/{name}/{part}.json",
    log:
        "reports/logs/scenarios/{name}/{part}.log",
    params:
        quick=QUICK,
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    shell:
        JOB + "scenario_part {input.source:q} {wildcards.part} {params.quick} {output:q}"
        " 2>&1 | tee {log:q} >&2"


rule scenario_report:
    input:
        RENDERING,
        source=scenario_source,
        parts=scenario_parts,
    output:
        "reports/scenarios/{name}.html",
        "reports/scenarios/{name}.csv",
    log:
        "reports/logs/scenarios/{name}/report.log",
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        JOB + "scenario {input.source:q} {input.parts:q} 2>&1 | tee {log:q} >&2"


# A bad scenario file is one failing job, which runs first and holds up nothing else.
rule refuse_scenario:
    output:
        "reports/refused/{name}",
    params:
        message=lambda wildcards: REFUSED[REFUSALS[wildcards.name]],
    priority: 1000
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "refuse {params.message:q}"


onerror:
    for message in REFUSED.values():
        print(f"Error: {message}", file=sys.stderr)
