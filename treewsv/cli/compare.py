"""`treewsv compare`: score Tree-WSV beside other methods."""

import argparse
import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from treewsv.analysis.settings import SECTIONS, SETTINGS, Settings
from treewsv.cli.flags import add_options, chosen
from treewsv.cli.input import add_input, read_input
from treewsv.cli.messages import as_flag, once
from treewsv.cli.output import check_output, output_path
from treewsv.comparison.catalogue import METHODS, QUICK
from treewsv.comparison.plan import SAMPLES, Plan, parse_variant, sweep
from treewsv.comparison.report import Report, duration
from treewsv.errors import InputError
from treewsv.notes import reading_notes

if TYPE_CHECKING:
    from treewsv.comparison.contest import Contest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's arguments.

    Parameters
    ----------
    parser : argparse.ArgumentParser
        The command's own parser.
    """
    add = parser.add_argument
    add("--labels", metavar="COLUMN", help="the annotation to score against; it is never used to fit")
    add(
        "--methods",
        type=_names,
        default=QUICK,
        metavar="A,B,C",
        help=f"any of {', '.join(METHODS)} (default: the first {len(QUICK)}, which are quick)",
    )
    add("--sweep", type=_names, default=(), metavar="2,3,10", help="also fit with these numbers of children")
    add(
        "--variant",
        action="append",
        default=[],
        metavar="CHANGES",
        help='also fit with settings changed, as in "power=1 trees=4"; may be repeated',
    )
    add(
        "--embeddings",
        type=_names,
        metavar="A,B,C",
        help="embeddings in the file to score, such as X_scVI (default: all with over three columns)",
    )
    add("--gene-embedding", metavar="FILE", help="a vector for each gene; adds Gene Mover's distance")
    add_options(parser, {"samples": SAMPLES})
    add(
        "--max-minutes",
        type=float,
        default=10,
        metavar="N",
        help="refuse to start slow methods that would take longer than this (default: 10)",
    )
    add(
        "-o",
        "--output",
        type=output_path,
        metavar="OUT",
        help="also write the scores to a .csv or .json file",
    )
    add("--json", action="store_true", help="print JSON in place of the table")
    add("--quiet", action="store_true", help="show no estimate and no progress bar")
    for title, names in SECTIONS.items():
        if title != "Maps and groups":
            add_options(parser.add_argument_group(title), {name: SETTINGS[name] for name in names})
    add_input(parser)


def run(arguments: argparse.Namespace) -> int:
    """Run the comparison, print its scores, and write them if an output was named.

    Parameters
    ----------
    arguments : argparse.Namespace
        The parsed command line.

    Returns
    -------
    int
        The exit status: 130 if the comparison was interrupted, and otherwise 0.
    """
    settings, plan = Settings(**chosen(arguments, SETTINGS)), _plan(arguments)
    _check_output(arguments)

    from treewsv.analysis.loading import load_main_kernels
    from treewsv.comparison.contest import Contest
    from treewsv.comparison.subset import label_columns, take_subset, usual_embeddings
    from treewsv.core.compiled import announce_compiling

    data = read_input(arguments)
    if arguments.embeddings is None:
        plan = replace(plan, embeddings=usual_embeddings(data))
    with announce_compiling(once(partial(print, file=sys.stderr))):
        load_main_kernels()
        subset = take_subset(data, settings, plan)
    contest = Contest(replace(subset, notes=[*reading_notes(data.uns), *subset.notes]), plan, as_flag)
    _check_time(contest, arguments.max_minutes)
    if plan.labels is None and (columns := label_columns(data.obs)):
        contest.report.notes.append(f"To score against labels, give --labels one of: {', '.join(columns)}.")
    report = _watch(contest, arguments.quiet)

    print(_as_json(report) if arguments.json else _as_text(report))
    if arguments.output and report.rows:
        _write(report, arguments.output)
    return 130 if report.stopped else 0


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _plan(arguments: argparse.Namespace) -> Plan:
    children = [parse_variant(f"children={count}")["children"] for count in arguments.sweep]
    return Plan(
        methods=arguments.methods + (("gene-mover",) if arguments.gene_embedding else ()),
        variants=sweep(children) | {text: parse_variant(text) for text in arguments.variant},
        embeddings=arguments.embeddings or (),
        labels=arguments.labels,
        features=getattr(arguments, "features", None),
        gene_embedding=arguments.gene_embedding,
        **chosen(arguments, {"samples": SAMPLES}),
    )


def _check_output(arguments: argparse.Namespace) -> None:
    if (output := arguments.output) is None:
        return
    if output.suffix.lower() not in (".csv", ".json") or output.is_dir():
        raise InputError(
            f"Scores cannot be written to {output}. Give a file name that ends in .csv or .json."
        )
    check_output(arguments)


def _check_time(contest: "Contest", minutes: float) -> None:
    if not minutes > 0:
        raise InputError(f"--max-minutes cannot be {minutes:g}. Set it to a number above 0.")
    slow = sum(contest.seconds[name] for name, method in contest.plan.entrants().items() if method.slow)
    if slow > 60 * minutes:
        n, m = contest.subset.shape
        samples, features = contest.plan.size_within(60 * minutes, n, m)
        features = max(2, features - len(contest.subset.settings.markers))
        raise InputError(
            f"The slow methods would take about {duration(slow)} on {n:,} samples and {m:,} features. "
            f"Use a subsample (--samples {samples} --features {features}), or raise --max-minutes."
        )


def _watch(contest: "Contest", quiet: bool) -> Report:
    from tqdm import tqdm

    if not quiet:
        expected = duration(sum(contest.seconds.values()))
        print(
            f"This will take about {expected}. Ctrl+C stops it and keeps what has finished.", file=sys.stderr
        )
    layout = "{percentage:3.0f}% |{bar:24}| {elapsed}, {remaining} left: {desc}"
    with tqdm(
        total=1.0, bar_format=layout, disable=quiet, leave=False, miniters=0, smoothing=0, mininterval=0.05
    ) as bar:

        def show(title: str, share: float) -> None:
            bar.set_description_str(title, refresh=False)
            bar.update(share - bar.n)

        return contest.run(show)


def _as_text(report: Report) -> str:
    if not report.rows:
        return "Stopped before any method had finished."
    against = f", scored against {report.labels}" if report.labels else ""
    heading = f"{report.samples:,} samples and {report.features:,} features{against}"
    notes = "\n".join(note if note.startswith("Warning: ") else f"- {note}" for note in report.notes)
    ending = [f"Warning: {problem}" for problem in report.problems]
    if report.stopped:
        ending.append("Stopped early: the other methods were not run.")
    return "\n\n".join(filter(None, [heading, notes, report.table(), "\n".join(report.verdict() + ending)]))


def _as_json(report: Report) -> str:
    return json.dumps(report.to_dict() | {"verdict": report.verdict()}, indent=2)


def _write(report: Report, path: Path) -> None:
    import pandas as pd

    from treewsv.plots.escape import csv

    is_csv = path.suffix.lower() == ".csv"
    path.write_bytes(csv(pd.DataFrame(report.records())) if is_csv else _as_json(report).encode())
