"""The sheets of an Excel 97-2003 workbook.

xlrd reads them, because it tells errors, number formats and struck-through cells, and python-calamine does not.
"""

from datetime import date
from functools import partial
from io import StringIO
from typing import IO, Any

import xlrd

from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.sheets import EXCEL_EPOCH, Cell, Merge
from capwatch.services.tables.workbook_cells import StoredCells, StoredSheet, seen_value

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def xls_sheets(file: IO[bytes], name: str, options: ReadOptions) -> list[StoredSheet]:
    content = file.read()
    if _ENCRYPTED in content:
        raise UnreadableFile(f"{name}: the workbook has a password; save it without one")
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=StringIO())

    def read(sheet: Any) -> StoredCells:
        # The format cannot tell a formula that gives "" from one that a program wrote and nothing calculated.
        if blank := next((n + 1 for n in range(sheet.nrows) if any(map(_is_empty_text, sheet.row(n)))), None):
            cause = "a formula with no result is read as an empty cell; if it should have one, open and save the file"
            options.note(f"{name}, sheet {sheet.name!r}, row {blank}: {cause}")
        rows = ((n + 1, {at: _cell(sheet, n, at) for at in range(sheet.row_len(n))}) for n in range(sheet.nrows))
        merges = [Merge(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells]
        return StoredCells(rows, merges, [n + 1 for n, row in sheet.rowinfo_map.items() if row.hidden])

    epoch = date(1904, 1, 1) if book.datemode else EXCEL_EPOCH
    return [StoredSheet(sheet.name, not sheet.visibility, partial(read, sheet), epoch) for sheet in book.sheets()]


def _is_empty_text(cell: Any) -> bool:
    return bool(cell.ctype == xlrd.XL_CELL_TEXT and not cell.value)


def _cell(sheet: Any, row: int, column: int) -> Cell:
    book, cell = sheet.book, sheet.cell(row, column)
    value = cell.value
    if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
        return None
    if cell.ctype == xlrd.XL_CELL_DATE:
        value = xlrd.xldate_as_datetime(value, book.datemode)
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code.get(value, "#N/A")
    style = book.xf_list[cell.xf_index]
    number_format = book.format_map[style.format_key].format_str or ""
    fonts = [style.font_index, *(font for _, font in sheet.rich_text_runlist_map.get((row, column), ()))]
    return seen_value(value, number_format, struck=any(book.font_list[font].struck_out for font in fonts))
