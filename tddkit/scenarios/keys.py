"""The keys of a scenario file, and where each belongs. A system's come from its settings."""

from tddkit.scenarios.schemes import OPTIONS
from tddlib import registry, scenario, steps
from tddlib.extensions.networks import grid, sweeps
from tddlib.extensions.networks.network import LINKS
from tddlib.points import OFFSET

NUMBERS = (OFFSET.name, "seed", "draws", "rtol", "max_hours")
WORDS = ("title", "power", *steps.BUILT_IN, "fairness")
TOP = (*scenario.SETTINGS, *registry.MOTION, *NUMBERS, *WORDS, "grid", "drops", "schemes", "sweep")
# A file's drops are counted by `drops`, and its links are all drawn.
GRID = tuple(name for name in sweeps.SETTINGS | grid.SETTINGS if name not in (*LINKS, "drop"))
NOT_WITH_A_GRID = (*(name for name in scenario.SETTINGS if name not in GRID), OFFSET.name)
SWEPT = (*scenario.SETTINGS, *registry.Scattering.settings, *registry.MOTION, *steps.BUILT_IN)
SWEPT_ON_A_GRID = (*GRID, *registry.MOTION, *steps.BUILT_IN)
CHANNELS = {  # each model's keys; the first is required
    "scattering": tuple(registry.Scattering.settings),
    "correlated": ("covariance", "mean"),
    "measured": ("file", "variable", "axes", "scale", "select", "keep_all"),
}
OF_A_CHANNEL = tuple(key for keys in CHANNELS.values() for key in keys)


def homes() -> dict[str, str]:
    """Where each key belongs, as the end of a sentence."""
    found = dict.fromkeys(TOP, "belongs at the top of the file, with no indent")
    for key in {*GRID, *OF_A_CHANNEL} - set(TOP):
        home = registry.SETTINGS[key].home if key in registry.SETTINGS else "channel"
        found[key] = f"belongs under `{home}`"
    for key in set(OPTIONS) - set(TOP):
        found[key] = f"belongs to one scheme, as in `{{name: ..., {key}: ...}}`"
    found["spread_deg"] = "belongs under `grid` or `channel`"
    found["drop"] = "is no key: `drops` gives their number, and `seed` the first"
    found["pilot_group"] = "is no key: `reuse`, under `grid`, sets the pilot groups"
    return found


def unsweepable(on_grid: bool) -> dict[str, str]:
    """Why each other key cannot stand under `sweep`."""
    found = {key: f"cannot be swept: it {home}" for key, home in homes().items()}
    if on_grid:
        return found | dict.fromkeys({*SWEPT, *NOT_WITH_A_GRID}, "cannot go with a grid")
    return found | dict.fromkeys(GRID, "needs a grid, such as `grid: {cells: 4}`")
