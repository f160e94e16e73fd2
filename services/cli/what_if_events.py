"""Events that are only supposed, from a file or an option. They need no id or time."""

from collections.abc import Iterator
from typing import Any

from capwatch.events.codec import InvalidEvent, load_json
from capwatch.services.cli.file_options import read_options
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import receive
from capwatch.services.queries.what_if import stamp
from capwatch.services.tables.reading import read_events


def parsed(text: str, where: str) -> Any:
    try:
        return load_json(text)
    except InvalidEvent as error:
        raise UserError(f"{where}: {error}") from None


def facts_in(file: str, **defaults: str) -> Iterator[dict[str, Any]]:
    """Each event's fields. Every bad row is reported in one go."""
    refusals = []
    for one in read_events(file, options=read_options()):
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
