"""`snakemake all` rebuilds the paper and your scenarios. The other targets are in docs/workflow.md."""

import json
import sys

from snakemake.exceptions import WorkflowError

from tddkit.build.plan import Build
from tddkit.build.receipts import key
from tddkit.files import scenario_outputs
from tddkit.project import in_core
from tddkit.scenarios.file import unusable

# config.yaml is read there, by the rules of scenario files; Snakemake would read [1:10] as 70.
try:
    BUILD = Build(workflow, config)
except ValueError as error:
    raise WorkflowError(str(error)) from None


def outputs_of(title):
    return [str(path) for path in scenario_outputs(title)]


def text(value):
    """A parameter that Snakemake will not search for wildcards."""
    return lambda _: value


PYTHON = sys.executable  # the environment need not be activated
JOB = "{PYTHON:q} -m tddkit.build "
LOGGED = " 2>&1 | tee {log:q} >&2"
PAGES = [str(notebook.page) for notebook in BUILD.notebooks]
RECORDS = [str(notebook.record) for notebook in BUILD.notebooks]
MANUAL = "reports/manual/index.html"
PAPER = ["reports/index.html", MANUAL, *(str(path) for n in BUILD.notebooks for path in n.outputs), *PAGES]
PAPER += [f"reports/refused/{key(reason)}" for reason in BUILD.refused_notebooks.values()]
CORE = [str(path) for n in BUILD.notebooks if n.in_core for path in (*n.outputs, n.page)]
CORE += [f"reports/refused/{key(why)}" for name, why in BUILD.refused_notebooks.items() if in_core(name)]
CORE += [MANUAL]
COURSE = [str(n.page) for n in BUILD.notebooks if n.in_core]
SCENARIOS = [path for title in BUILD.studies for path in outputs_of(title)]
SCENARIOS += [f"reports/refused/{key(reason)}" for reason in BUILD.refused_studies.values()]


wildcard_constraints:
    part=r"\d+",


localrules:
    all,
    paper,
    core,
    scenarios,
    readme,
    pdf,
    mathjax,


rule all:
    input:
        PAPER,
        SCENARIOS,


rule paper:
    input:
        PAPER,


# The front page is no input: it is written as the build goes, from whatever pages are up to date.
rule core:
    input:
        CORE,


rule scenarios:
    input:
        SCENARIOS,


rule pdf:
    input:
        "reports/article.pdf",
        "reports/course.pdf" if COURSE else [],


# No rule lists its sources, whose dates Snakemake would go by. BUILD.decide goes by their content.
for item in BUILD.notebooks:

    rule:
        name:
            f"notebook_{item.name}"
        input:
            BUILD.decide,
        output:
            item.outputs,
        log:
            f"reports/logs/{item.name}.log",
        params:
            source=text(str(item.source)),
            values=text(json.dumps(BUILD.parameters[item.name])),
            quick=BUILD.quick,
        priority: BUILD.priority(item)
        threads: BUILD.threads(item, workflow.resource_settings.cores)
        resources:
            mem_mb=lambda _, threads: 500 + 1000 * threads,
            runtime=60,
        shell:
            JOB + "notebook {params.source:q} {params.values:q} {params.quick} {threads}"
            " >{log:q} 2>&1 || {{ tail -n 30 {log:q} >&2; exit 1; }}"


rule page:
    input:
        "reports/records/{name}.json",
        "reports/notebooks/{name}.ipynb",
        "reports/assets/mathjax.js",
    output:
        "reports/{name}.html",
    log:
        "reports/logs/{name}.html.log",
    wildcard_constraints:
        name="|".join(BUILD.names).replace(".", r"\.") or "-",
    params:
        names=BUILD.names,
    priority: 1500  # so that a page can be read as soon as its notebook has run
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "page {wildcards.name:q} {params.names:q}" + LOGGED


rule index:
    input:
        BUILD.decide,
        RECORDS,
        PAGES,
        MANUAL,
    output:
        update("reports/index.html"),  # so that Snakemake does not delete it first
    log:
        "reports/logs/index.log",
    params:
        scenarios=text(json.dumps(list(BUILD.studies))),
        names=BUILD.names,
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "index {params.scenarios:q} {params.names:q}" + LOGGED


rule manual:
    input:
        BUILD.decide,
    output:
        MANUAL,
    priority: 1400
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "manual"


for document, sources in {"article": ["reports/index.html"], "course": COURSE}.items():

    rule:
        name:
            f"{document}_pdf"
        input:
            sources,
        output:
            f"reports/{document}.pdf",
        params:
            title=f"The {document}",
        localrule: True
        threads: 1
        resources:
            mem_mb=2000,
            runtime=10,
        shell:
            JOB + "pdf {output:q} {params.title:q} {input:q}"


rule mathjax:
    output:
        "reports/assets/mathjax.js",
    priority: 1500
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "mathjax {output:q}"


# It writes the article for git, the README's results and reports/snapshot. No output is declared:
# Snakemake would delete those committed files before the job ran, and for good if it refused.
rule readme:
    input:
        RECORDS,
        "reports/index.html",
        "reports/figures/fig9.png",
    params:
        names=BUILD.names,
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        JOB + "readme {params.names:q}"


# Cluster executors paste wildcards into shell scripts unquoted. So a user's file name is
# never a wildcard: each scenario gets rules of its own, and goes by a digest of its name.
for title, (source, study) in BUILD.studies.items():

    rule:
        name:
            f"scenario_part_{key(title)}"
        input:
            BUILD.decide,
        output:
            f"reports/records/scenarios/{key(title)}/" + "{part}.json",
        log:
            f"reports/logs/scenarios/{key(title)}/" + "{part}.log",
        params:
            source=text(str(source)),
            quick=BUILD.quick,
        threads: 1
        resources:
            mem_mb=2000,
            runtime=240,
        shell:
            JOB + "scenario_part {params.source:q} {wildcards.part} {params.quick} {output:q}" + LOGGED

    rule:
        name:
            f"scenario_report_{key(title)}"
        input:
            parts=BUILD.parts(title),
        output:
            outputs_of(title),
        log:
            f"reports/logs/scenarios/{key(title)}/report.log",
        params:
            source=text(str(source)),
        localrule: True
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            JOB + "scenario {params.source:q} {input.parts:q}" + LOGGED


# A bad file is one failing job, which holds up nothing else. The marker is
# never written, so the job always runs, and that removes any outdated report.
OUTDATED = {reason: [f"reports/{name}.html"] for name, reason in BUILD.refused_notebooks.items()}
for title, reason in BUILD.refused_studies.items():
    OUTDATED[reason] = [] if unusable(title) else outputs_of(title)
for reason, outdated in OUTDATED.items():

    rule:
        name:
            f"refuse_{key(reason)}"
        output:
            f"reports/refused/{key(reason)}",
            outdated,
        params:
            reason=text(reason),
        localrule: True
        threads: 1
        resources:
            mem_mb=500,
            runtime=5,
        shell:
            JOB + "refuse {params.reason:q}"


onstart:
    try:
        BUILD.start()
    except ValueError as error:
        raise WorkflowError(str(error)) from None


onsuccess:
    BUILD.succeed()


onerror:
    BUILD.fail()
