"""Events that are only supposed, read from a file. They need no id or time."""

from collections.abc import Iterable, Iterator
from typing import Any

from capwatch.events.codec import InvalidEvent, load_json
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import Received, receive
from capwatch.services.queries.what_if import stamp


def fields_of(read: Iterable[Received], **defaults: str) -> Iterator[dict[str, Any]]:
    """Each event's fields, with `defaults` for those that it leaves out. Every bad row is reported in one go."""
    refusals = []
    for one in read:
        if one.fact is not None:
            provisional = {name for name in ("id", "time") if getattr(one.unstamped, name, False)}
            yield one.fact.model_dump(mode="json", exclude=provisional, exclude_none=True)
            continue
        try:
            fields = None if one.details else defaults | load_json(one.raw)
        except (InvalidEvent, TypeError):
            fields = None
        again = receive(one.origin, one.raw, stamp(0) | fields) if fields else one
        if fields and again.fact:
            yield fields
        else:
            refusals.append(f"{one.origin}: {again.reason}")
    if refusals:
        raise UserError("\n".join(refusals))
