"""What a result was made with."""

import platform
import subprocess
from importlib.metadata import version
from pathlib import Path

PACKAGES = ("tddlib", "numpy", "scipy", "pandas", "matplotlib")
ROOT = Path(__file__).parents[2]
SOURCES = ("py", "csv", "html", "css", "js", "md")  # the kinds of file in the package


def provenance(quick: bool) -> dict[str, object]:
    """The kind of build, the versions, the package's commit, and its files that differ from it."""
    return {"quick": quick, "versions": versions(), "commit": _commit(), "edited": _edited()}


def versions() -> str:
    """Of Python, and of the libraries that can change a number or a figure."""
    return ", ".join(
        [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in PACKAGES)]
    )


def study_commit() -> str:
    """The commit of the project that is being built; "" if that is the library's own checkout."""
    if Path.cwd().resolve() == ROOT.resolve():
        return ""

    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", *words]
        return subprocess.check_output(command, stderr=subprocess.DEVNULL).decode(errors="replace")

    try:
        if not git("ls-files", "--", "."):  # it may lie, ignored, inside another repository
            return "none (not in git)"
        changed = git("status", "--porcelain", "--untracked-files=normal", "--", ".")
        return git("rev-parse", "--short", "HEAD").strip() + " with local changes" * bool(changed)
    except (OSError, subprocess.CalledProcessError):
        return "none (not in git)"


def _commit() -> str:
    if not (ROOT / ".git").exists():
        return "none (not run from a checkout)"
    command = ["git", "describe", "--always", "--exclude=*", "--dirty= with local changes"]
    try:
        return subprocess.check_output(command, cwd=ROOT, text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def _edited() -> list[str]:
    """Changed, added or deleted, whether staged or not. Notebooks and docs are not the package."""
    if not (ROOT / ".git").exists():
        return []
    paths = [f":(glob){name}/**/[!.]*.{end}" for name in ("tddlib", "tddkit") for end in SOURCES]
    command = ["git", "--no-optional-locks", "status", "--porcelain", "-z", "--no-renames", "-uall"]
    try:
        listed = subprocess.check_output([*command, "--", *paths], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        return []  # the commit is then given as unknown
    return sorted({line[3:] for line in listed.decode(errors="replace").split("\0") if line})
