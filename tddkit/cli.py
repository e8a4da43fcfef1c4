"""The `tddlib` command."""

import argparse
import sys
import warnings
from pathlib import Path

from tddkit.starter import lay_out
from tddlib.engine.cost import spoken
from tddlib.extensions.measured import Measured


def init(folder: Path, blank: bool = False) -> None:
    """Lay out a project in an empty folder: the paper's notebooks, or a blank study."""
    lay_out(folder, blank)
    print(f"Ready. In {folder}, run: ./run snakemake all")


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
        if action is init:
            command.add_argument("--blank", action="store_true", help="one notebook, and no paper")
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
