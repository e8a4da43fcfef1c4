"""A user's scenario file, checked in full before anything is simulated."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from yaml import MappingNode, Node

from tddkit import typed_text as typed
from tddkit.scenarios import keys
from tddkit.scenarios.channel import ChannelReader, HasData
from tddkit.scenarios.network import count_drops, layout_key, network_base, with_layout
from tddkit.scenarios.schemes import read_schemes
from tddkit.scenarios.values import as_setting
from tddlib import Scenario, registry, steps
from tddlib.engine.cases import check_cases
from tddlib.engine.sampling import check_sampling
from tddlib.engine.sweeps import Sweep
from tddlib.plumbing import checks
from tddlib.points import OFFSET, Base
from tddlib.scenario import System
from tddlib.schemes import Scheme
from tddlib.studies.ours.scheduler import ROUNDS

FOLDER = Path("scenarios")
REQUIRED = ("antennas", "coherence", "forward_snr_db", "reverse_snr_db", "schemes")
FAIRNESS = {"none": False, "proportional": True}
MAX_JOBS = 50
QUICK_JOBS_IN_ONE = 10
QUICK_TO_READ = 50_000  # bytes; a longer file is read only by its own job, and holds up no other


@dataclass(frozen=True, kw_only=True)
class Study:
    """What a scenario file asks for."""

    title: str
    sweep: Sweep
    seed: int
    draws: int | None
    rtol: float | None
    fair: bool
    seconds: float  # of one core, roughly
    jobs: int  # job j takes points j, j + jobs, and so on, which evens out their cost
    drops: int  # of a network: that many points in a row differ only in their drop; otherwise 0

    @property
    def schemes(self) -> list[str | Scheme]:
        return self.sweep.schemes

    @property
    def swept(self) -> list[str]:
        """The keys under `sweep`, but for a scheme's steps: those make schemes, not points."""
        return [name for name in self.sweep.swept if name != "drop"]

    @property
    def channels(self) -> list[object]:
        """The channel models that the file names."""
        return list(dict.fromkeys(point.values.get("channel") for point in self.sweep.points))

    @property
    def points(self) -> list[System]:
        """Every system, built. For a large network, take `sweep.points` one at a time."""
        return [registry.build(point, quiet=True) for point in self.sweep.points]


class Outline(NamedTuple):
    """All that the Snakefile needs of a file that is slow to read."""

    jobs: int


def job_count(study: Study | Outline, quick: bool) -> int:
    """The jobs that share its points. Those of a quick build are too short to be worth as many."""
    return math.ceil(study.jobs / QUICK_JOBS_IN_ONE) if quick else study.jobs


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
        nodes, axes = _keys(typed.read_document(path))
        count = math.prod(map(len, _of_the_system(axes).values())) * count_drops(nodes)
        if count > checks.MAX_SWEEP_POINTS:
            raise ValueError(
                f"there are too many points and drops: the limit is {checks.MAX_SWEEP_POINTS:,}"
            )
        jobs = 1 if long else min(max(count, 1), MAX_JOBS)
        if layout_key(nodes) and not load:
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


def _keys(document: Node) -> tuple[dict[str, Node], dict[str, list[Node]]]:
    """The keys that have values, with a layout's beside the others; and the values of each axis."""
    every = typed.as_mapping(document, keys.TOP, elsewhere=keys.homes())
    nodes = {key: node for key, node in every.items() if not typed.is_blank(node)}
    pairs = nodes["sweep"].value if isinstance(nodes.get("sweep"), MappingNode) else []
    named = {*nodes, *(str(key.value).lower() for key, _ in pairs)}
    if not layout_key(nodes) and not named & set(keys.NOT_WITH_A_GRID):
        # Left blank, a grid has defaults, and a site is told what it lacks.
        nodes |= {key: MappingNode("", []) for key in keys.LAYOUTS if key in every}
    swept = {}
    if "sweep" in nodes:
        kind = layout_key(nodes)
        swept = typed.as_mapping(
            nodes["sweep"], keys.SWEPT_ON[kind], "sweep: ", keys.unsweepable(kind)
        )
    return with_layout(nodes), {key: typed.as_list(key, node) for key, node in swept.items()}


def _of_the_system(swept: dict[str, list[Node]]) -> dict[str, list[Node]]:
    return {key: items for key, items in swept.items() if key not in steps.BUILT_IN}


def _value(key: str, node: Node, channel: ChannelReader, in_network: bool) -> object:
    return channel(node) if key == "channel" else as_setting(key, node, in_network)


def _study(
    name: str,
    nodes: dict[str, Node],
    swept: dict[str, list[Node]],
    channel: ChannelReader,
    jobs: int,
) -> Study:
    in_network = bool(layout_key(nodes))
    axes: dict[str, object] = {
        key: [_value(key, item, channel, in_network) for item in items]
        for key, items in _of_the_system(swept).items()
    }
    given = [key for key in nodes if key in registry.SETTINGS and key not in (OFFSET.name, "site")]
    values = {key: _value(key, nodes[key], channel, in_network) for key in given}
    numbers = {key: typed.as_number(key, nodes[key]) for key in keys.NUMBERS if key in nodes}
    words = {key: typed.as_text(key, nodes[key]) for key in keys.WORDS if key in nodes}
    _check_together({*nodes, *axes}, in_network)
    if (fairness := words.get("fairness", "none").lower()) not in FAIRNESS:
        raise ValueError(f"fairness = {fairness[:60]!r}: {checks.suggest(fairness, FAIRNESS)}")
    seed, draws, rtol, *_ = check_sampling(
        numbers.get("seed", 0), numbers.get("draws"), numbers.get("rtol")
    )

    base, drops = Base(Scenario, values), 0
    if in_network:
        base, drops = network_base(nodes, values, axes, channel.folder), count_drops(nodes)
        axes["drop"] = range(seed, seed + drops)
    schemes = read_schemes(nodes, swept)
    sweep = Sweep(base, schemes, axes, numbers.get(OFFSET.name))
    rounds = ROUNDS if FAIRNESS[fairness] else 1
    tasks = check_cases(sweep.cases(seed, draws, rtol), numbers.get("max_hours"), repeats=rounds)
    return Study(
        title=words.get("title", name),
        sweep=sweep,
        seed=seed,
        draws=draws,
        rtol=rtol,
        fair=FAIRNESS[fairness],
        seconds=rounds * sum(task.seconds for task in tasks),
        jobs=jobs,
        drops=drops,
    )


def _check_together(given: set[str], in_network: bool) -> None:
    """Raise ValueError for a key that is missing, or that another would override."""
    if {OFFSET.name, "reverse_snr_db"} <= given:
        raise ValueError(f"{OFFSET.name} and reverse_snr_db both set the reverse SNR: give one")
    if "doppler" in given and given & set(registry.MOTION):
        raise ValueError(f"doppler and {', '.join(registry.MOTION)} say the same thing: give one")
    for key in ["schemes"] if in_network else REQUIRED:
        if key not in given and not (key == "reverse_snr_db" and OFFSET.name in given):
            raise ValueError(f"{key} is missing, or has no value")
