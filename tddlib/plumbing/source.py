"""Which code a process has loaded, so that an edit on disk cannot pass unseen."""

import hashlib
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def on_disk(package: Path = PACKAGE) -> str:
    """A digest of a package's files as they are now."""
    paths = (path for path in sorted(package.rglob("[!.]*")) if path.suffix in (".py", ".csv"))
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()


LOADED = on_disk()
