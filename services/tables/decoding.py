"""Text in whatever encoding it was saved, as UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO

from capwatch.services.tables import limits
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.opening import CHUNK, chunks, peek, spooled
from capwatch.services.tables.options import ReadOptions

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"%PDF-": "a PDF",
    b"SQLite format": "a SQLite database",
    b"PAR1\x15": "a Parquet file",
    b"BZh9": "packed with bzip2; use gzip",
    b"\xfd7zXZ": "packed with xz; use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; use gzip",
}
# Western names have a few accented letters at a time. Another script read as Windows-1252 has nothing else,
# and a Mac or DOS file has symbols in the middle of its words.
_NOT_WESTERN = re.compile(r"[¡-ÿ]{4}|[^\x00-\x7f]{5}|[ƒ†‡ˆ‰˜][a-z]|[a-z][„Š‹ŒŽŸ›¡-¬¯-³µ-¿][a-z]")  # noqa: RUF001
_LINES_SAMPLED = 200


@contextmanager
def as_utf8(file: IO[bytes], name: str, options: ReadOptions) -> Iterator[IO[bytes]]:
    """The file in UTF-8. Bytes that are bad in a UTF-8 file are left for its reader, which knows their row."""
    encoding = _marked(peek(file, 1_024), name) or _named(options.encoding) or _unmarked(file, name, options)
    file.seek(0)
    if encoding == "utf-8":
        yield file
        return
    with spooled(_transcoded(file, name, encoding), name, limits.MAX_UNPACKED_BYTES, "unpacked bytes") as copy:
        yield copy


def check_line_count(file: IO[bytes], name: str) -> None:
    lines = 0
    file.seek(0)
    for chunk in chunks(file):
        lines += chunk.count(b"\n") or chunk.count(b"\r")
        limits.check(name, lines, limits.MAX_ROWS, "rows")
    file.seek(0)


def _marked(start: bytes, name: str) -> str | None:
    for magic, what in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise UnreadableFile(f"{name}: expected JSON, CSV, TSV or a workbook, but this is {what}")
    return next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)


def _named(encoding: str | None) -> str | None:
    if not encoding:
        return None
    try:
        "".encode(encoding)  # Refuses codecs, such as zlib, that are not of text.
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise UnreadableFile(f"unknown encoding {encoding!r}; expected one like utf-8, cp1252 or mac-roman") from None


def _unmarked(file: IO[bytes], name: str, options: ReadOptions) -> str:
    start = peek(file, 1_024)
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    if _may_be_utf8(file):
        return "utf-8"
    file.seek(0)
    lines = iter(lambda: file.readline(CHUNK), b"")
    sample = b"".join(islice((line[:5_000] for line in lines if not line.isascii()), _LINES_SAMPLED))
    if not _is_western(sample):
        raise UnreadableFile(
            f"{name}: not UTF-8, UTF-16 or Windows-1252 text. Save it as UTF-8, or name its encoding with --encoding"
        )
    options.note(f"{name}: not UTF-8, so read as Windows-1252; --encoding names another")
    return "cp1252"


def _may_be_utf8(file: IO[bytes]) -> bool:
    """Whether a file is UTF-8. A file with more good sequences than bad bytes is damaged UTF-8, not a code page."""
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    good = bad = 0
    for chunk in chunks(file):
        text = decoder.decode(chunk)
        if not text.isascii():
            bad += text.count("\ufffd")
            good += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    return good >= bad + len(decoder.decode(b"", final=True))


def _is_western(sample: bytes) -> bool:
    from charset_normalizer import from_bytes

    # Choosing among code pages from a few names is guesswork, so the library is only asked if this one is plausible.
    plausible = from_bytes(sample, cp_isolation=["cp1252"], threshold=0.5).best() is not None
    return plausible and not _NOT_WESTERN.search(sample.decode("cp1252", "replace"))


def _transcoded(file: IO[bytes], name: str, encoding: str) -> Iterator[bytes]:
    try:
        yield from (text.encode() for text in codecs.iterdecode(chunks(file), encoding))
    except UnicodeError as error:
        cause = getattr(error, "reason", error)
        raise UnreadableFile(f"{name}: not valid {encoding} text ({cause}); save it as UTF-8") from None
