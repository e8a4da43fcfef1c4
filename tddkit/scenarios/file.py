"""A user's scenario file, checked in full before anything is simulated."""

import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from yaml import MappingNode, Node

from tddkit import typed_text as typed
from tddkit.scenarios.channel import PAPERS, ChannelReader, HasData
from tddlib import checks
from tddlib.engine import cost
from tddlib.engine.evaluation import Case, check_cases, check_sampling
from tddlib.engine.sweeps import FIELDS, OFFSET, PER_USER_RANGES, SWEEPABLE, grid
from tddlib.extensions.correlated.scattering import NUMBERS as RANGES
from tddlib.extensions.moving.ageing import doppler_from_speed
from tddlib.extensions.networks.network import PHYSICAL, Network
from tddlib.schemes import BEST, Scheme, label, resolve
from tddlib.studies.ours.scheduler import ROUNDS

FOLDER = Path("scenarios")
NUMBERS = (OFFSET, "seed", "draws", "rtol", "max_hours")
MOTION = ("speed_kmh", "carrier_ghz", "symbol_us")
KEYS = (
    *FIELDS,
    *NUMBERS,
    *MOTION,
    "grid",
    "drops",
    "schemes",
    "sweep",
    "title",
    "power",
    "fairness",
)
FRAME = ("antennas", "users", "coherence", "training", "weights", "doppler")
GRID_KEYS = (*FRAME, *(name for name in PHYSICAL if name not in ("users", "drop")), "spread_deg")
REQUIRED = ("antennas", "coherence", "forward_snr_db", "reverse_snr_db", "schemes")
FAIRNESS = {"none": False, "proportional": True}
MAX_JOBS = 50
QUICK_TO_READ = 50_000  # bytes; a longer file is read only by its own job, and holds up no other


@dataclass(frozen=True)
class Study:
    """What a scenario file asks for."""

    title: str
    points: list[Any]
    schemes: list[str | Scheme]
    swept: list[str]
    seed: int
    draws: int | None
    rtol: float | None
    fair: bool = False
    seconds: float = 0  # of one core, roughly
    jobs: int = 1  # job j takes points j, j + jobs, and so on, which evens out their cost
    drops: int = 0  # of a network: that many points in a row differ only in their drop
    settings: list[dict[str, Any]] = field(default_factory=list)  # each point's swept values


class Outline(NamedTuple):
    """All that the Snakefile needs of a file that is slow to read."""

    jobs: int


def read_study(path: Path) -> Study:
    """Read a file, or raise ValueError naming the file, the key and the cause."""
    study = _read(path, load=True)
    assert isinstance(study, Study)
    return study


def _read(path: Path, load: bool) -> Study | Outline:
    long = path.is_file() and path.stat().st_size > QUICK_TO_READ
    if long and not load:
        return Outline(1)
    reader = ChannelReader(path.parent, load)
    try:
        nodes = typed.as_mapping(typed.read_document(path), KEYS)
        nodes = {key: node for key, node in nodes.items() if not typed.is_blank(node)}
        known = (*(GRID_KEYS if "grid" in nodes else SWEEPABLE), "speed_kmh")
        swept = typed.as_mapping(nodes["sweep"], known, "sweep: ") if "sweep" in nodes else {}
        axes = {key: typed.as_list(key, node) for key, node in swept.items()}
        count = math.prod(map(len, axes.values())) * _drops(nodes)
        if count > checks.MAX_SWEEP_POINTS:
            raise ValueError(
                f"there are too many points and drops: the limit is {checks.MAX_SWEEP_POINTS:,}"
            )
        jobs = 1 if long else min(max(count, 1), MAX_JOBS)
        if "grid" in nodes and not load:
            return Outline(jobs)
        return _study(path.stem, nodes, axes, reader, jobs)
    except HasData:
        return Outline(jobs)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except RecursionError:
        raise ValueError(f"{path}: an alias refers to itself") from None


def find_files() -> dict[str, list[Path]]:
    """The scenario files by name. Editors' hidden and lock files are passed over."""
    found: dict[str, list[Path]] = {}
    for path in sorted(FOLDER.glob("*")):
        if path.suffix.lower() in (".yaml", ".yml") and not path.name.startswith((".", "~$")):
            found.setdefault(path.stem, []).append(path)
    return found


def unusable(name: str) -> bool:
    """Whether Snakemake would misread this name in a path."""
    return bool(set(name) & set("{}\\")) or not name.isprintable()


def find_studies() -> tuple[dict[str, tuple[Path, Study | Outline]], dict[str, str]]:
    """The files that can run, and the reason for each that cannot; both by name."""
    good, bad = {}, {}
    for name, (path, *twins) in find_files().items():
        try:
            if twins:
                raise ValueError(f"{path} and {twins[0]} would write the same report: rename one")
            if unusable(name):
                raise ValueError(
                    f"{path}: a file name cannot hold braces, \\ or control characters"
                )
            good[name] = path, _read(path, load=False)
        except ValueError as error:
            bad[name] = str(error)
    return good, bad


def _study(
    name: str,
    nodes: dict[str, Node],
    swept: dict[str, list[Node]],
    channel: ChannelReader,
    jobs: int,
) -> Study:
    def value(key: str, node: Node) -> Any:
        if key == "channel":
            return channel(node)
        if key == "training" and typed.as_text(key, node).lower() in ("auto", "none", "null", "~"):
            return None
        if key == "spread_deg" and "grid" in nodes and typed.as_text(key, node).lower() in PAPERS:
            return None
        each_user = key in (*PER_USER_RANGES, *RANGES, "speed_kmh")
        return typed.as_numbers(key, node) if each_user else typed.as_number(key, node)

    nodes = _with_grid(nodes)
    axes = {key: [value(key, item) for item in items] for key, items in swept.items()}
    base: Any = {key: value(key, nodes[key]) for key in {*FIELDS, *GRID_KEYS, *MOTION} & set(nodes)}
    settings = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
    axes = _as_doppler(base, axes)
    numbers = {key: typed.as_number(key, nodes[key]) for key in NUMBERS if key in nodes}
    words = {k: typed.as_text(k, nodes[k]) for k in ("title", "power", "fairness") if k in nodes}

    given = {*nodes, *axes, *(["reverse_snr_db"] if OFFSET in nodes else [])}
    for key in ["schemes"] if "grid" in nodes else REQUIRED:
        if key not in given:
            raise ValueError(f"{key} is missing, or has no value")
    if OFFSET in nodes and "reverse_snr_db" in nodes:
        raise ValueError(f"{OFFSET} and reverse_snr_db both set the reverse SNR: give one")
    if (fairness := words.get("fairness", "none").lower()) not in FAIRNESS:
        raise ValueError(f"fairness = {fairness[:60]!r}: {checks.suggest(fairness, FAIRNESS)}")
    sampling = check_sampling(numbers.get("seed", 0), numbers.get("draws"), numbers.get("rtol"))
    schemes = _schemes(nodes["schemes"], words.get("power", "block"))
    resolved = [resolve(scheme) for scheme in schemes]
    drops = _drops(nodes) * ("grid" in nodes)
    if drops:
        first = {key: values[0] for key, values in axes.items() if values}
        base, axes["drop"] = Network.grid(**base | first), [sampling[0] + n for n in range(drops)]
        settings = [each for each in settings for _ in range(drops)]
    points = grid(base, axes, [scheme or BEST for scheme in resolved], numbers.get(OFFSET))
    fair = FAIRNESS[fairness]
    # An even sample of a long sweep is enough for so rough a figure.
    some = points[:: len(points) // 41 + 1]
    scale = len(points) / len(some) * (ROUNDS if fair else 1)
    parts = [
        scale * t.seconds
        for t in check_cases([Case(p, s, *sampling) for p in some for s in schemes], 1e15)
    ]
    seconds = cost.check_cost(parts, numbers.get("max_hours"))
    title = words.get("title", name)
    return Study(title, points, schemes, [*swept], *sampling, fair, seconds, jobs, drops, settings)


def _drops(nodes: dict[str, Node]) -> int:
    if "drops" not in nodes:
        return 1
    if "grid" not in nodes:
        raise ValueError("drops needs a grid, such as `grid: {cells: 4}`")
    return checks.whole(
        "drops", typed.as_number("drops", nodes["drops"]), 1, checks.MAX_SWEEP_POINTS
    )


def _with_grid(nodes: dict[str, Node]) -> dict[str, Node]:
    """The keys of a `grid` beside the others."""
    if "grid" not in nodes:
        return nodes
    inner = typed.as_mapping(nodes["grid"], GRID_KEYS, "grid: ")
    for key in sorted(set(inner) & set(nodes)):
        raise ValueError(f"{key} is given both in grid and outside it: give it once")
    for key in sorted({"forward_snr_db", "reverse_snr_db", OFFSET, "channel"} & set(nodes)):
        raise ValueError(f"{key} cannot go with a grid, whose link budget sets every channel")
    if "fairness" in nodes and typed.as_text("fairness", nodes["fairness"]).lower() != "none":
        raise ValueError("fairness cannot go with a grid: use `power: max-min`")
    return nodes | inner


def _as_doppler(base: dict[str, Any], axes: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Put `doppler` in place of a speed, in `base` or in the axes that are returned."""
    motion = {key: base.pop(key) for key in MOTION if key in base}
    if not motion and "speed_kmh" not in axes:
        return axes
    if "doppler" in {*base, *axes}:
        raise ValueError(f"doppler and {', '.join(MOTION)} say the same thing: give one")
    for key in sorted(set(MOTION) - {*motion, *axes}):
        raise ValueError(f"{key} is missing: {', '.join(MOTION)} go together")
    speeds = axes["speed_kmh"] if "speed_kmh" in axes else [motion["speed_kmh"]]
    dopplers = [doppler_from_speed(**motion | {"speed_kmh": speed}) for speed in speeds]
    base["doppler"] = next(iter(dopplers), 0)
    return dict(
        ("doppler", dopplers) if key == "speed_kmh" else (key, v) for key, v in axes.items()
    )


def _schemes(node: Node, power: str) -> list[str | Scheme]:
    """Names; a scheme under another power convention has none that says so, and is a record."""
    found: dict[str, str | Scheme] = {}
    for item in typed.as_items(node):
        given = {"name": item}
        if isinstance(item, MappingNode):
            given = typed.as_mapping(item, ("name", "power"), "schemes: ")
        texts = {key: typed.as_text("schemes", value) for key, value in given.items()}
        own_power = texts.get("power", power).lower()
        for word in texts.get("name", "").translate(typed.DASHES).split(","):
            try:
                scheme = resolve(word.strip(" “”‘’"))
                if own_power != "block":
                    if scheme is None:
                        raise ValueError("best compares schemes only with power: block")
                    scheme = Scheme.named(scheme.name, power=own_power)
            except ValueError as error:
                raise ValueError(f"schemes: {error}") from None
            name = label(scheme) if scheme else BEST
            if name in found:
                raise ValueError(f"schemes: {name} is repeated")
            found[name] = scheme if scheme and own_power != "block" else name
    return list(found.values())
