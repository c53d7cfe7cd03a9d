"""treewsv inspect"""

import argparse
import json

from treewsv.cli.input import add_input, read_input
from treewsv.io import READ_OPTIONS, summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_input(parser)


def run(arguments: argparse.Namespace) -> int:
    facts = summary(read_input(arguments))
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return 0
    print(f"Samples:  {facts['samples']:,}, the first being {facts['first_sample']}")
    print(f"Features: {facts['features']:,}, the first being {facts['first_feature']}")
    print(f"Total:    {facts['total']:,.10g}")
    if facts["sample_annotations"]:
        print("Annotations:", ", ".join(facts["sample_annotations"]))
    for note in facts["notes"]:
        print(f"- {note}")
    for name, values in facts["choices"].items():
        print(f"{READ_OPTIONS[name].flag} can be: {', '.join(values)}")
    return 0
