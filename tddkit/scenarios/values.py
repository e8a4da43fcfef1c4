"""How a scenario file writes the value of each setting, and the path of a file beside it."""

import re
from pathlib import Path

from yaml import Node, SequenceNode

from tddkit import typed_text as typed
from tddlib import registry
from tddlib.extensions.correlated.panel import PANEL, Panel
from tddlib.plumbing import checks

NOTHING = ("none", "null", "~")
PAPERS = ("iid", "i.i.d.", "rayleigh", *NOTHING)


def as_setting(key: str, node: Node, in_network: bool) -> object:
    """The value of any setting but `channel`."""
    if key in ("array", "shape"):
        return typed.as_text(key, node).lower()
    if key == "wrap":
        return typed.as_flag(key, node)
    if key == "panel":
        return as_panel(node)
    if key == "training" and typed.as_text(key, node).lower() in ("auto", *NOTHING):
        return None
    if in_network and key == "spread_deg" and typed.as_text(key, node).lower() in PAPERS:
        return None
    if in_network and key == "elevation_spread_deg" and typed.as_text(key, node).lower() in NOTHING:
        return None
    if key in registry.PER_USER:
        return typed.as_numbers(key, node, checks.MAX_LISTED if in_network else checks.MAX_USERS)
    return typed.as_number(key, node)


def as_panel(node: Node) -> Panel | None:
    """Rows and columns, as [4, 8] or 4x8. `none` is a line."""
    if isinstance(node, SequenceNode) and len(node.value) == 2:
        return PANEL.check(typed.as_numbers("panel", node))
    text = "" if isinstance(node, SequenceNode) else typed.as_text("panel", node).lower()
    if text in NOTHING:
        return None
    if sizes := re.fullmatch(r"(\d{1,9})\s*[x×]\s*(\d{1,9})", text):
        return PANEL.check([int(size) for size in sizes.groups()])
    raise ValueError(
        f"line {node.start_mark.line + 1}: panel: give its rows and columns, as 4x8 or [4, 8]; "
        "under sweep, list such panels, as [4x8, 8x8]"
    )


def as_path(key: str, node: Node, folder: Path) -> Path:
    """A path that is relative to `folder`, with either kind of slash."""
    return folder / Path(typed.as_text(key, node).replace("\\", "/")).expanduser()
