"""Module names of version 0.1, which users' copies of its notebooks and Snakefile import."""

import sys
from importlib import import_module

MOVED = {
    "blocks": "engine.blocks",
    "channel": "channels.draws",
    "evaluation": "engine.evaluation",
    "fitting": "engine.fitting",
    "pilots": "receivers.pilots",
    "power": "precoders.power",
    "receiver": "receivers.tree",
    "search": "engine.search",
    "selection": "precoders.selection",
    "simulation": "engine.scoring",
    "sweeps": "engine.sweeps",
}


def keep_old_names() -> None:
    """Make each old name another name for the module that it became."""
    for old, new in MOVED.items():
        module = sys.modules[f"tddlib.{old}"] = import_module(f"tddlib.{new}")
        setattr(sys.modules["tddlib"], old, module)
