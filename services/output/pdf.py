"""Pages of headings, paragraphs and tables as a PDF. The same content always gives the same bytes."""

import io
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_CENTER, TA_RIGHT
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Paragraph, Table

from capwatch.services.output.pdf_text import BOLD, REGULAR, load_fonts, markup

MEDIA_TYPE = "application/pdf"
MARGIN = 64
# The width of the text, in points.
WIDTH = LETTER[0] - 2 * MARGIN
INK, GREY, RULE, TINT = map(HexColor, ("#1b2430", "#55606e", "#c9d0d9", "#f1f4f8"))

_BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=9.5, leading=14, textColor=INK, spaceAfter=7)
_TITLE = ParagraphStyle("title", _BODY, fontName=BOLD, fontSize=15, leading=20, spaceAfter=10)
_HEADING = ParagraphStyle("heading", _BODY, fontName=BOLD, fontSize=10.5, spaceBefore=8, spaceAfter=3, keepWithNext=1)
_NOTE = ParagraphStyle("note", _BODY, fontSize=7.5, leading=10.5, textColor=GREY)
_CELL = ParagraphStyle("cell", _BODY, fontSize=8, leading=11, spaceAfter=0)
_CALLOUT = ParagraphStyle(
    "callout",
    _BODY,
    alignment=TA_CENTER,
    backColor=TINT,
    borderPadding=7,
    leftIndent=7,
    rightIndent=7,
    spaceBefore=12,
    spaceAfter=15,
)


def _text(text: str, style: ParagraphStyle) -> Paragraph:
    load_fonts()
    return Paragraph(markup(text), style)


def title(text: str) -> Flowable:
    return _text(text, _TITLE)


def heading(text: str) -> Flowable:
    return _text(text, _HEADING)


def paragraph(text: str) -> Flowable:
    return _text(text, _BODY)


def note(text: str) -> Flowable:
    """Small print."""
    return _text(text, _NOTE)


def callout(text: str) -> Flowable:
    """A line set apart on a tinted band."""
    return _text(text, _CALLOUT)


def fields(pairs: Iterable[tuple[str, str]], label_width: float = 80) -> Flowable:
    """Labels beside their values, as at the head of a letter."""
    label = ParagraphStyle("label", _BODY, textColor=GREY)
    rows = [[_text(name, label), _text(value, _BODY)] for name, value in pairs]
    style: list[Any] = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
    style += [(side, (0, 0), (-1, -1), 1) for side in ("TOPPADDING", "BOTTOMPADDING")]
    return Table(rows, [label_width, WIDTH - label_width], style=style, splitInRow=1, spaceAfter=10)


def table(
    columns: Sequence[str], rows: Iterable[Sequence[str]], widths: Sequence[float] = (), right: Collection[int] = ()
) -> Flowable:
    """A table whose head repeats on each page. `widths` are relative; the columns numbered in `right` hold figures."""
    body = [ParagraphStyle("cell", _CELL, alignment=TA_RIGHT) if n in right else _CELL for n in range(len(columns))]
    head = [ParagraphStyle("head", style, fontName=BOLD) for style in body]
    cells = [list(map(_text, columns, head)), *(list(map(_text, row, body)) for row in rows)]
    shares = widths or [1] * len(columns)
    style: list[Any] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE),
        *((side, (0, 0), (-1, -1), 4) for side in ("LEFTPADDING", "RIGHTPADDING")),
    ]
    in_points = [WIDTH * share / sum(shares) for share in shares]
    return Table(cells, in_points, style=style, repeatRows=1, splitInRow=1, spaceAfter=10)


def document(name: str, content: Iterable[Flowable], footer: str = "") -> bytes:
    """The PDF, on US Letter pages. `content` may hold any reportlab flowable, such as a drawing."""

    def foot(canvas: Canvas, _: BaseDocTemplate) -> None:
        line = _text(footer, _NOTE)
        line.drawOn(canvas, MARGIN, 48 - line.wrapOn(canvas, WIDTH - 50, 30)[1])
        canvas.setFont(REGULAR, _NOTE.fontSize)
        canvas.setFillColor(GREY)
        canvas.drawRightString(MARGIN + WIDTH, 40.5, f"Page {canvas.getPageNumber()}")

    load_fonts()
    file = io.BytesIO()
    frame = Frame(MARGIN, MARGIN, WIDTH, LETTER[1] - 2 * MARGIN, 0, 0, 0, 0)
    about: dict[str, Any] = {"title": name, "author": "The market monitor", "subject": "", "creator": "capwatch"}
    pages = [PageTemplate(frames=[frame], onPage=foot)]
    BaseDocTemplate(file, pagesize=LETTER, pageTemplates=pages, invariant=1, lang="en-US", **about).build(list(content))
    return file.getvalue()
