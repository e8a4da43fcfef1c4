"""`tddlib init`: lay out a project that a co-author can rebuild with nothing else."""

import hashlib
import shutil
from base64 import urlsafe_b64encode
from importlib.metadata import distribution
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

PACKAGE = Path(__file__).parent
# A wheel carries the project's files inside the package; a checkout has them beside it.
SOURCE = PACKAGE / "project_files" if (PACKAGE / "project_files").is_dir() else PACKAGE.parent
BLANK = PACKAGE / "blank"
WORKFLOW = ("Snakefile", "config.yaml", "profiles", "requirements.txt", "run")
PAPER = ("notebooks", "scenarios", "docs")
GENERATED = (
    *("/reports/*", "!/reports/snapshot/", "!/reports/README.md", "/.venv/", "/.venv.lock"),
    *(".snakemake/", ".tddlib-store/", ".ipynb_checkpoints/", "__pycache__/"),
)
PINS = "# The versions that ./run installs. tddlib itself is the wheel in vendor/.\n"


def lay_out(folder: Path, blank: bool) -> None:
    """Fill an empty folder with the paper's notebooks and scenarios, or with one short notebook."""
    if folder.exists() and not (
        folder.is_dir() and all(p.name[0] == "." for p in folder.iterdir())
    ):
        raise ValueError(f"{folder} is not an empty folder; nothing was written")
    if not blank and not (SOURCE / "notebooks").is_dir():
        raise ValueError(
            "this copy of tddlib came with a study, and lacks the paper's notebooks: give --blank, "
            "or install tddlib from its repository"
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name in WORKFLOW if blank else (*WORKFLOW, *PAPER):
        if (SOURCE / name).is_dir():
            shutil.copytree(
                SOURCE / name, folder / name, ignore=shutil.ignore_patterns(".*", "__*")
            )
        else:
            shutil.copy(SOURCE / name, folder / name)
    (folder / "run").chmod(0o755)
    shutil.copy(BLANK / "README.md", folder)
    if blank:
        (folder / "notebooks").mkdir()
        shutil.copy(BLANK / "01_study.ipynb", folder / "notebooks")
    lines = (SOURCE / "requirements.txt").read_text(encoding="utf-8").splitlines(keepends=True)
    pins = "".join(line for line in lines if not line.startswith("#"))
    (folder / "requirements.txt").write_text(PINS + pins, encoding="utf-8")
    _write_wheel(folder / "vendor")
    _ignore_generated(folder / ".gitignore")


def _files(root: Path, name: str, under: str = "") -> dict[str, bytes]:
    """A file, or all of a folder's but the hidden and the compiled, by their names in a wheel."""
    paths = (path.relative_to(root) for path in [root / name, *(root / name).rglob("*")])
    return {
        under + path.as_posix(): (root / path).read_bytes()
        for path in sorted(paths)
        if (root / path).is_file()
        and not any(
            part[0] == "." or part in ("__pycache__", "project_files") for part in path.parts
        )
    }


def _write_wheel(folder: Path) -> None:
    """Pack the library as it is now. It is on no index, so no line of text could pin it."""
    installed = distribution("tddlib")
    name, home = f"tddlib-{installed.version}", PACKAGE.parent
    files = _files(home, "tddlib") | _files(home, "tddkit")
    for entry in (*WORKFLOW, "docs"):
        files |= _files(SOURCE, entry, "tddkit/project_files/")
    info = f"{name}.dist-info"
    for entry in ("METADATA", "entry_points.txt"):
        files[f"{info}/{entry}"] = (installed.read_text(entry) or "").encode()
    files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = [f"{path},sha256={_digest(data)},{len(data)}\n" for path, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    folder.mkdir()
    with ZipFile(folder / f"{name}-py3-none-any.whl", "w") as wheel:
        for path, data in files.items():
            wheel.writestr(ZipInfo(path), data, ZIP_DEFLATED)  # undated, so it never varies


def _digest(data: bytes) -> str:
    return urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()


def _ignore_generated(gitignore: Path) -> None:
    """Have git pass over what a build makes. The lines of an existing file stay."""
    present = gitignore.read_bytes() if gitignore.exists() else b""
    missing = [line for line in map(str.encode, GENERATED) if line not in present.splitlines()]
    with gitignore.open("ab") as file:
        if present and not present.endswith(b"\n"):
            file.write(b"\n")
        file.writelines(line + b"\n" for line in missing)
