"""A saved web page as one sheet: a line for each row of its tables, and for each piece of text outside them."""

import re
from email import message_from_bytes, policy
from html.parser import HTMLParser
from typing import IO

from capwatch.services.tables import limits
from capwatch.services.tables.opening import peek
from capwatch.services.tables.sheets import Cell, Sheet, text_cell

_HTML = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype html|!--|\?xml|html|head|meta|body|table|div)", re.IGNORECASE)
# What a browser writes for "Web page, single file".
_MHTML = re.compile(rb"(From|MIME-Version):.*?Content-Type: *multipart/related", re.IGNORECASE | re.DOTALL)
_BLOCKS = {"tr", "table", "caption", "h1", "h2", "h3", "h4"}
# A menu lists other months and auctions than the page's own.
_UNSEEN = {"script", "style", "select", "title"}


def is_web_page(file: IO[bytes]) -> bool:
    start = peek(file, 2_000)
    return bool(_HTML.match(start) or _MHTML.match(start))


class _Rows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = [[]]
        self._unseen: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _UNSEEN:
            self._unseen = tag
        elif tag in _BLOCKS:
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag == self._unseen:
            self._unseen = None
        elif tag in _BLOCKS:
            self.rows.append([])

    def handle_data(self, data: str) -> None:
        row = self.rows[-1]
        if self._unseen is None and row:
            row[-1] += data
        elif self._unseen is None and data.strip():
            row.append(data)


def web_page_sheet(file: IO[bytes], name: str) -> Sheet:
    """The sheet of a saved page, which must be UTF-8."""
    content = file.read(limits.MAX_WORKBOOK_PART_BYTES + 1)
    limits.check(name, len(content), limits.MAX_WORKBOOK_PART_BYTES, "bytes of a web page")
    if _MHTML.match(content[:2_000]):
        parts = (one for one in message_from_bytes(content, policy=policy.default).walk())
        pages = (one.get_payload(decode=True) for one in parts if one.get_content_type() == "text/html")
        content = b"".join(page for page in pages if isinstance(page, bytes))
    parser = _Rows()
    parser.feed(content.decode("utf-8-sig", "replace"))
    parser.close()
    rows: list[list[Cell]] = [[text_cell(" ".join(text.split())) for text in row] for row in parser.rows]
    lines = list(enumerate(filter(any, rows), 1))
    limits.check(name, max(map(len, rows)), limits.MAX_COLUMNS, "columns")
    return Sheet(name, None, lines.__iter__)
