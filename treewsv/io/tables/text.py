"""Text tables, and the steps that they share with workbooks."""

from collections.abc import Iterator
from typing import IO

from treewsv.io.files import File
from treewsv.io.reading import Dataset, Reading
from treewsv.io.tables.body import read_body
from treewsv.io.tables.columns import sort_columns
from treewsv.io.tables.decoding import decoded
from treewsv.io.tables.head import read_head
from treewsv.io.tables.long import long_columns, looks_long, read_long
from treewsv.io.tables.rows import Row, split_text
from treewsv.io.tables.wide import read_wide


def read_text(file: File, reading: Reading) -> Dataset:
    def parse(stream: IO[str]) -> Dataset:
        rows, separator = split_text(stream, reading)
        return read_rows(rows, separator, reading)

    return decoded(file, reading, parse)


def read_rows(rows: Iterator[Row], separator: str | None, reading: Reading) -> Dataset:
    """`separator` is None for a workbook."""
    head = read_head(rows, reading, padded=separator is None)
    columns = sort_columns(head.headings, head.text, lambda at: head.sample[:, at].tolist(), reading)
    as_long = long_columns(head.headings, columns, reading)
    table = read_body(head, as_long or columns, separator, reading)
    return read_long(table, reading) if as_long or looks_long(table, reading) else read_wide(table, reading)
