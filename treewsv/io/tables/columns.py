"""Which columns and rows of a table are measurements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from treewsv.errors import InputError
from treewsv.io import vocabulary as words
from treewsv.io.reading import Reading, listed, quoted

# What RSEM, kallisto and Salmon call their counts, and the other units that they print beside them.
_ESTIMATED_COUNTS = {"expectedcount", "estcounts", "numreads"}
_OTHER_UNITS = {"tpm", "fpkm", "isopct"}


@dataclass(frozen=True)
class Columns:
    """Positions of the column of row names, of the other columns that describe rows, and of the values."""

    name: int | None
    labels: list[int]
    values: np.ndarray


def sort_columns(
    headings: list[str], text: np.ndarray, top: Callable[[int], list[str]], reading: Reading
) -> Columns:
    """`text` marks the columns that hold words, and `top(column)` gives a column's first fields."""
    label = text.copy()
    for at in (0, 1)[: len(headings) - 1]:
        if (at == 0 or label[0]) and _holds_ids(headings, at, top(at)):
            label[at] = True
    blank = [at for at, heading in enumerate(headings) if not heading and not any(top(at))]
    label[blank] = True
    if _ESTIMATED_COUNTS & set(plain := [words.plain(heading) for heading in headings]):
        label |= [word in _OTHER_UNITS for word in plain]
    if plain[-1] == "y" and "x" not in plain and len(set(top(len(plain) - 1))) <= 20:
        label[-1] = True
    genomic = any(map(words.FEATURE_KEY.fullmatch, plain[:3])) or "strand" in plain
    if genomic or words.gene_likeness(top(0)) or words.cell_likeness(headings):
        label |= [bool(words.POSITION.fullmatch(word)) for word in plain]
    label = not_measured(headings, label, reading)

    described = [at for at in np.flatnonzero(label).tolist() if at not in blank]
    name = _name_column(headings, described, top, reading)
    if name is not None:
        label[name] = True
    return Columns(name, [at for at in np.flatnonzero(label).tolist() if at != name], np.flatnonzero(~label))


def not_measured(names: Sequence[str], known: np.ndarray, reading: Reading) -> np.ndarray:
    """`known`, and with it the rows or columns that their names show to be labels or summaries."""
    label = known | np.array([words.is_never_measured(name) for name in names], dtype=bool)
    barcoded = len(names) >= 10 and words.share(words.BARCODE, names) >= 0.8
    for edge in (range(len(names)), range(len(names) - 1, -1, -1)):
        # Among barcodes, a few other names at an edge are not cells.
        odd = (
            next((n for n, at in enumerate(edge[:12]) if words.BARCODE.fullmatch(names[at])), 0)
            if barcoded
            else 0
        )
        for n, at in enumerate(edge):
            if not (
                label[at]
                or words.is_label_word(names[at])
                or (n < odd and not words.CELL.fullmatch(names[at]))
            ):
                break
            label[at] = True
    for option, value in (("set_aside", True), ("measurements", False)):
        if wanted := set(reading.option(option)):
            label[[name in wanted for name in names]] = value
    return label


def check_named_exist(names: set[str], reading: Reading) -> None:
    for option in ("set_aside", "measurements"):
        if unknown := [name for name in reading.option(option) if name not in names]:
            raise InputError(f"No row or column is called {listed(unknown)}. Correct {option}.")


def are_row_numbers(cells: Sequence[str]) -> bool:
    return list(cells) in ([str(n + start) for n in range(len(cells))] for start in (0, 1))


def _holds_ids(headings: list[str], at: int, cells: list[str]) -> bool:
    """Whether a leading column of numbers identifies the rows."""
    if at == 0 and not headings[0] and any(headings):
        return True
    if not all(cell.isdigit() for cell in cells):
        return False
    if are_row_numbers(cells):
        # R calls a column without a heading X or ...1, and data.table calls it V1.
        return len(cells) >= 8 or headings[at] in ("X", "...1", "#")
    rising = len(cells) >= 12 and bool((np.diff([int(cell) for cell in cells]) > 0).all())
    return at == 0 and (
        rising or (headings[0].lower().endswith(("_id", " id", ".id")) and len(set(cells)) == len(cells))
    )


def _name_column(
    headings: list[str], described: list[int], top: Callable[[int], list[str]], reading: Reading
) -> int | None:
    wanted = reading.option("name_column")
    if wanted is None:
        varied = [at for at in described if len(set(top(at))) > 0.6 * len(top(at))]
        keys = [at for at in varied if at == 0 or words.is_key(headings[at]) or not _are_numbers(top(at))]
        keys = [at for at in keys if not words.is_never_measured(headings[at])]
        keys = [at for at in keys if words.is_key(headings[at]) or not words.is_label_word(headings[at])]
        fallback = 0 if 0 in described and words.is_key(headings[0]) and any(headings) else None
        return min(keys, key=lambda at: are_row_numbers(top(at)), default=fallback)
    if wanted in headings:
        return headings.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    if wanted.lower() == "none":
        return None
    raise InputError(
        f"There is no column {quoted(wanted)}. Set name_column to a heading ({listed(headings)}), a number or none."
    )


def _are_numbers(cells: list[str]) -> bool:
    return all(cell.replace(".", "").lstrip("-").isdigit() for cell in cells)
