"""Events from JSON Lines, a JSON array or an evidence file, read one at a time."""

import codecs
import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import IO

from capwatch.events.values import MAX_EVENT_BYTES
from capwatch.services.inbound.received import Received, receive
from capwatch.services.tables import limits
from capwatch.services.tables.decoding import check_line_count
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.opening import CHUNK, peek

EVIDENCE_FORMAT = "capwatch.evidence"
JSON_SUFFIX = re.compile(r"\.(json|jsonl|ndjson)(\.gz)?$", re.IGNORECASE)
_OBJECT_LINE = re.compile(rb'^\s*\{\s*"', re.MULTILINE)
_ARRAY = re.compile(rb"\[\s*[{\]]")
_SPREAD_OBJECT = re.compile(rb'\{\s*\n\s*"|\{[^\r\n]*\r[^\n]')
# A tool may have put its keys in any order, so this passes over plain values to one that no event has.
_EVIDENCE = re.compile(
    rb'\{\s*(?:"\w+":\s*(?:"[^"]*"|[\w.]+),\s*)*"(?:format":\s*"%b"|(?:events|explanation|reproduce|text)":\s*[\[{])'
    % EVIDENCE_FORMAT.encode()
)
_SPACE = re.compile(r"[ \t\r\n]*")
_LONGEST_EXPLANATION = 50 * MAX_EVENT_BYTES
# Only finds where a value ends. The event's own reader judges it.
_skip_value = json.JSONDecoder(parse_int=len, parse_float=len, strict=False).raw_decode


def _start(file: IO[bytes]) -> bytes:
    return peek(file, 8_192).removeprefix(codecs.BOM_UTF8).lstrip()


def is_json(file: IO[bytes], name: str) -> bool:
    start = _start(file)
    if JSON_SUFFIX.search(name) or not start or start.startswith((b"{", b"[[")):
        return True
    return bool(_ARRAY.match(start) or _OBJECT_LINE.search(start))


def json_events(file: IO[bytes], name: str) -> Iterator[Received]:
    """The events in a UTF-8 file of JSON."""
    start = _start(file)
    if _EVIDENCE.match(start):
        values = _Cursor(file, name).member("events")
    elif _ARRAY.match(start) or (start[:1] == b"[" and not name.endswith((".jsonl", ".ndjson"))):
        values = _Cursor(file, name).array()
    elif _SPREAD_OBJECT.match(start):
        values = _Cursor(file, name).sequence()
    else:
        return _lines(file, name)
    return _items(values, name)


def _lines(file: IO[bytes], name: str) -> Iterator[Received]:
    check_line_count(file, name)
    read_line = partial(file.readline, MAX_EVENT_BYTES + 3)
    for number, line in enumerate(iter(read_line, b""), 1):
        if len(line) > MAX_EVENT_BYTES + 2:
            kept = line[:1_000]
            while line and not line.endswith(b"\n"):
                line = read_line()
            yield Received(
                f"{name}, line {number}", kept, reason=f"over the limit of {MAX_EVENT_BYTES:,} bytes for one event"
            )
        elif (line := line.strip()) and line != codecs.BOM_UTF8:
            yield receive(f"{name}, line {number}", line)


def _items(values: Iterator[tuple[int, str]], name: str) -> Iterator[Received]:
    for number, (line, text) in enumerate(values, 1):
        limits.check(name, number, limits.MAX_ROWS, "rows")
        yield receive(f"{name}, item {number} at line {line}", text.encode(errors="surrogateescape"))


class _Cursor:
    """Gives the text of a document's values, each with its line, so that they are judged as JSON Lines are."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._name, self._text, self._at, self._line = name, "", 0, 1
        self._more = codecs.iterdecode(iter(partial(file.read, CHUNK), b""), "utf-8-sig", "surrogateescape")

    def sequence(self) -> Iterator[tuple[int, str]]:
        while self._next():
            yield self._value()

    def array(self) -> Iterator[tuple[int, str]]:
        yield from self._elements()
        if self._next():
            raise self._refusal("expected nothing after the array")

    def member(self, wanted: str) -> Iterator[tuple[int, str]]:
        """The elements of the array that each top object holds under a name."""
        while self._next():
            found = False
            for _ in self._entries("{", "}"):
                key = self._value()[1]
                self._take(":")
                if key == f'"{wanted}"':
                    found = True
                    yield from self._elements()
                else:
                    self._value(_LONGEST_EXPLANATION)
            if not found:
                raise UnreadableFile(f"{self._name}, line {self._line}: expected an evidence file, with {wanted!r}")

    def _elements(self) -> Iterator[tuple[int, str]]:
        return (self._value() for _ in self._entries("[", "]"))

    def _entries(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        for number in count():
            if self._next() == closing:
                break
            if number:
                self._take(",")
            yield
        self._take(closing)

    def _value(self, longest: int = MAX_EVENT_BYTES) -> tuple[int, str]:
        self._next()
        while True:
            try:
                end = _skip_value(self._text, self._at)[1]
            except RecursionError:
                raise self._refusal("nested too deeply") from None
            except json.JSONDecodeError as error:
                if len(self._text) - self._at <= longest and self._fill():
                    continue
                or_long = f", or an event is over {MAX_EVENT_BYTES:,} bytes" * (len(self._text) - self._at > longest)
                self._move(error.pos)
                raise self._refusal(error.msg + or_long) from None
            found = self._line, self._text[self._at : end]
            self._move(end)
            return found

    def _next(self) -> str:
        """The next character that is not white space, or nothing at the end."""
        while True:
            self._move(_SPACE.match(self._text, self._at).end())  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._fill():
                return self._text[self._at : self._at + 1]

    def _take(self, mark: str) -> None:
        if (found := self._next()) != mark:
            raise self._refusal(f"expected {mark!r}" if found else "the file is cut short")
        self._at += 1

    def _move(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _fill(self) -> bool:
        if more := next(self._more, ""):
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)

    def _refusal(self, cause: str) -> UnreadableFile:
        return UnreadableFile(f"{self._name}, line {self._line}: not JSON: {cause}")
