"""What a result was made with."""

import platform
import subprocess
from importlib.metadata import version
from pathlib import Path

PACKAGES = ("tddlib", "numpy", "scipy", "pandas", "matplotlib")


def provenance(quick: bool) -> dict[str, object]:
    """The kind of build, the versions, and the commit of the package's checkout."""
    return {"quick": quick, "versions": versions(), "commit": _commit()}


def versions() -> str:
    """Of Python, and of the libraries that can change a number or a figure."""
    return ", ".join(
        [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in PACKAGES)]
    )


def _commit() -> str:
    root = Path(__file__).parents[2]
    if not (root / ".git").exists():
        return "none (not run from a checkout)"
    command = ["git", "describe", "--always", "--exclude=*", "--dirty= with local changes"]
    try:
        return subprocess.check_output(command, cwd=root, text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
