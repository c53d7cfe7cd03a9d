"""The `treewsv` command, which `python -m treewsv` also runs."""

from treewsv.cli import main
from treewsv.lean_start import exit_lean


def command() -> None:
    """Run the command line's command, and end the process."""
    exit_lean(main)


if __name__ == "__main__":
    command()
