"""Module names of earlier releases, which users' copies of notebooks and Snakefiles import.

Nothing is loaded until an old name is asked for.
"""

import sys
from importlib import import_module
from importlib.abc import InspectLoader
from importlib.machinery import ModuleSpec
from types import ModuleType

GONE = ("tddlib.channels", "tddlib.extensions.preflight", "tddlib.report", "tddlib.workflow")
_MEASURED = ("data_error", "files", "formats", "gains", "layout", "replayed", "split", "survey")
_PLUMBING = ("checks", "memo", "notices", "progress", "released", "settings", "source", "streams")
# By old package: the old modules, and what each became.
MOVED = {
    "tddlib": {
        **{name: f"tddlib.plumbing.{name}" for name in _PLUMBING},
        "arrays": "tddlib.maths.arrays",
        "parts": "tddlib.registry",
        "samples": "tddlib.receivers.samples",
        "blocks": "tddlib.link.blocks",
        "channel": "tddlib.draws",
        "cli": "tddkit.cli",
        "evaluation": "tddlib.engine.evaluation",
        "fitting": "tddlib.link.fitting",
        "network": "tddlib.extensions.networks.network",
        "pilots": "tddlib.receivers.pilots",
        "power": "tddlib.precoders.power",
        "receiver": "tddlib.receivers.tree",
        "search": "tddlib.engine.search",
        "selection": "tddlib.maths.zero_forcing",
        "simulation": "tddlib.link.scoring",
        "sweeps": "tddlib.engine.sweeps",
    },
    "tddlib.channels": {
        "ageing": "tddlib.extensions.ageing",
        "correlated": "tddlib.extensions.correlated.supplied",
        "draws": "tddlib.draws",
        "fading": "tddlib.extensions.correlated.gaussian",
        "files": "tddlib.extensions.measured.files",
        "grid": "tddlib.extensions.networks.grid",
        "measured": "tddlib.extensions.measured",
        "scattering": "tddlib.extensions.correlated.scattering",
        "station": "tddlib.extensions.networks.station",
    },
    "tddlib.channels.measured": {name: f"tddlib.extensions.measured.{name}" for name in _MEASURED},
    "tddlib.engine": {
        "blocks": "tddlib.link.blocks",
        "downlink": "tddlib.link.downlink",
        "fitting": "tddlib.link.fitting",
        "progress": "tddlib.plumbing.progress",
        "scoring": "tddlib.link.scoring",
        "timeline": "tddlib.extensions.moving.timeline",
    },
    "tddlib.extensions": {
        "best": "tddlib.engine.best",
        "input_arrays": "tddlib.plumbing.input_arrays",
        "workers": "tddlib.engine.workers",
    },
    "tddlib.extensions.moving": {"ageing": "tddlib.extensions.ageing"},
    "tddlib.extensions.preflight": {
        name: f"tddlib.engine.{name}" for name in ("cost", "memory", "probe", "rehearsal")
    },
    "tddlib.extensions.steady": {"yardsticks": "tddlib.studies.ours.yardsticks"},
    "tddlib.precoders": {
        "selection": "tddlib.maths.zero_forcing",
        "probe": "tddlib.engine.probe",
        "max_min": "tddlib.extensions.power.max_min",
        "steady": "tddlib.extensions.steady",
        "steady_blocks": "tddlib.extensions.steady.blocks",
    },
    "tddlib.precoders.steady": {
        name: f"tddlib.extensions.steady.{name}" for name in ("blocks", "correlated")
    },
    "tddlib.report": {
        name: f"tddkit.notebook.{name}"
        for name in ("account", "claims", "diagrams", "page", "plots", "table1", "tables", "text")
    },
    "tddlib.studies": {
        "closed_forms": "tddlib.studies.paper.closed_forms",
        "codebook": "tddlib.studies.ours.precoder_table",
        "coded": "tddlib.studies.ours.coding.word_errors",
        "convergence": "tddlib.studies.paper.convergence",
        "detection": "tddlib.studies.paper.detection",
        "dpc": "tddlib.studies.paper.dpc",
        "kernel": "tddlib.studies.paper.kernel",
        "ldpc": "tddlib.studies.ours.coding.ldpc",
        "link": "tddlib.studies.paper.symbol_level",
        "lookup": "tddlib.studies.paper.chi_table",
        "qam": "tddlib.studies.ours.coding.qam",
        "replay": "tddlib.studies.ours.replay",
        "scatter": "tddkit.released",
        "scheduler": "tddlib.studies.ours.scheduler",
        "stepping_stones": "tddlib.studies.ours.yardsticks",
        "theorem1": "tddlib.studies.paper.theorem1",
    },
    "tddlib.studies.ours": {
        "drops": "tddlib.extensions.networks.drops",
    },
    "tddlib.workflow": {
        "__main__": "tddkit.build.__main__",
        "build": "tddkit.released",
        "config": "tddkit.build.config",
        "console": "tddkit.released",
        "notebooks": "tddkit.project",
        "scenario_file": "tddkit.scenarios.file",
        "scenario_run": "tddkit.scenarios.run",
    },
}


class OldNames(InspectLoader):
    """Finds an old module, as one line of code that puts the new one in its place."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, module = name.rpartition(".")
        if name in GONE or module in MOVED.get(package, ()):
            return ModuleSpec(name, self, is_package=name in GONE)
        return None

    def get_source(self, name: str) -> str:
        if name in GONE:
            return ""
        package, _, module = name.rpartition(".")
        new = MOVED[package][module]
        if module == "__main__":
            return f"import {new} as jobs; jobs.main()"
        return f"import sys, {new} as new; sys.modules[__name__] = new"


def attribute(name: str) -> ModuleType:
    """`tddlib.name`, for an old module that a program reaches without importing it."""
    if name not in MOVED["tddlib"] and f"tddlib.{name}" not in GONE:
        raise AttributeError(f"module 'tddlib' has no attribute {name!r}")
    return import_module(f"tddlib.{name}")


sys.meta_path.insert(0, OldNames())  # first, or a moved package's files would load twice
