"""The command line. Nothing heavy is imported until a command runs."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from treewsv import __version__
from treewsv.cli import compare, differential, fit, inspect, serve
from treewsv.cli.input import may_read_zarr
from treewsv.cli.messages import print_error
from treewsv.errors import InputError
from treewsv.lean_start import start_lean

_COMMANDS = {
    "inspect": (inspect, "say what is read from a file, and what is assumed"),
    "fit": (fit, "learn the distances, and write a result file"),
    "compare": (compare, "score Tree-WSV beside other methods"),
    "differential": (differential, "test what changed between two conditions of a result"),
}


def build_parser() -> argparse.ArgumentParser:
    """Build the parser of every command.

    Returns
    -------
    argparse.ArgumentParser
        A parser whose result has the chosen command's function in `run`.
    """
    # Abbreviated flags would stop working as soon as a later flag began the same way.
    parser = argparse.ArgumentParser(
        prog="treewsv",
        description="Learn distances between cells and between genes. With no command, start the app.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"treewsv {__version__}")
    serve.add_arguments(parser)
    parser.set_defaults(run=serve.run)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, (module, purpose) in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    """Run one command.

    Parameters
    ----------
    words : sequence of str, optional
        The words after `treewsv`. By default they are this process's own, and the process is then tuned
        for a quick start.

    Returns
    -------
    int
        The exit status: 0 for success, 2 for refused input, and 130 for an interruption.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A Windows code page cannot show every gene's name.
            stream.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(words)
    try:
        if words is None and arguments.run is not serve.run:
            start_lean(dask=bool(getattr(arguments, "scheduler", None)), zarr=may_read_zarr(arguments))
            # A library's warning is shown without the line of source code that Python would add.
            warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
        return arguments.run(arguments)
    except (InputError, OSError) as error:
        print_error(error)
        return 2
    except MemoryError:
        print_error("Out of memory. Lower --features or --landmarks, or close other programs.")
        return 2
    except KeyboardInterrupt:
        print_error("Interrupted.")
        return 130
