"""The `tddlib` command."""

import argparse
import shutil
import sys
from pathlib import Path

PROJECT = ("Snakefile", "config.yaml", "notebooks", "profiles", "scenarios")


def init(folder: Path) -> None:
    """Lay out the Snakefile, notebooks and example scenarios in an empty folder."""
    if folder.exists() and not (
        folder.is_dir() and all(p.name[0] == "." for p in folder.iterdir())
    ):
        raise ValueError(f"{folder} is not an empty folder; nothing was written")
    package = Path(__file__).parent
    source = package / "project" if (package / "project").is_dir() else package.parent
    folder.mkdir(parents=True, exist_ok=True)
    for name in PROJECT:
        if (source / name).is_dir():
            shutil.copytree(source / name, folder / name, ignore=shutil.ignore_patterns(".*"))
        else:
            shutil.copy(source / name, folder / name)
    print(f"Ready. In {folder}, run: snakemake all")


def check(file: Path) -> None:
    """Check a scenario file without simulating it."""
    from tddlib.workflow.scenario_file import read_study

    study = read_study(file)
    print(f"{file}: valid. Points: {len(study.points)}. Schemes: {', '.join(study.schemes)}.")


def run(file: Path) -> None:
    """Simulate a scenario file and print its table as CSV."""
    from tddlib.workflow.scenario_file import read_study
    from tddlib.workflow.scenario_run import as_csv, run_points

    study = read_study(file)
    print(as_csv(run_points(study, range(len(study.points)), quick=False), quick=False), end="")


def main() -> None:
    """Run a subcommand. Bad input gives one line and no traceback."""
    parser = argparse.ArgumentParser(prog="tddlib", description="Multiuser TDD downlink rates.")
    commands = parser.add_subparsers(required=True, metavar="command")
    for action, argument in ((init, "FOLDER"), (check, "FILE"), (run, "FILE")):
        command = commands.add_parser(action.__name__, help=action.__doc__)
        command.add_argument("path", type=Path, metavar=argument)
        command.set_defaults(action=action)
    arguments = parser.parse_args()
    try:
        arguments.action(arguments.path)
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
    except ModuleNotFoundError as error:
        sys.exit(f"Error: this needs {error.name}: install tddlib with its [notebooks] extra")
