"""What stands round `tddlib`: the store, the pages, scenario files, the build and the command.

The names below are for writing notebooks, and are the public interface.
"""

from importlib import import_module

_HOMES = {
    "account": ["Account"],
    "batch_means": ["batch_means", "mean_and_stderr"],
    "claims": ["judge", "judge_each", "listing"],
    "example": ["EXAMPLE", "describe"],
    "latex": ["Latex"],
    "page": ["Page"],
    "plots": ["lines"],
    "tables": ["grid", "ratios", "results_frame", "wide"],
    "text": ["cases", "change", "count", "span", "with_error", "within"],
}
_MODULES = ["diagrams", "table1"]
__all__ = sorted([*_MODULES, *(name for names in _HOMES.values() for name in names)])


def __getattr__(name: str) -> object:
    """Load a name when it is asked for. The build's small jobs need no Matplotlib or IPython."""
    if name in _MODULES:
        return import_module(f"tddkit.notebook.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"tddkit.notebook.{home}"), name)
    raise AttributeError(f"module 'tddkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
