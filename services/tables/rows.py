"""A table's row once its cells are read, and what is wrong with any of them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from capwatch.events.codec import shown
from capwatch.services.tables.columns import text_at
from capwatch.services.tables.sheets import Cell


class BadCell(NamedTuple):
    column: str | None
    value: str | None
    expected: str

    def __str__(self) -> str:
        where = "" if self.column is None else f"column {shown(self.column)}: "
        return f"{where}{self.expected}" + ("" if self.value is None else f", got {shown(self.value)}")


@dataclass(slots=True)
class Row:
    """A row that has been read. `values` are by the column's place, without the cells that are empty or bad."""

    number: int
    cells: list[Cell]
    values: dict[int, Any] = field(default_factory=dict)
    faults: list[BadCell] = field(default_factory=list)

    def text(self, at: int) -> str:
        return text_at(self.cells, at)


def letter(at: int) -> str:
    """A column as a spreadsheet names it."""
    return (letter(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


class RowNotes:
    """Gathers the rows of which the same thing is to be said, so that it is said once."""

    MOST_LISTED = 8

    def __init__(self) -> None:
        self._rows: dict[str, list[int]] = {}
        self._counts: dict[str, int] = {}

    def add(self, number: int, text: str) -> None:
        listed = self._rows.setdefault(text, [])
        if number not in listed:
            self._counts[text] = self._counts.get(text, 0) + 1
            listed += [number] * (len(listed) < self.MOST_LISTED)

    def texts(self, place: object) -> list[str]:
        notes = []
        for text, listed in self._rows.items():
            more = f" and {rest:,} more" if (rest := self._counts[text] - len(listed)) else ""
            notes.append(f"{place}, row{'s' * (len(listed) > 1)} {', '.join(map(str, listed))}{more}: {text}")
        return notes
