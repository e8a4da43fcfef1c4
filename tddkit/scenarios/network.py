"""The `grid` and `site` keys of a scenario file."""

from collections.abc import Collection
from pathlib import Path

from yaml import MappingNode, Node

from tddkit import typed_text as typed
from tddkit.scenarios import keys
from tddkit.scenarios.values import as_path
from tddlib import Network
from tddlib.extensions.networks.grid import Grid
from tddlib.extensions.networks.site import Site
from tddlib.extensions.networks.site.tables import read_tables
from tddlib.extensions.networks.sweeps import NetworkBase
from tddlib.plumbing import checks
from tddlib.points import Values


def layout_key(nodes: Collection[str]) -> str:
    """ "grid" or "site", whichever the file has; "" for a single cell."""
    given = [key for key in keys.LAYOUTS if key in nodes]
    if len(given) > 1:
        raise ValueError("grid and site both place the stations and users: give one")
    return "".join(given)


def with_layout(nodes: dict[str, Node]) -> dict[str, Node]:
    """The settings under `grid` or `site`, beside the other keys."""
    if not (kind := layout_key(nodes)):
        return nodes
    inner = _inner(nodes, kind)
    if kind == "site":
        inner = {key: node for key, node in inner.items() if key not in keys.TABLES}
        if "users" in nodes:
            raise ValueError("users cannot stand outside `site`, where it names the users' table")
    for key in sorted(set(inner) & set(nodes)):
        raise ValueError(f"{key} is given both in {kind} and outside it: give it once")
    for key in sorted(set(keys.NOT_WITH_A_GRID) & set(nodes)):
        raise ValueError(f"{key} cannot go with a {kind}, whose link budget sets every channel")
    fairness = typed.as_text("fairness", nodes["fairness"]) if "fairness" in nodes else "none"
    if kind == "grid" and fairness.lower() != "none":
        raise ValueError("fairness cannot go with a grid: use `power: max-min`")
    return nodes | inner


def count_drops(nodes: dict[str, Node]) -> int:
    """One, unless the file says otherwise."""
    if "drops" not in nodes:
        return 1
    if not layout_key(nodes):
        raise ValueError("drops needs a grid, such as `grid: {cells: 4}`, or a site")
    return checks.whole(
        "drops", typed.as_number("drops", nodes["drops"]), 1, checks.MAX_SWEEP_POINTS
    )


def network_base(
    nodes: dict[str, Node], values: Values, swept: Collection[str], folder: Path
) -> NetworkBase:
    """What the file's points start from. A site's tables are read here, from `folder`."""
    if layout_key(nodes) == "grid":
        return NetworkBase(Network, values, Grid)
    inner = _inner(nodes, "site")
    stations, users = (_table_path(key, inner, folder) for key in ("stations", "users"))
    given = {key: node for key, node in inner.items() if not typed.is_blank(node)}
    tables = read_tables(
        stations,
        users,
        columns=_columns(given["columns"]) if "columns" in given else None,
        encoding=typed.as_text("encoding", given["encoding"]) if "encoding" in given else None,
        settings={*values, *swept},
    )
    return NetworkBase(Network, values | tables, Site)


def _columns(node: Node, nested: bool = False) -> Values:
    """Names and meanings stay text. One level down are the entries for a single table."""
    if not isinstance(node, MappingNode):
        raise ValueError("site: columns: expected `name: meaning`, as in {Owner: ignore}")
    found: Values = {}
    for key, value in node.value:
        if (label := typed.as_text("columns", key)) in found:
            raise ValueError(f"site: columns: {label!r} is repeated: give it once")
        if isinstance(value, MappingNode) and not nested:
            found[label.lower()] = _columns(value, nested=True)
        else:
            found[label] = None if typed.is_blank(value) else typed.as_text(label, value)
    return found


def _inner(nodes: dict[str, Node], kind: str) -> dict[str, Node]:
    return typed.as_mapping(nodes[kind], keys.LAYOUTS[kind], f"{kind}: ", keys.homes())


def _table_path(key: str, inner: dict[str, Node], folder: Path) -> Path:
    if key not in inner or typed.is_blank(inner[key]):
        raise ValueError(f"site: {key} is missing: name its CSV or .xlsx file")
    if not (path := as_path(key, inner[key], folder)).is_file():
        raise ValueError(f"site: {key}: there is no file {path}")
    return path
