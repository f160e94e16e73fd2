"""Tables and records laid out to fit the terminal. No value is ever cut short."""

import os
import shutil
import sys
from collections.abc import Sequence
from textwrap import wrap

_GAP = 2
_NARROWEST_PROSE = 18


def terminal_width() -> int | None:
    """The terminal's width. None when the output goes to a pipe or a file, unless $COLUMNS asks for one."""
    if sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit():
        return shutil.get_terminal_size().columns
    return None


def prose_width(most: int = 110) -> int:
    """The width at which to wrap prose: the terminal's, but no more than is easy to read."""
    return min(most, terminal_width() or most)


def wrapped(text: str, width: int, indent: str = "") -> str:
    """Text wrapped at spaces only, so that an id or an amount can still be copied."""
    lines = (
        wrap(line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        for line in text.splitlines()
    )
    return f"\n{indent}".join("\n".join(parts) for parts in lines)


def fitted_table(headers: Sequence[str], body: Sequence[Sequence[str]], width: int | None) -> str:
    """A table whose prose columns wrap as needed. If it cannot fit even so, each row becomes a short paragraph."""
    whole = _tabulated(headers, body)
    if width is None or max(map(len, whole.splitlines()), default=0) <= width:
        return whole
    widths = _column_widths(headers, body, width)
    if widths is None:
        return "\n".join(_paragraph(headers, row, width) for row in body)
    titles = [wrapped(text, most - _GAP) for text, most in zip(headers, widths, strict=True)]
    return _tabulated(titles, [[wrapped(text, most) for text, most in zip(row, widths, strict=True)] for row in body])


def _tabulated(headers: Sequence[str], body: Sequence[Sequence[str]]) -> str:
    from tabulate import tabulate  # Not needed for JSON, and slow to import.

    align = ["right" if all(map(_is_number, column)) else "left" for column in zip(*body, strict=True)]
    return tabulate(body, headers, disable_numparse=True, colalign=align or None)


def _is_number(text: str) -> bool:
    return text == "-" or text.lstrip("-").replace(",", "").replace(".", "").isdigit()


def _column_widths(headers: Sequence[str], body: Sequence[Sequence[str]], width: int) -> list[int] | None:
    """Widths at which the table fits, taken from the widest column that can give. None if it never fits."""
    widths, least = [], []
    for header, *cells in zip(headers, *body, strict=True):
        # tabulate keeps a column two wider than its header.
        title = max(map(len, header.split()), default=0) + _GAP
        longest = max(map(len, cells), default=0)
        longest_word = max((len(word) for text in cells for word in text.split()), default=0)
        widths.append(max(title, longest))
        least.append(max(title, longest_word, min(longest, _NARROWEST_PROSE)))
    room = width - _GAP * (len(headers) - 1)
    if sum(least) > room:
        return None
    while sum(widths) > room:
        widths[max((n for n in range(len(widths)) if widths[n] > least[n]), key=widths.__getitem__)] -= 1
    return widths


def _paragraph(headers: Sequence[str], row: Sequence[str], width: int) -> str:
    """A row's first value on a line of its own, and the others under it with their names."""
    first, *rest = [f"{name}: {text}" for name, text in zip(headers, row, strict=True) if text != "-"] or ["-"]
    lines: list[str] = []
    for field in rest:
        if lines and len(lines[-1]) + _GAP + len(field) <= width:
            lines[-1] += " " * _GAP + field
        else:
            lines.append(wrapped(f"    {field}", width, " " * 6))
    return "\n".join([wrapped(first, width, " " * 6), *lines])
