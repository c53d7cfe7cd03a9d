"""Long tables: a line for each value, with the gene and the cell that it belongs to."""

import numpy as np
import pandas as pd
from scipy import sparse

from treewsv.errors import InputError
from treewsv.io import vocabulary as words
from treewsv.io.orientation import heading_hint
from treewsv.io.reading import Dataset, Reading, counted, listed, quoted
from treewsv.io.tables.body import Table
from treewsv.io.tables.columns import Columns, are_row_numbers
from treewsv.io.tables.lists import typed

_MOST_COLUMNS = 12
_TRIPLETS = (
    ["i", "j", "x"],
    ["var1", "var2", "value"],
    ["row", "col", "value"],
    ["row", "column", "value"],
    ["row", "col", "data"],
)


def long_columns(headings: list[str], columns: Columns, reading: Reading) -> Columns | None:
    """The columns as a long table has them, if the person or the headings say that it is one."""
    wanted, plain = reading.option("layout"), [words.plain(heading) for heading in headings]
    if wanted == "wide" or (wanted == "auto" and len(headings) > _MOST_COLUMNS):
        return None
    keyed = all(any(map(key.fullmatch, plain)) for key in (words.FEATURE_KEY, words.SAMPLE_KEY))
    counts = [at for at, word in enumerate(plain) if words.VALUE_KEY.fullmatch(word) and at in columns.values]
    if (
        wanted == "auto"
        and not (keyed and (counts or len(columns.values) == 1))
        and plain[-3:] not in _TRIPLETS
    ):
        return None
    if len(headings) < 3:
        raise InputError(
            "A long table needs three columns: gene, cell and count. Set layout to wide, or separator."
        )
    chosen = [at for at, heading in enumerate(headings) if heading in reading.option("measurements")]
    value = (chosen or counts or columns.values.tolist()[-1:] or [len(headings) - 1])[0]
    return Columns(None, [at for at in range(len(headings)) if at != value], np.array([value]))


def looks_long(table: Table, reading: Reading) -> bool:
    """One column of values, and two of names that repeat while their pairs hardly do."""
    if reading.option("layout") != "auto" or table.values.shape[1] != 1 or len(keys := _keys(table)) < 2:
        return False
    pairs = pd.DataFrame({at: table.labels[at] for at in keys[:2]})
    return bool((pairs.nunique() <= 0.9 * len(pairs)).all() and pairs.duplicated().mean() < 0.1)


def read_long(table: Table, reading: Reading) -> Dataset:
    keys = _keys(table)
    if len(keys) < 2:
        raise InputError("A long table needs a column of genes and a column of cells. Set layout to wide.")
    coded = {
        at: pd.factorize(np.asarray(table.labels[at], dtype=object), use_na_sentinel=False) for at in keys
    }
    names = {at: [str(name) for name in coded[at][1]] for at in keys}

    def featureness(at: int) -> float:
        hint = heading_hint([table.headings[at]])
        said = 0 if hint is None else 3 if hint[0] == "features" else -3
        return said + words.gene_likeness(names[at]) - words.cell_likeness(names[at])

    # Of several columns that name cells (sample, barcode), the one with the most names is the cell's own.
    telling = sorted(keys, key=lambda at: -abs(featureness(at)))
    feature = max(
        telling,
        key=lambda at: (round(featureness(at)), len(names[at]) * (featureness(at) > 0), at == keys[1]),
    )
    others = [at for at in keys if at != feature]
    sample = max(others, key=lambda at: (featureness(at) < 0, len(names[at]) * (featureness(at) < 0), -at))
    if (rows := reading.option("rows")) != "auto":
        first, second = sorted((sample, feature))
        sample, feature = (first, second) if rows == "samples" else (second, first)

    shape = len(names[sample]), len(names[feature])
    places = coded[sample][0], coded[feature][0]
    X = sparse.csr_matrix((table.values.toarray().ravel(), places), shape=shape)
    called = {
        at: quoted(table.headings[at]) if table.headings[at] else f"column {at + 1}"
        for at in (sample, feature)
    }
    reading.note(
        f"Read as a long table, with samples in {called[sample]} and features in {called[feature]}. "
        "Set rows to what the first of the two holds, or layout to wide, if that is wrong."
    )
    if repeats := len(places[0]) - X.nnz:
        reading.note(
            f"{counted(repeats, 'line')} repeated a pair of sample and feature. Their values were added up."
        )

    obs, var = (pd.DataFrame(index=pd.Index(names[at], dtype=object)) for at in (sample, feature))
    left = [at for at in keys if at not in (sample, feature) and not _annotate(table, at, (obs, var), places)]
    if left:
        reading.note(f"Columns left out: {listed(table.headings[at] or at + 1 for at in left)}.")
    return Dataset(X, obs, var)


def _keys(table: Table) -> list[int]:
    """The columns that could name samples or features."""
    return [
        at
        for at, content in sorted(table.labels.items())
        if len(table.labels) == 2
        or not are_row_numbers([str(name) for name in content[:1000]])
        or table.headings[at]
    ]


def _annotate(
    table: Table, at: int, frames: tuple[pd.DataFrame, ...], places: tuple[np.ndarray, ...]
) -> bool:
    """Keep a further column if it has one value for each sample, or one for each feature."""
    content = np.asarray(table.labels[at], dtype=object)
    for frame, codes in zip(frames, places, strict=True):
        first = content[np.unique(codes, return_index=True)[1]]
        if (first[codes] == content).all():
            frame[table.headings[at] or f"column_{at + 1}"] = typed(first)
            return True
    return False
