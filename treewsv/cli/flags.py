"""Flags made from a table of options."""

import argparse
from typing import Any

from treewsv.options import Option


def add_options(parser: Any, table: dict[str, Option]) -> None:
    """Add a flag for each option to a parser or a group of its arguments."""
    for option in table.values():
        details: dict[str, Any]
        if option.kind is bool:
            details = {"action": argparse.BooleanOptionalAction}
        elif option.choices:
            details = {"choices": option.choices}
        elif option.kind is tuple:
            details = {"metavar": "A,B,C"}
        else:
            details = {"type": option.kind, "metavar": "TEXT" if option.kind is str else "N"}
        usual = "" if option.default in (None, ()) else f" (default: {option.default})"
        text = (option.help + usual).replace("%", "%%")
        parser.add_argument(option.flag, default=argparse.SUPPRESS, help=text, **details)


def chosen(arguments: argparse.Namespace, table: dict[str, Option]) -> dict[str, Any]:
    """The options that were given, checked. The rest are left to the preset or the reader."""
    return {name: table[name].check(value) for name, value in vars(arguments).items() if name in table}
