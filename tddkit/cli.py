"""The `tddlib` command."""

import argparse
import shutil
import sys
import warnings
from pathlib import Path

from tddlib.engine.cost import spoken
from tddlib.extensions.measured import Measured

PROJECT = ("Snakefile", "config.yaml", "notebooks", "profiles", "scenarios")
GENERATED = (
    *("/reports/*", "!/reports/snapshot/"),
    *(".snakemake/", ".tddlib-store/", ".ipynb_checkpoints/", "__pycache__/"),
)


def init(folder: Path) -> None:
    """Lay out the Snakefile, notebooks and example scenarios in an empty folder."""
    if folder.exists() and not (
        folder.is_dir() and all(p.name[0] == "." for p in folder.iterdir())
    ):
        raise ValueError(f"{folder} is not an empty folder; nothing was written")
    package = Path(__file__).parent
    source = package / "starter" if (package / "starter").is_dir() else package.parent
    folder.mkdir(parents=True, exist_ok=True)
    for name in PROJECT:
        if (source / name).is_dir():
            shutil.copytree(
                source / name, folder / name, ignore=shutil.ignore_patterns(".*", "__pycache__")
            )
        else:
            shutil.copy(source / name, folder / name)
    _ignore_generated(folder / ".gitignore")
    print(f"Ready. In {folder}, run: snakemake all")


def _ignore_generated(gitignore: Path) -> None:
    """Have git pass over what a build makes. The lines of an existing file stay."""
    present = gitignore.read_bytes() if gitignore.exists() else b""
    missing = [line for line in map(str.encode, GENERATED) if line not in present.splitlines()]
    with gitignore.open("ab") as file:
        if present and not present.endswith(b"\n"):
            file.write(b"\n")
        file.writelines(line + b"\n" for line in missing)


def check(file: Path) -> None:
    """Check a scenario file without simulating it, and estimate its cost."""
    from tddkit.scenarios.file import read_study

    study = read_study(file)
    names = ", ".join(getattr(scheme, "name", str(scheme)) for scheme in study.schemes)
    print(f"{file}: valid. Points: {len(study.sweep.points)}. Schemes: {names}.")
    for channel in study.channels:
        if isinstance(channel, Measured):
            print(channel.summary)
    print(f"Rough cost: {spoken(study.seconds)} of one core.")


def run(file: Path, workers: int = 1) -> None:
    """Simulate a scenario file and print its table as CSV."""
    from tddkit.scenarios.file import read_study
    from tddkit.scenarios.run import as_csv, run_points

    study = read_study(file)
    records = run_points(study, range(len(study.sweep.points)), quick=False, workers=workers)
    print(as_csv(records, quick=False), end="")


def diff(folders: list[Path]) -> None:
    """Say what moved: from the snapshot to this build, or from one reports folder to another."""
    from tddkit.compare.builds import against_snapshot, two_folders

    if len(folders) not in (0, 2):
        raise ValueError("give two folders, OLD and NEW, or none to compare with the snapshot")
    found = two_folders(*folders) if folders else against_snapshot()
    print(found.report("Nothing moved" if folders else "Reproduced the snapshot"))
    sys.exit(found.status())


def main() -> None:
    """Run a subcommand. Bad input gives one line and no traceback."""
    parser = argparse.ArgumentParser(prog="tddlib", description="Multiuser TDD downlink rates.")
    commands = parser.add_subparsers(required=True, metavar="command")
    for action, argument in ((init, "FOLDER"), (check, "FILE"), (run, "FILE")):
        command = commands.add_parser(action.__name__, help=action.__doc__)
        command.add_argument("path", type=Path, metavar=argument)
        command.set_defaults(action=action)
        if action is run:
            command.add_argument("--workers", type=int, default=1, help="processes to use")
    command = commands.add_parser("diff", help=diff.__doc__, usage="%(prog)s [-h] [OLD NEW]")
    command.add_argument("path", type=Path, nargs="*", metavar="OLD NEW", help="folders of reports")
    command.set_defaults(action=diff)
    arguments = vars(parser.parse_args())
    chosen = arguments.pop("action")
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"
    try:
        chosen(arguments.pop("path"), **arguments)
    except (ValueError, OSError) as error:
        if chosen is diff:  # whose status 1 means that something moved
            parser.exit(2, f"Error: {error}\n")
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit("Error: out of memory. With stored channels, pick a part of them with select")
    except ModuleNotFoundError as error:
        sys.exit(f"Error: this needs {error.name}: install tddlib with its [notebooks] extra")
