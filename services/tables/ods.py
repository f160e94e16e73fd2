"""The sheets of an OpenDocument spreadsheet.

The XML is read here because python-calamine gives an error or an uncalculated formula as an empty cell, and tells
neither formats nor merged cells.
"""

import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from capwatch.services.tables import limits
from capwatch.services.tables.sheets import Cell, Merge, UnusableCell
from capwatch.services.tables.workbook_cells import StoredCells, StoredSheet, seen_value, uncalculated

CONTENT_PART = "content.xml"
_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SHOWN_NUMBER = re.compile(r"[-(]?(?P<before>\$?)[\d.,]+(?P<after>[^\d\"]+)")


class _Styles(NamedTuple):
    """The names of the styles that strike text through, that do so on a condition, and that show thousands."""

    struck: set[str]
    struck_by_rule: set[str]
    scaling: set[str]


def ods_sheets(archive: zipfile.ZipFile, name: str) -> list[StoredSheet]:
    documents = []
    for part in (one for one in archive.infolist() if one.filename in ("styles.xml", CONTENT_PART)):
        limits.check(name, part.file_size, limits.MAX_WORKBOOK_PART_BYTES, "bytes of XML in an .ods workbook")
        documents.append(fromstring(archive.read(part)))
    styles = [style for document in documents for style in document.iter(f"{_STYLE}style")]
    cell_styles = _cell_styles(
        styles, [one for document in documents for one in document.iter(f"{_NUMBER}number-style")]
    )
    hidden = _styles_with(styles, "table-properties", f"{_TABLE}display", "true")
    return [
        StoredSheet(
            table.get(f"{_TABLE}name", ""),
            table.get(f"{_TABLE}style-name") not in hidden,
            partial(_read, table, cell_styles, name),
        )
        for document in documents
        for table in document.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    ]


def _cell_styles(styles: list[Element], number_formats: list[Element]) -> _Styles:
    # LibreOffice states a line's style for a whole cell, but only its type for a part of one.
    lines = (f"{_STYLE}text-line-through-{what}" for what in ("style", "type"))
    struck = {name for line in lines for name in _styles_with(styles, "text-properties", line, "none")}
    factor = f"{_NUMBER}number[@{_NUMBER}display-factor]"
    scaling = {one.get(f"{_STYLE}name") for one in number_formats if one.find(factor) is not None}
    found = _Styles(struck, set(), set())
    for style in styles:
        if any(rule.get(f"{_STYLE}apply-style-name") in struck for rule in style.iterfind(f"{_STYLE}map")):
            found.struck_by_rule.add(style.get(f"{_STYLE}name", ""))
        if style.get(f"{_STYLE}data-style-name") in scaling:
            found.scaling.add(style.get(f"{_STYLE}name", ""))
    return found


def _styles_with(styles: list[Element], group: str, attribute: str, usual: str) -> set[str]:
    """The names of the styles that give an attribute another value than the usual, themselves or by their parent."""
    own = {}
    for style in styles:
        properties = style.find(f"{_STYLE}{group}")
        own[style.get(f"{_STYLE}name", "")] = None if properties is None else properties.get(attribute)
    parents = {style.get(f"{_STYLE}name", ""): style.get(f"{_STYLE}parent-style-name", "") for style in styles}
    return {name for name, value in own.items() if (value or own.get(parents[name]) or usual) != usual}


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _default_styles(table: Element) -> dict[int, str]:
    """By column, the style of a cell that names none."""
    found: list[str] = []
    for column in table.iter(f"{_TABLE}table-column"):
        room = max(0, limits.MAX_COLUMNS - len(found))
        found += [column.get(f"{_TABLE}default-cell-style-name", "")] * min(_count(column, "columns-repeated"), room)
    return dict(enumerate(found))


def _read(table: Element, styles: _Styles, name: str) -> StoredCells:
    rows, merges, number, defaults = [], [], 1, _default_styles(table)
    hidden, strikes_by_rule = list[int](), False
    for row in table.iter(f"{_TABLE}table-row"):
        cells: dict[int, Cell] = {}
        for at, cell in _filled(row, name):
            style = cell.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name") or defaults.get(at)
            runs = (span.get(f"{_TEXT}style-name") for span in cell.iterfind(f"{_TEXT}p/{_TEXT}span"))
            value, number_format = _stored(cell, scaled=style in styles.scaling)
            cells[at] = seen_value(value, number_format, struck=not styles.struck.isdisjoint({style, *runs}))
            strikes_by_rule = strikes_by_rule or style in styles.struck_by_rule
            down, right = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
            if down or right:
                merges.append(Merge(number, at, number + down, at + right))
        repeats = _count(row, "rows-repeated")
        if cells:
            limits.check(name, number + repeats - 1, limits.MAX_ROWS, "rows")
            rows.append((range(number, number + repeats), cells))
            if row.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                hidden += range(number, number + repeats)
        number += repeats
    repeated = ((number, cells) for numbers, cells in rows for number in numbers)
    return StoredCells(repeated, merges, hidden, strikes_by_rule)


def _filled(row: Element, name: str) -> Iterator[tuple[int, Element]]:
    """A row's cells by column. Equal neighbours are stored once, with a count."""
    at = 0
    for cell in row:
        repeats = _count(cell, "columns-repeated")
        holds = len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula")
        if holds and cell.tag == f"{_TABLE}table-cell":
            limits.check(name, at + repeats, limits.MAX_COLUMNS, "columns")
            yield from ((place, cell) for place in range(at, at + repeats))
        at += repeats


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    return (element.text or "") + "".join(_text(inner) + (inner.tail or "") for inner in element)


def _stored(cell: Element, *, scaled: bool) -> tuple[object, str]:
    """A cell's value, and the Excel number format that would show it alike."""
    paragraphs = cell.findall(f"{_TEXT}p")
    shown, kind = "\n".join(map(_text, paragraphs)), cell.get(f"{_OFFICE}value-type")
    if cell.get(_LIBREOFFICE_TYPE) == "error":
        return UnusableCell(shown, "expected a value, not a spreadsheet's error"), ""
    formula = cell.get(f"{_TABLE}formula")
    if formula and not paragraphs and cell.get(f"{_OFFICE}value", "0") == "0" and kind in (None, "float", "currency"):
        return uncalculated(formula.removeprefix("of:")), ""
    if kind == "date":
        return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"]), ""
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true", ""
    if kind not in ("float", "currency", "percentage"):
        return shown or cell.get(f"{_OFFICE}string-value"), ""
    number = float(cell.attrib[f"{_OFFICE}value"])
    if kind != "percentage" and (parts := _SHOWN_NUMBER.fullmatch(shown.strip())):
        return number, f'"{parts["before"]}"0{"," * scaled}"{parts["after"]}"'
    return number, "0%" if kind == "percentage" else "0" * len(shown) if re.fullmatch(r"0\d+", shown) else ""
