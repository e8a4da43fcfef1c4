"""The digest that tells an edited package from the one that was loaded."""

import shutil
from pathlib import Path

import tddlib
from tddlib.plumbing import source


def test_the_digest_covers_every_file_of_the_package(tmp_path):
    home, skipped = Path(tddlib.__file__).parent, ("__pycache__", "py.typed", ".*")
    copy = shutil.copytree(home, tmp_path / "tddlib", ignore=shutil.ignore_patterns(*skipped))
    digests = [source.on_disk(copy)]
    assert digests == [source.on_disk()]
    for path in filter(Path.is_file, list(copy.rglob("*"))):
        path.write_bytes(path.read_bytes() + b"\n")
        digests.append(source.on_disk(copy))
    assert len(set(digests)) == len(digests) > 100
