"""A path, standard input or an upload, as unpacked bytes that can be read more than once."""

import gzip
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

from capwatch.events.codec import printable
from capwatch.services.tables import limits
from capwatch.services.tables.limits import UnreadableFile

# A path, "-" for standard input, or a binary file object.
Source = str | Path | IO[bytes]
CHUNK = 1 << 20
GZIP_MAGIC = b"\x1f\x8b"
XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def name_of(source: Source, name: str | None = None) -> str:
    if name is None:
        name = "standard input" if source == "-" else str(source) if isinstance(source, str | Path) else "upload"
    return printable(name, 500)


def peek(file: IO[bytes], size: int) -> bytes:
    """The file's first bytes. It is left at its start."""
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def is_workbook(file: IO[bytes]) -> bool:
    return peek(file, 4) in (b"PK\x03\x04", XLS_MAGIC)


def chunks(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    while chunk := file.read(CHUNK):
        yield chunk


@contextmanager
def spooled(parts: Iterator[bytes], name: str, most: int, what: str) -> Iterator[IO[bytes]]:
    with SpooledTemporaryFile(CHUNK) as copy:
        for part in parts:
            limits.check(name, copy.tell() + len(part), most, what)
            copy.write(part)
        copy.seek(0)
        yield copy


@contextmanager
def opened(source: Source, name: str) -> Iterator[IO[bytes]]:
    """Opens a file and unpacks it.

    The limits on size are checked before anything is parsed. A file object is left open.
    """
    with ExitStack() as stack:
        try:
            file = _unpacked(source, name, stack)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise UnreadableFile(f"{name}: the gzip file is damaged or cut short ({error})") from None
        except OSError as error:
            raise UnreadableFile(f"{name}: {error.strerror or error}") from None
        yield file


def _unpacked(source: Source, name: str, stack: ExitStack) -> IO[bytes]:
    if isinstance(source, str | Path):
        source = sys.stdin.buffer if source == "-" else stack.enter_context(Path(source).open("rb"))  # noqa: SIM115
    file = source
    # A device has no size, and may have no end.
    if file.seekable() and file.tell() == 0 and (size := file.seek(0, os.SEEK_END)):
        limits.check(name, size, limits.MAX_FILE_BYTES, "bytes")
    else:
        file = stack.enter_context(spooled(chunks(file), name, limits.MAX_FILE_BYTES, "bytes"))
    if peek(file, 2) == GZIP_MAGIC:
        packed = stack.enter_context(gzip.GzipFile(fileobj=file, mode="rb"))
        file = stack.enter_context(spooled(chunks(packed), name, limits.MAX_UNPACKED_BYTES, "unpacked bytes"))
    return file
