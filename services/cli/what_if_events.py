"""Events that are only supposed, from a file or an option. They need no id or time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from capwatch.events.codec import InvalidEvent, load_json
from capwatch.services.cli.file_options import read_options
from capwatch.services.common.errors import UserError
from capwatch.services.queries.supposed_events import fields_of
from capwatch.services.tables.reading import read_events


def parsed(text: str, where: str) -> Any:
    try:
        return load_json(text)
    except InvalidEvent as error:
        raise UserError(f"{where}: {error}") from None


def facts_in(file: str, **defaults: str) -> Iterator[dict[str, Any]]:
    return fields_of(read_events(file, options=replace(read_options(), supposed=True)), **defaults)
