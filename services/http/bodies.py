"""Request bodies, read only once the caller is known, and with their numbers exact."""

from codecs import BOM_UTF8
from io import BytesIO
from typing import Annotated, Any

from fastapi import Depends, Request

from capwatch.events.codec import load_json
from capwatch.events.values import MAX_EVENT_BYTES
from capwatch.services.common.errors import UserError
from capwatch.services.http.guard import Calling
from capwatch.services.http.problems import Problem
from capwatch.services.inbound.received import Received, receive
from capwatch.services.tables.json_events import json_events

MAX_BATCH_BYTES = 32_000_000
JSON_LINES = "application/x-ndjson"


async def _read(request: Request, most: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most:
            raise Problem(413, f"the body is over the limit of {most:,} bytes")
    return bytes(body)


async def _batch(request: Request, _: Calling) -> bytes:
    return await _read(request, MAX_BATCH_BYTES)


async def _object(request: Request, _: Calling) -> dict[str, Any]:
    fields = load_json(await _read(request, MAX_EVENT_BYTES))
    if not isinstance(fields, dict):
        raise UserError("the body must be a JSON object")
    return fields


Batch = Annotated[bytes, Depends(_batch)]
JsonObject = Annotated[dict[str, Any], Depends(_object)]


def events_in(body: bytes, content_type: str) -> list[Received]:
    """The events in a body: one JSON object, an array of them, or JSON Lines."""
    if not body.strip():
        raise UserError("the body is empty")
    in_lines = content_type.partition(";")[0].strip().lower() in (JSON_LINES, "application/jsonl")
    if in_lines or body.removeprefix(BOM_UTF8).lstrip().startswith(b"["):
        return list(json_events(BytesIO(body), "body"))
    return [receive("body", body)]
