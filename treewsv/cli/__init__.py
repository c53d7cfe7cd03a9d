"""The command line. Nothing heavy is imported until a command runs."""

import argparse
import atexit
import gc
import sys
from collections.abc import Sequence

from treewsv import __version__
from treewsv.cli import compare, fit, inspect, serve
from treewsv.errors import InputError

_COMMANDS = {
    "inspect": (inspect, "say what is read from a file, and what is assumed"),
    "fit": (fit, "learn the distances, and write a result file"),
    "compare": (compare, "score Tree-WSV beside other methods"),
}


def build_parser() -> argparse.ArgumentParser:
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
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows code page cannot show every gene's name
            stream.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(words)
    if words is None and arguments.run is not serve.run:
        # The process is this one command. Searching the libraries' million objects for garbage, again and
        # again as they are imported and once more on leaving, would take a quarter of a small fit's time.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    try:
        return arguments.run(arguments)
    except (InputError, OSError) as error:
        print(f"treewsv: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print(
            "treewsv: Out of memory. Use fewer features or landmarks, or close other programs.",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("treewsv: Interrupted.", file=sys.stderr)
        return 130
