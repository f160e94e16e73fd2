"""Answers as JSON, and lists a page at a time or as a file."""

import json
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from fastapi import Response

from capwatch.services.http.parameters import Listing
from capwatch.services.output.tables import MEDIA_TYPES, table_bytes
from capwatch.services.queries.evidence import evidence, evidence_bytes
from capwatch.services.queries.view import View


def as_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def answer(value: Mapping[str, Any], status: int = 200) -> Response:
    return Response(as_json(value), status, media_type="application/json")


def exported(rows: Iterable[Mapping[str, Any]], name: str, form: str, position: int) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{form}"', "Capwatch-Position": str(position)}
    return Response(table_bytes(rows, form, title=name), headers=headers, media_type=MEDIA_TYPES[form])


def evidence_file(view: View, finding: str) -> Response:
    head, facts = evidence(view, finding)
    headers = {"Content-Disposition": f'attachment; filename="{head["finding"]}.json"'}
    return Response(b"".join(evidence_bytes(head, facts)), headers=headers, media_type="application/json")


def page(rows: Iterable[Mapping[str, Any]], name: str, asked: Listing, position: int, **more: Any) -> Response:
    """A cursor holds the log position and the rows passed, so that every page is of the same list."""
    if asked.format != "json":
        return exported(rows, name, asked.format, position)
    end = asked.passed + asked.limit
    items = list(islice(rows, asked.passed, end + 1))
    cursor = f"{position}-{end}" if len(items) > asked.limit else None
    return answer({"items": items[: asked.limit], "next": cursor, "position": position} | more)
