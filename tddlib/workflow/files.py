"""Files that are either whole or absent."""

import json
import os
from pathlib import Path
from typing import Any

REPORTS = Path("reports")
FRONT_PAGE = REPORTS / "index.html"


def write(path: Path, content: str | bytes) -> None:
    """Write under another name, then rename."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}-{path.name[-100:]}.partial")
    partial.write_bytes(content.encode("utf-8", "replace") if isinstance(content, str) else content)
    partial.replace(path)


def read_json(path: Path) -> Any:
    """The content of a JSON file."""
    return json.loads(path.read_bytes())
