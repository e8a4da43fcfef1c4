"""A user's scenario file, checked in full before anything is simulated."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from yaml import MappingNode, Node

from tddkit import typed_text as typed
from tddkit.scenarios.channel import ChannelReader, HasData
from tddlib import checks
from tddlib.channels.scattering import RANGES
from tddlib.engine import cost
from tddlib.engine.evaluation import check_sampling
from tddlib.engine.sweeps import FIELDS, OFFSET, SWEEPABLE, grid
from tddlib.scenario import PER_USER_RANGES, Scenario
from tddlib.schemes import BEST, Scheme, label, resolve
from tddlib.studies.ours.scheduler import ROUNDS

FOLDER = Path("scenarios")
NUMBERS = (OFFSET, "seed", "draws", "rtol", "max_hours")
KEYS = (*FIELDS, *NUMBERS, "schemes", "sweep", "title", "power", "fairness")
REQUIRED = ("antennas", "coherence", "forward_snr_db", "reverse_snr_db", "schemes")
FAIRNESS = {"none": False, "proportional": True}
MAX_JOBS = 50
QUICK_TO_READ = 50_000  # bytes; a longer file is read only by its own job, and holds up no other


@dataclass(frozen=True)
class Study:
    """What a scenario file asks for."""

    title: str
    points: list[Scenario]
    schemes: list[str | Scheme]
    swept: list[str]
    seed: int
    draws: int | None
    rtol: float | None
    fair: bool = False
    seconds: float = 0  # of one core, roughly
    jobs: int = 1  # job j takes points j, j + jobs, and so on, which evens out their cost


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
        swept = typed.as_mapping(nodes["sweep"], SWEEPABLE, "sweep: ") if "sweep" in nodes else {}
        axes = {key: typed.as_list(key, node) for key, node in swept.items()}
        count = math.prod(map(len, axes.values()))
        if count > checks.MAX_SWEEP_POINTS:
            raise ValueError(f"sweep has too many points: the limit is {checks.MAX_SWEEP_POINTS:,}")
        jobs = 1 if long else min(max(count, 1), MAX_JOBS)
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
        each_user = key in PER_USER_RANGES or key in RANGES
        return typed.as_numbers(key, node) if each_user else typed.as_number(key, node)

    axes = {key: [value(key, item) for item in items] for key, items in swept.items()}
    base = {key: value(key, nodes[key]) for key in FIELDS if key in nodes}
    numbers = {key: typed.as_number(key, nodes[key]) for key in NUMBERS if key in nodes}
    words = {k: typed.as_text(k, nodes[k]) for k in ("title", "power", "fairness") if k in nodes}

    given = {*nodes, *axes, *(["reverse_snr_db"] if OFFSET in nodes else [])}
    for key in REQUIRED:
        if key not in given:
            raise ValueError(f"{key} is missing, or has no value")
    if OFFSET in nodes and "reverse_snr_db" in nodes:
        raise ValueError(f"{OFFSET} and reverse_snr_db both set the reverse SNR: give one")
    if (fairness := words.get("fairness", "none").lower()) not in FAIRNESS:
        raise ValueError(f"fairness = {fairness[:60]!r}: {checks.suggest(fairness, FAIRNESS)}")
    sampling = check_sampling(numbers.get("seed", 0), numbers.get("draws"), numbers.get("rtol"))
    schemes = _schemes(nodes["schemes"], words.get("power", "block"))
    resolved = [resolve(scheme) for scheme in schemes]
    points = grid(base, axes, [scheme or BEST for scheme in resolved], numbers.get(OFFSET))
    fair = FAIRNESS[fairness]
    # An even sample of a long sweep is enough for so rough a figure.
    some = points[:: len(points) // 41 + 1]
    scale = len(points) / len(some) * (ROUNDS if fair else 1)
    parts = [scale * cost.seconds(p, scheme, *sampling[1:]) for p in some for scheme in resolved]
    seconds = cost.check_cost(parts, numbers.get("max_hours"))
    title = words.get("title", name)
    return Study(title, points, schemes, [*axes], *sampling, fair, seconds, jobs)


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
