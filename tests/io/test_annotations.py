import datetime
import decimal

import anndata
import numpy as np
import pandas as pd
import pytest

from tests.io import r_files as r
from tests.io.files import (
    CELLS,
    COUNTS,
    TYPES,
    assert_read,
    assert_refused,
    gene_rows,
    notes,
    table,
    tenx,
    xlsx,
    zipped,
)
from treewsv.io.annotations import storable


@pytest.fixture
def counts(tmp_path):
    return table(tmp_path / "counts.csv", gene_rows())


def typed_rows(names=CELLS):
    return [list(row) for row in zip(names, TYPES, strict=True)]


@pytest.mark.parametrize("spell", [str, lambda name: name[:-2], lambda name: name.replace("-", ".")])
@pytest.mark.parametrize("header", [["cell", "type"], ["", "type"], ["type"]])
def test_names_match_in_any_order_and_spelling(tmp_path, counts, spell, header):
    path = table(tmp_path / "m", [header, *typed_rows(map(spell, CELLS))[:0:-1], ["stranger", "B"]], "\t")
    data = assert_read(counts, annotations=path)
    assert list(data.obs["type"][1:]) == TYPES[1:]
    assert pd.isna(data.obs["type"].iloc[0])
    assert "matched 5 of 6" in notes(data)


def test_a_table_without_a_header_loses_no_cell(tmp_path, counts):
    assert list(assert_read(counts, annotations=table(tmp_path / "m", typed_rows())).obs.iloc[:, 0]) == TYPES


def test_the_key_may_be_any_column_and_types_are_kept(tmp_path, counts):
    rows = [["Cells of donor 1"], ["n", "code", "ok", "score", "barcode"]]
    rows += [[at or "NA", f"00{at}", "TRUE", f"{at},5", cell] for at, cell in enumerate(CELLS)]
    path = table(tmp_path / "m", rows, ";")
    assert list(assert_read(counts, annotations=path).obs.iloc[2]) == [2, "002", True, 2.5]
    assert_refused(counts, "None of its names", annotations=path, annotation_key="code")


def test_workbooks_and_r_data_frames_annotate_too(tmp_path, counts):
    book = xlsx(tmp_path / "m.xlsx", legend=[["Read me"]], cells=[["cell", "type"], *typed_rows()])
    for path in (book, r.rds(tmp_path / "m.rds", r.frame({"type": r.factor(TYPES)}, CELLS))):
        assert list(assert_read(counts, annotations=path).obs["type"]) == TYPES


def test_ambiguous_names_are_left_unmatched(tmp_path, counts):
    rows = [["cell", "type"], *typed_rows(), [CELLS[0], "other"], [CELLS[1], TYPES[1]]]
    rows[3][0] = CELLS[2].replace("-1", "-2")
    data = assert_read(counts, annotations=table(tmp_path / "m", rows))
    assert list(data.obs["type"].isna()) == [True, False, True, False, False, False]


@pytest.mark.parametrize("name", ["metadata.csv", "other.csv"])
def test_a_table_given_among_the_files_is_recognised(tmp_path, counts, name):
    path = table(tmp_path / name, [["cell", "type"], *typed_rows()])
    assert list(assert_read([path, counts]).obs["type"]) == TYPES


@pytest.mark.parametrize("own_column", [True, False])
def test_joined_samples_match_by_sample_and_barcode(tmp_path, own_column):
    archive = zipped(tmp_path / "a", tenx("a/", COUNTS[:3], CELLS[:3]) | tenx("b/", COUNTS[3:], CELLS[2:5]))
    rows = zip("aaabbb", CELLS[:3] + CELLS[2:5], TYPES, strict=True)
    rows = [
        (sample, cell, kind) if own_column else ("x", f"{sample}_{cell}", kind) for sample, cell, kind in rows
    ]
    path = table(tmp_path / "m", [("library", "barcode", "type"), *rows])
    assert list(assert_read(archive, cells=None, annotations=path).obs["type"]) == TYPES


def test_annotations_of_any_type_can_be_written(tmp_path):
    columns = {
        "mixed": ([1, "a", None], ["1", "a", None]),
        "gappy": ([True, None, False], [True, None, False]),
        "nothing": ([None] * 3, [None] * 3),
        "lists": ([[1], (2, 3), {"a": 1}], ["[1]", "(2, 3)", "{'a': 1}"]),
        "bytes": ([b"a", "b\0", "\udc80"], ["a", "b", "?"]),
        "dates": ([datetime.date(2024, 1, 2), None, None], ["2024-01-02", None, None]),
        "times": (pd.to_timedelta([1, None, None], "D"), ["1 days 00:00:00", None, None]),
        "huge": ([2**70, 1, 2], [str(2**70), "1", "2"]),
        "decimal": ([decimal.Decimal("1.5")] * 3, ["1.5"] * 3),
        "complex": ([1j] * 3, ["1j"] * 3),
        "bins": (pd.cut([1, 1, 3], [0, 2, 4]), ["(0, 2]", "(0, 2]", "(2, 4]"]),
        "codes": (pd.Categorical([3, 1, None]), [3, 1, None]),
        "strings": (pd.array(["a", None, "c"], "string"), ["a", None, "c"]),
        "floats": (pd.array([1.5, None, 2], "Float64"), [1.5, None, 2]),
        "arrow": (pd.array([1, None, 2], "int64[pyarrow]"), [1, None, 2]),
        "sparse": (pd.arrays.SparseArray([0, 1, 0]), [0, 1, 0]),
    }
    frame = pd.DataFrame({name: given for name, (given, _) in columns.items()})
    frame.columns = ["a/b", "_index", 7, 7, "", *frame.columns[5:]]
    anndata.AnnData(np.ones((3, 1)), obs=storable(frame)).write_h5ad(tmp_path / "a")
    back = anndata.read_h5ad(tmp_path / "a").obs
    assert list(back.columns[:5]) == ["a_b", "index", "7", "7-1", "unnamed"]
    for (_, column), (_, expected) in zip(back.items(), columns.values(), strict=True):
        assert [None if pd.isna(value) else value for value in column] == expected
