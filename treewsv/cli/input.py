"""A command's input files, and the flags for reading them."""

import argparse
import glob
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from treewsv.cli.flags import add_options, chosen
from treewsv.io import READ_OPTIONS, read

if TYPE_CHECKING:
    from anndata import AnnData


def add_input(parser: argparse.ArgumentParser) -> None:
    """Add the input files and the reading flags to a command.

    Parameters
    ----------
    parser : argparse.ArgumentParser
        The command's own parser.
    """
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file or folder; several are joined")
    add_options(parser.add_argument_group("Reading"), READ_OPTIONS)


def input_files(arguments: argparse.Namespace) -> list[str]:
    """List the files that were named, expanding ~, * and ?, which Windows' shells do not.

    Parameters
    ----------
    arguments : argparse.Namespace
        The parsed command line.

    Returns
    -------
    list of str
        The paths. A pattern that matches nothing is kept, so that the reader can report it.
    """

    def matches(name: str) -> list[str]:
        return [] if os.path.lexists(name) else sorted(glob.glob(name.replace("[", "[[]")))  # noqa: PTH207

    return [path for name in map(os.path.expanduser, arguments.files) for path in matches(name) or [name]]


def may_read_zarr(arguments: argparse.Namespace) -> bool:
    """Tell whether a command might meet a Zarr store. Only inputs that are all HDF5 files rule that out.

    Parameters
    ----------
    arguments : argparse.Namespace
        The parsed command line.

    Returns
    -------
    bool
        False only if the command certainly reads no Zarr store.
    """

    def is_hdf5(path: Path) -> bool:
        # A pipe is never opened, because the bytes that were read from it would be lost.
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    return file.read(8) == b"\x89HDF\r\n\x1a\n"
        return False

    return not ("files" in arguments and all(is_hdf5(Path(name)) for name in input_files(arguments)))


def read_input(arguments: argparse.Namespace) -> "AnnData":
    """Read the named files with the reading flags that were given.

    Parameters
    ----------
    arguments : argparse.Namespace
        The parsed command line.

    Returns
    -------
    AnnData
        The table, of shape (n_samples, n_features).
    """
    return read(input_files(arguments), **chosen(arguments, READ_OPTIONS))
