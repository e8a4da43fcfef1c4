"""A user's scenario file, checked in full before anything is simulated."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from yaml import Node, SequenceNode

from tddlib import checks
from tddlib.engine.evaluation import check_sampling
from tddlib.engine.sweeps import FIELDS, OFFSET, grid
from tddlib.scenario import PER_USER_RANGES, Scenario
from tddlib.schemes import BEST, label, resolve
from tddlib.workflow import typed_text as typed

FOLDER = Path("scenarios")
KEYS = (*FIELDS, OFFSET, "schemes", "sweep", "title", "seed", "draws", "rtol")
REQUIRED = ("antennas", "coherence", "forward_snr_db", "reverse_snr_db", "schemes")
MAX_JOBS = 50


@dataclass(frozen=True)
class Study:
    """What a scenario file asks for."""

    title: str
    points: list[Scenario]
    schemes: list[str]
    swept: list[str]
    seed: int
    draws: int | None
    rtol: float | None

    @property
    def jobs(self) -> int:
        """Job j takes points j, j + jobs, and so on, which evens out their cost."""
        return min(len(self.points), MAX_JOBS)


def read_study(path: Path) -> Study:
    """Read a file, or raise ValueError naming the file, the key and the cause."""
    try:
        return _study(path.stem, typed.as_mapping(typed.read_document(path), KEYS))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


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


def find_studies() -> tuple[dict[str, tuple[Path, Study]], dict[str, str]]:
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
            good[name] = path, read_study(path)
        except ValueError as error:
            bad[name] = str(error)
    return good, bad


def _study(name: str, nodes: dict[str, Node]) -> Study:
    nodes = {key: node for key, node in nodes.items() if not typed.is_blank(node)}
    axes = {}
    if "sweep" in nodes:
        for key, node in typed.as_mapping(nodes["sweep"], FIELDS, "sweep: ").items():
            items = typed.as_list(key, node, decimals=key in PER_USER_RANGES)
            axes[key] = [_field(key, item) for item in items[: checks.MAX_SWEEP_POINTS + 1]]
    base = {key: _field(key, nodes[key]) for key in FIELDS if key in nodes}
    numbers = {
        k: typed.as_number(k, nodes[k]) for k in (OFFSET, "seed", "draws", "rtol") if k in nodes
    }

    given = {*nodes, *axes, *(["reverse_snr_db"] if OFFSET in nodes else [])}
    for key in REQUIRED:
        if key not in given:
            raise ValueError(f"{key} is missing, or has no value")
    if OFFSET in nodes and "reverse_snr_db" in nodes:
        raise ValueError(f"{OFFSET} and reverse_snr_db both set the reverse SNR: give one")
    sampling = check_sampling(numbers.get("seed", 0), numbers.get("draws"), numbers.get("rtol"))
    schemes = _schemes(nodes["schemes"])
    title = typed.as_text("title", nodes["title"]) if "title" in nodes else name
    return Study(title, grid(base, axes, schemes, numbers.get(OFFSET)), schemes, [*axes], *sampling)


def _field(key: str, node: Node) -> Any:
    if key in PER_USER_RANGES and isinstance(node, SequenceNode):
        items = typed.as_list(key, node, decimals=True)
        if len(items) > checks.MAX_USERS:
            raise ValueError(
                f"{key} has {len(items)} values: the limit is {checks.MAX_USERS} users"
            )
        return [typed.as_number(key, item) for item in items]
    if key == "training" and typed.as_text(key, node).lower() in ("auto", "none", "null", "~"):
        return None
    return typed.as_number(key, node)


def _schemes(node: Node) -> list[str]:
    names: list[str] = []
    for item in typed.as_list("schemes", node):
        for word in typed.as_text("schemes", item).translate(typed.DASHES).split(","):
            try:
                scheme = resolve(word.strip(" “”‘’"))
            except ValueError as error:
                raise ValueError(f"schemes: {error}") from None
            name = label(scheme) if scheme else BEST
            if name in names:
                raise ValueError(f"schemes: {name} is repeated")
            names.append(name)
    return names
