"""A notice as a PDF. It is typeset from the stored text, so it says exactly what was notified, by any release."""

import re
from collections.abc import Iterator

from reportlab.platypus import Flowable

from capwatch.projections.notices.layout import read_letter
from capwatch.services.output import pdf


def notice_pdf(notice_id: str, text: str) -> bytes:
    """The letter with this `id` and `text`, fit to send."""
    return pdf.document(read_letter(text).title, _content(text), footer=f"Notice {notice_id}")


def notice_file_name(notice_id: str) -> str:
    """A name that is safe in a folder and in a header."""
    return re.sub(r"[^A-Za-z0-9]+", "-", notice_id).strip("-") + ".pdf"


def _content(text: str) -> Iterator[Flowable]:
    letter = read_letter(text)
    yield pdf.note("MARKET MONITOR · NEW YORK INSTALLED CAPACITY MARKET")
    yield pdf.title(letter.title)
    yield pdf.fields(letter.head)
    styles = {"heading": pdf.heading, "paragraph": pdf.paragraph, "sum": pdf.callout}
    yield from (styles[part.style](part.text) for part in letter.body)
