"""The keys of a scenario file, and where each belongs. A system's come from its settings."""

from tddkit.scenarios.schemes import OPTIONS
from tddlib import registry, scenario, steps
from tddlib.extensions.networks import grid, sweeps
from tddlib.extensions.networks.network import LINKS
from tddlib.extensions.networks.site import Site
from tddlib.points import OFFSET

NUMBERS = (OFFSET.name, "seed", "draws", "rtol", "max_hours")
WORDS = ("title", "power", *steps.BUILT_IN, "fairness")
OWN = ("grid", "site", "drops", "schemes", "sweep")
TOP = (*scenario.SETTINGS, *registry.MOTION, *NUMBERS, *WORDS, *OWN)
# A file's drops are counted by `drops`, and its links are all drawn.
GRID = tuple(name for name in sweeps.SETTINGS | grid.SETTINGS if name not in (*LINKS, "drop"))
SITE = tuple(name for name in sweeps.SETTINGS | Site.settings if name in GRID)
TABLES = ("stations", "users", "columns", "encoding")  # the two files, and how to read them
LAYOUTS = {"grid": GRID, "site": (*TABLES, *SITE)}
NOT_WITH_A_GRID = (*(name for name in scenario.SETTINGS if name not in GRID), OFFSET.name)
SWEPT = (*scenario.SETTINGS, *registry.Scattering.settings, *registry.MOTION, *steps.BUILT_IN)
SWEPT_ON_A_GRID = (*GRID, *registry.MOTION, *steps.BUILT_IN)
SWEPT_ON_A_SITE = (*SITE, *registry.MOTION, *steps.BUILT_IN)
SWEPT_ON = {"": SWEPT, "grid": SWEPT_ON_A_GRID, "site": SWEPT_ON_A_SITE}
CHANNELS = {  # each model's keys; the first is required
    "scattering": tuple(registry.Scattering.settings),
    "correlated": ("covariance", "mean"),
    "measured": ("file", "variable", "axes", "scale", "select", "keep_all"),
    "rayleigh": ("reduced",),
}
OF_A_CHANNEL = tuple(key for keys in CHANNELS.values() for key in keys)


def homes() -> dict[str, str]:
    """Where each key belongs, as the end of a sentence."""
    found = dict.fromkeys(TOP, "belongs at the top of the file, with no indent")
    holders = {"grid": GRID, "channel": OF_A_CHANNEL, "site": LAYOUTS["site"]}
    for key in {key for held in holders.values() for key in held} - set(TOP):
        under = [f"`{home}`" for home, held in holders.items() if key in held]
        found[key] = f"belongs under {' or '.join(under)}"
    for key in set(OPTIONS) - set(TOP):
        found[key] = f"belongs to one scheme, as in `{{name: ..., {key}: ...}}`"
    found["drop"] = "is no key: `drops` gives their number, and `seed` the first"
    found["pilot_group"] = "is no key: `reuse` sets the pilot groups, or a site's stations do"
    return found


def unsweepable(layout: str) -> dict[str, str]:
    """Why each other key cannot stand under `sweep`. `layout` is "grid", "site" or ""."""
    found = {key: f"cannot be swept: it {home}" for key, home in homes().items()}
    for key in ("stations", "columns", "encoding"):
        found[key] = "cannot be swept: write a scenario file for each site"
    if layout:
        return found | dict.fromkeys(
            {*SWEPT, *NOT_WITH_A_GRID, *GRID}, f"cannot go with a {layout}"
        )
    return found | dict.fromkeys(GRID, "needs a grid, such as `grid: {cells: 4}`")
