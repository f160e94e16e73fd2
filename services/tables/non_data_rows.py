"""Rows under a table's header that are not its data: totals, footnotes and rows that are struck through."""

import re
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache

from capwatch.events.codec import printable
from capwatch.services.tables.columns import NUMBER_KINDS, Column
from capwatch.services.tables.rows import Row
from capwatch.services.tables.sheets import Merge, StruckCell

# No SCR, party or buyer has one of these names. One may be called Total.
_NEVER_A_NAME = re.compile(r"(grand|sub)[ -]?totals?|totals|(weighted |wtd\.? )?(average|avg\.?)", re.IGNORECASE)
_TOTAL = re.compile(rf"{_NEVER_A_NAME.pattern}|total|sum|mean", re.IGNORECASE)
_NAMED_TOTAL = re.compile(
    rf"({_TOTAL.pattern})\b.*|.+ ((sub-?)?totals?|average|avg\.?)|all( \w+)?|count(: ?\d+)?|max|min|ytd|Σ"
    r"|portfolio|overall",
    re.IGNORECASE,
)
# A label that is a total's if its figures agree. "Total Wine" is not one, whatever its MW.
_LIKELY_TOTAL = re.compile(
    rf"({_TOTAL.pattern})([ :(-]+(for|of|ptid|zone|[mk]w|ucap|\d+)\b.*)?|.+ ((sub-?)?totals?|average)"
    r"|all( (zones|ptids|scrs|sites|resources|lses|parties|buyers|units))?|portfolio|overall",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(
    r"[*†‡¹²³]|#\s|[(\[]\w[)\]]\s|\w\)\s+[a-z]|\d[./]\s+[a-z]|(foot)?notes?\s*(\d?\s*[:.]|$)|sources?\s*:", re.I
)
_PAGE_FOOTER = re.compile(
    r"(report |data |last )?(generated|printed|exported|prepared|updated|approved|checked|reviewed|run|as of)([ :]|$)"
    r"|page \d|confidential$|\d+ (rows?|records?)$|\W*end\W*$|[a-z ]+:$",
    re.IGNORECASE,
)
_SEASON = re.compile(r"(summer|winter)( \d{4}([-–/]\d{2,4})?)?( capability period)?", re.IGNORECASE)
_SUM_FORMULA = re.compile(r"=(sum|subtotal|average)\(", re.IGNORECASE)
_RULE = re.compile(r"[-–—=_`~ ]+")
_WORD = re.compile(r"[^\W\d_]{2,}")
# An export shows rounded figures, which need not add up to its total exactly.
_ROUNDING = Decimal("0.01")


class _Sums:
    """The sum of each column of numbers, over some rows."""

    def __init__(self) -> None:
        self.rows = 0
        self.by_column: dict[int, Decimal] = defaultdict(Decimal)

    def add(self, row: Row) -> None:
        self.rows += 1
        for at, value in row.values.items():
            if type(value) is Decimal:
                self.by_column[at] += value

    def matches(self, row: Row, at: int, within: Decimal = Decimal(0)) -> bool:
        total, value = self.by_column.get(at), row.values.get(at)
        return bool(total and type(value) is Decimal and abs(value - total) <= within * abs(total))


class NonDataRows:
    """Picks out the rows that are not data, given a table's rows in order.

    `last_data_row` is the last with more than one cell.
    """

    def __init__(self, columns: Mapping[int, Column], last_data_row: int, merges: Mapping[int, list[Merge]]) -> None:
        self._columns, self._last_data_row, self._merges = columns, last_data_row, merges
        self._required = [at for at, column in columns.items() if column.required and not column.gaps]
        self._labels = [at for at, column in columns.items() if column.kind in ("text", "identifier", "ptid", "zone")]
        self._whole_table, self._since_total = _Sums(), _Sums()

    def kind_of(self, row: Row) -> str | None:
        """What the row is, if it is not data."""
        kind = None if self._is_plain(row) else self._kind(row)
        if kind is None:
            self._whole_table.add(row)
            self._since_total.add(row)
        elif kind in ("a total", "a heading"):
            self._since_total = _Sums()
        return kind

    def _is_plain(self, row: Row) -> bool:
        """Whether a row is whole and has no label like Total, as nearly every row is."""
        values = row.values
        if row.faults or not self._required or not all(at in values for at in self._required):
            return False
        return not any(_reads_as_total(values[at]) for at in self._labels if at in values)

    def _kind(self, row: Row) -> str | None:
        filled = [at for at, cell in enumerate(row.cells) if cell is not None]
        read = [at for at in filled if at in self._columns]
        if self._is_struck(row, read):
            return "struck through"
        if all(_RULE.fullmatch(row.text(at)) for at in filled):
            return "a line with nothing in it but dashes or marks"
        whole = not row.faults and all(at in row.values for at in self._required)
        if self._is_labelled_total(row, read) or (not whole and self._is_total(row, filled, read)):
            return "a total"
        if not whole and self._is_footnote(row, filled):
            return f"a footnote: {printable(row.text(filled[0]))!r}"
        return "a heading" if not whole and len(filled) == 1 and _SEASON.fullmatch(row.text(filled[0])) else None

    def _is_struck(self, row: Row, read: list[int]) -> bool:
        """Whether a row is struck through, but for the cells that it shares with other rows."""
        shared = {merge.column for merge in self._merges.get(row.number, ()) if merge.last_row > merge.row}
        own = [at for at in read if at not in shared] or read
        return bool(own) and all(isinstance(row.cells[at], StruckCell) for at in own)

    def _is_labelled_total(self, row: Row, read: list[int]) -> bool:
        """Whether a row has a total's label in place of a name.

        No PTID, zone or period is called Total. An SCR or a party may be, unless its figures add up those above it.
        """
        labels = {at: text for at in read if _reads_as_total(text := row.text(at).rstrip(":"))}
        for at, label in labels.items():
            if self._columns[at].name in ("ptid", "period", "zone") or (
                self._columns[at].kind != "text" and _NEVER_A_NAME.fullmatch(label)
            ):
                return True
        sums = (self._whole_table, self._since_total)
        return bool(labels) and any(one.matches(row, at, _ROUNDING) for one in sums for at in self._adding(one))

    def _adding(self, sums: _Sums) -> list[int]:
        """The columns whose sum shows a total. Under a single row, an equal price shows nothing."""
        return [at for at in sums.by_column if sums.rows > 1 or self._columns[at].unit == "MW"]

    def _is_total(self, row: Row, filled: list[int], read: list[int]) -> bool:
        """Whether a row that lacks cells is a total: figures alone, beside a label or equal to the sums above."""
        label = filled[0]
        figures = all(self._columns[at].kind in NUMBER_KINDS for at in read if at != label)
        if _NAMED_TOTAL.fullmatch(row.text(label).rstrip(":")):
            return figures or bool(_TOTAL.fullmatch(row.text(label).rstrip(":")))
        if all(_SUM_FORMULA.match(row.text(at)) for at in filled):
            return True
        sums = (self._whole_table, self._since_total)
        return any(one.rows > 1 and all(one.matches(row, at) for at in filled) for one in sums)

    def _is_footnote(self, row: Row, filled: list[int]) -> bool:
        """Whether a row is text with a footnote's mark, or a phrase alone under the last row.

        In a CSV its commas may split it.
        """
        first, last = row.cells[filled[0]], row.number > self._last_data_row
        if not isinstance(first, str):
            return False
        # "Prepared by: Ann, 10/28/2025" has several cells, as the last row of data has.
        signed = row.number == self._last_data_row and (filled[0] not in row.values or ":" in first)
        if _FOOTNOTE.match(first) or ((last or signed) and _PAGE_FOOTER.match(first)):
            return not any(isinstance(value, Decimal) for value in row.values.values())
        return last and len(_WORD.findall(first)) > (2 if filled[0] in row.values else 1) and " " in first


@lru_cache(maxsize=4_096)
def _reads_as_total(label: str) -> bool:
    return bool(_LIKELY_TOTAL.fullmatch(label.rstrip(":")))
