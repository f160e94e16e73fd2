"""A letter's parts, laid out as the plain text that the log keeps, and read back from that text for typesetting."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from textwrap import fill
from typing import Literal, NamedTuple

_WIDTH = 100
_INDENT = "    "


class Part(NamedTuple):
    style: Literal["heading", "paragraph", "sum"]
    text: str


@dataclass(frozen=True)
class Letter:
    title: str
    head: Sequence[tuple[str, str]]
    body: Sequence[Part]

    def __str__(self) -> str:
        head = "\n".join(f"{label + ':':11}{_one_line(value)}" for label, value in self.head)
        return "\n\n".join([self.title, head, *(_laid_out(part) for part in self.body if part.text)]) + "\n"


def _one_line(text: str) -> str:
    """Text without line breaks, since one in a name or a reason must not start a part of its own."""
    return " ".join(text.split())


@lru_cache(maxsize=256)  # Most paragraphs are the same in every letter.
def _laid_out(part: Part) -> str:
    text = _one_line(part.text)
    if part.style == "heading":
        return f"{text}\n{'=' * len(text)}"
    if part.style == "sum":
        return _INDENT + text
    return fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _read_part(block: str) -> Part:
    first, _, rest = block.partition("\n")
    if rest == "=" * len(first):
        return Part("heading", first)
    return Part("sum" if block.startswith(_INDENT) else "paragraph", _one_line(block))


def read_letter(text: str) -> Letter:
    """The parts of a stored notice. Those of release 0.1.0 have the same head, and paragraphs only."""
    title, head, *body = text.rstrip("\n").split("\n\n")
    pairs = (line.partition(":") for line in head.splitlines())
    return Letter(
        title, [(label, value.strip()) for label, _, value in pairs], [_read_part(one) for one in body if one]
    )
