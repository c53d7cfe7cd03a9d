"""The check on a command's output file, made before the work so that none of it is lost."""

import argparse
from pathlib import Path

from treewsv.errors import InputError


def check_output(arguments: argparse.Namespace) -> None:
    from treewsv.analysis.storage import check_destination, is_result

    output = arguments.output
    check_destination(output)
    others = (getattr(arguments, name, None) for name in ("annotations", "gene_embedding"))
    for source in (Path(name).resolve() for name in (*arguments.files, *others) if name):
        # An earlier result in an input folder may be replaced; the data beside it may not.
        in_folder = source in output.resolve().parents and output.exists() and not is_result(output)
        if in_folder or output.resolve() == source:
            raise InputError(
                f"{output} is among the inputs, and the output would replace it. Choose another name."
            )
