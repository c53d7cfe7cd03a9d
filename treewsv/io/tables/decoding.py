"""From bytes to text."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, TypeVar

from treewsv.errors import InputError
from treewsv.io.files import File, unicode_encoding
from treewsv.io.reading import Reading, quoted

T = TypeVar("T")
_FOREIGN_WORD = re.compile(rb"[^\x00-\x1f,;\"]{0,30}[\x80-\xff][^\x00-\x1f,;\"]{0,60}")
_CODE_PAGES = (
    "cp1251",
    "cp1253",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "cp1255",
    "cp1256",
    "cp874",
    "cp1252",
)


@contextmanager
def open_text(file: File, encoding: str | None, errors: str = "strict") -> Iterator[IO[str]]:
    if encoding is None:
        with file.open() as stream:
            encoding = unicode_encoding(stream.read(4096))
    with file.open() as stream, io.TextIOWrapper(stream, encoding, errors) as text:
        yield text


def decoded(file: File, reading: Reading, parse: Callable[[IO[str]], T]) -> T:
    """`parse` of the file's text. A byte that is not Unicode can come late, so `parse` may be run twice."""
    encoding = reading.option("encoding")
    if encoding is not None:
        try:
            "a".encode(encoding)
        except LookupError:
            raise InputError(
                f"There is no encoding {quoted(encoding)}. Set it to one such as cp1252."
            ) from None
        encoding = "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding
    said = len(reading.notes)
    try:
        with open_text(file, encoding) as stream:
            return parse(stream)
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(f"The text is not {quoted(encoding)}. Set another encoding, or none.") from None
        if getattr(error, "encoding", "") != "utf-8":
            raise
    del reading.notes[said:]
    encoding, example = _code_page(file)
    reading.note(
        f"The text is not Unicode and was read as {encoding}, which gives {quoted(example)}. "
        "If that is misspelt, set encoding."
    )
    with open_text(file, encoding, "replace") as stream:
        return parse(stream)


def _code_page(file: File) -> tuple[str, str]:
    """The likeliest code page, and a word as it reads in it. Only names depend on the guess, never values."""
    found: list[bytes] = []
    with file.open() as stream:
        while len(found) < 500 and (block := stream.read(1 << 14) + stream.readline(1 << 10)):
            if not block.isascii():
                found += _FOREIGN_WORD.findall(block)
    sample, encoding = b"\n".join(found), "cp1252"
    # Western words have an accent here and there; other scripts have whole runs of high bytes.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) > 2 * len(runs):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best():
            encoding = best.encoding
    return encoding, found[0].decode(encoding, "replace")
