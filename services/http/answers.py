"""Answers as JSON, and lists a page at a time or as a file."""

import json
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from fastapi import Response

from capwatch.events.decisions import NoticeSent
from capwatch.projections.engine.answers import Answer, as_data
from capwatch.services.close.report import building
from capwatch.services.http.parameters import ListParameters
from capwatch.services.output.tables import MEDIA_TYPES, Row, table_bytes
from capwatch.services.queries.evidence import evidence, evidence_bytes
from capwatch.services.queries.view import View


def as_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), default=as_data).encode()


def answer(value: Row, status: int = 200, *, position: int | None = None) -> Response:
    """An answer as a JSON response.

    `position` is the log position that the answer reflects, for a route whose model is `shapes.positioned`.
    """
    if position is not None:
        value = {**(value.to_data() if isinstance(value, Answer) else value), "position": position}
    return Response(as_json(value), status, media_type="application/json")


def exported(rows: Iterable[Row], name: str, form: str, position: int) -> Response:
    return download(table_bytes(rows, form, title=name), f"{name}.{form}", MEDIA_TYPES[form], position)


def evidence_file(view: View, finding: str) -> Response:
    head, facts = evidence(view, finding)
    headers = {"Content-Disposition": f'attachment; filename="{head["finding"]}.json"'}
    return Response(b"".join(evidence_bytes(head, facts)), headers=headers, media_type="application/json")


def download(content: bytes, name: str, media_type: str, position: int) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Capwatch-Position": str(position)}
    return Response(content, headers=headers, media_type=media_type)


def notice_file(notice: NoticeSent, position: int) -> Response:
    from capwatch.services.output import letter, pdf  # reportlab is slow to import.

    content = letter.notice_pdf(notice.id, notice.text)
    return download(content, letter.notice_file_name(notice.id), pdf.MEDIA_TYPE, position)


def report_download(view: View, month: str, form: building.ReportFormat, *, public: bool) -> Response:
    content = building.report_file(building.report(view, month, public=public), form)
    return download(content, f"report-{month}{'-public' * public}.{form}", building.MEDIA_TYPES[form], view.position)


def page(rows: Iterable[Row], name: str, asked: ListParameters, position: int, **more: Any) -> Response:
    """One page of a list.

    A cursor holds the log position and the rows passed, so that every page is of the same list.
    """
    if asked.format != "json":
        return exported(rows, name, asked.format, position)
    end = asked.passed + asked.limit
    items = list(islice(rows, asked.passed, end + 1))
    return fetched_page(items[: asked.limit], end if len(items) > asked.limit else None, position, **more)


def fetched_page(items: Sequence[Row], next_from: int | None, position: int, **more: Any) -> Response:
    """A page that a query has picked. The next page's request gives `next_from` back as `Listing.passed`."""
    cursor = None if next_from is None else f"{position}-{next_from}"
    return answer({"items": items, "next": cursor, "position": position} | more)
