"""`treewsv fit`: analyse files and save the result."""

import argparse
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from treewsv.analysis.settings import SECTIONS, SETTINGS, Settings
from treewsv.cli.flags import add_options, chosen
from treewsv.cli.input import add_input, read_input
from treewsv.cli.messages import once, print_notes
from treewsv.cli.output import check_output, output_path
from treewsv.cli.sample_sheet import add_sample_sheet, apply_sample_sheet

if TYPE_CHECKING:
    from treewsv.analysis.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments.

    Parameters
    ----------
    parser : argparse.ArgumentParser
        The command's own parser.
    """
    parser.add_argument(
        "-o", "--output", required=True, type=output_path, metavar="OUT.h5ad", help="the result file"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the passes over the matrix on this Dask cluster"
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    for title, names in SECTIONS.items():
        add_options(parser.add_argument_group(title), {name: SETTINGS[name] for name in names})
    add_input(parser)
    add_sample_sheet(parser)


def run(arguments: argparse.Namespace) -> int:
    """Read, analyse and save, then print the notes and a summary.

    Parameters
    ----------
    arguments : argparse.Namespace
        The parsed command line.

    Returns
    -------
    int
        The exit status.
    """
    settings, output = Settings(**chosen(arguments, SETTINGS)), arguments.output
    check_output(arguments)

    from concurrent.futures import ThreadPoolExecutor

    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # Its own lock would import multiprocessing.
    say = once(partial(tqdm.write, file=sys.stderr))
    # Reading spends much of its time outside Python, so another thread can load the compiled code meanwhile.
    with ThreadPoolExecutor(1) as background:
        background.submit(_load_kernels, say)
        data = read_input(arguments)
    apply_sample_sheet(data, arguments)

    from treewsv.core.compiled import announce_compiling
    from treewsv.pipeline import run_steps
    from treewsv.result_data import result_file
    from treewsv.result_data.early_matrix import EarlyMatrix
    from treewsv.result_data.model import ResultData

    layout = "{percentage:3.0f}% |{bar:24}| {elapsed} {desc}"
    with (
        tqdm(total=1.0, bar_format=layout, disable=arguments.quiet, leave=False) as bar,
        announce_compiling(say),
        EarlyMatrix(output) as matrix,
    ):

        def show(progress: "Progress") -> None:
            bar.n = progress.fraction
            bar.set_description_str(progress.stage)

        listener = None if arguments.quiet else show
        result = run_steps(
            ResultData, data, settings, listener, arguments.scheduler, copy=False, start_saving=matrix.start
        )
        bar.set_description_str("Saving")
        result_file.write(result.adata, result.rows, output, matrix.finished())
    print_notes(result.note_records)
    groups, modules = (
        result.adata.obs["treewsv_group"].nunique(),
        result.adata.var["treewsv_module"].nunique(),
    )
    print(
        "The weights settled."
        if result.settled
        else "Warning: The weights had not settled. Try a higher --max-iter."
    )
    print(
        f"Wrote {output}: {result.adata.n_obs:,} samples in {groups} groups, "
        f"{len(result.used):,} features in {modules} modules (device: {result.device})."
    )
    return 0


def _load_kernels(say: Callable[[str], object]) -> None:
    from treewsv.analysis.loading import load_main_kernels
    from treewsv.core.compiled import announce_compiling

    with announce_compiling(say):
        load_main_kernels()
