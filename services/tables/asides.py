"""Rows under a table's header that are not its data: totals, footnotes and rows that are struck through."""

import re
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

from capwatch.events.codec import printable
from capwatch.services.tables.columns import NUMBER_KINDS, Column
from capwatch.services.tables.rows import Row
from capwatch.services.tables.sheets import Struck

_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?|sum|(weighted |wtd\.? )?(average|avg\.?)|mean", re.IGNORECASE)
_NAMED_TOTAL = re.compile(rf"({_TOTAL.pattern})\b.*|.+ ((sub-?)?totals?|average)|all( \w+)?|count|max|min", re.I)
_FOOTNOTE = re.compile(r"[*†‡¹²³]|#\s|[(\[]\w[)\]]\s|\d[.)/]\s+[a-z]|(foot)?notes?\s*(\d?\s*[:.]|$)|sources?\s*:", re.I)
_PAGE_FOOTER = re.compile(
    r"(report |data |last )?(generated|printed|exported|prepared|updated|run|as of)[ :]|page \d|confidential$", re.I
)
_SEASON = re.compile(r"(summer|winter)( \d{4}([-–/]\d{2,4})?)?( capability period)?", re.IGNORECASE)
_SUM_FORMULA = re.compile(r"=(sum|subtotal|average)\(", re.IGNORECASE)
_RULE = re.compile(r"[-–—=_`~ ]+")
_WORD = re.compile(r"[^\W\d_]{2,}")


class Asides:
    """Picks out the rows that are not data, given a table's rows in order.

    `last_data_row` is the last with more than one cell.
    """

    def __init__(self, columns: Mapping[int, Column], last_data_row: int) -> None:
        self._columns, self._last_data_row = columns, last_data_row
        self._sums: dict[int, Decimal] = defaultdict(Decimal)
        self._required = [at for at, column in columns.items() if column.required and not column.gaps]
        self._labels = [at for at, column in columns.items() if column.kind in ("text", "identifier", "ptid", "zone")]
        self._summed = 0

    def kind_of(self, row: Row) -> str | None:
        """What the row is, if it is not data."""
        if self._is_plain(row):
            self._count(row)
            return None
        filled = [at for at, cell in enumerate(row.cells) if cell is not None]
        read = [at for at in filled if at in self._columns]
        if read and all(isinstance(row.cells[at], Struck) for at in read):
            return "struck through"
        if all(_RULE.fullmatch(row.text(at)) for at in filled):
            return "a line with nothing in it but dashes or marks"
        whole = not row.faults and all(at in row.values for at in self._required)
        if self._is_headed_total(row, read) or (not whole and self._is_total(row, filled, read)):
            return "a total"
        if not whole and self._is_footnote(row, filled):
            return f"a footnote: {printable(row.text(filled[0]))!r}"
        if not whole and len(filled) == 1 and _SEASON.fullmatch(row.text(filled[0])):
            return "a heading"
        self._count(row)
        return None

    def _is_plain(self, row: Row) -> bool:
        """Whether a row is whole and has no label like Total, as nearly every row is."""
        values = row.values
        if row.faults or not self._required or not all(at in values for at in self._required):
            return False
        return not any(_TOTAL.match(values[at]) for at in self._labels if at in values)

    def _count(self, row: Row) -> None:
        self._summed += 1
        for at, value in row.values.items():
            if type(value) is Decimal:
                self._sums[at] += value

    def _is_headed_total(self, row: Row, read: list[int]) -> bool:
        """Whether a row is labelled as a total.

        No PTID, zone or period is called Total. An SCR or a party may be, unless its MW are all the others'.
        """
        labelled = [at for at in read if _TOTAL.fullmatch(row.text(at).rstrip(":"))]
        if any(self._columns[at].name in ("ptid", "period", "zone") for at in labelled):
            return True
        summed = (row.values.get(at) == total for at, total in self._sums.items() if self._columns[at].unit == "MW")
        return bool(labelled) and self._summed > 1 and any(summed)

    def _is_total(self, row: Row, filled: list[int], read: list[int]) -> bool:
        """Whether a row is a total: figures alone, beside a label or equal to their columns' sums.

        Total Wine may be an SCR's name.
        """
        label = filled[0]
        figures = all(self._columns[at].kind in NUMBER_KINDS for at in read if at != label)
        if _NAMED_TOTAL.fullmatch(row.text(label).rstrip(":")):
            return figures or bool(_TOTAL.fullmatch(row.text(label).rstrip(":")))
        if all(_SUM_FORMULA.match(row.text(at)) for at in filled):
            return True
        sums = (at in self._sums and row.values.get(at) == self._sums[at] for at in filled)
        return self._summed > 1 and all(sums)

    def _is_footnote(self, row: Row, filled: list[int]) -> bool:
        """Whether a row is text with a footnote's mark, or a phrase alone under the last row.

        In a CSV its commas may split it.
        """
        first, last = row.cells[filled[0]], row.number > self._last_data_row
        if not isinstance(first, str):
            return False
        if _FOOTNOTE.match(first) or (last and _PAGE_FOOTER.match(first)):
            return not any(isinstance(value, Decimal) for value in row.values.values())
        return last and len(_WORD.findall(first)) > (2 if filled[0] in row.values else 1) and " " in first
