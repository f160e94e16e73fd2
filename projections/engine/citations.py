"""Finds and replaces an event's id in stored explanations, without unpacking them into objects."""

import re
from collections.abc import Mapping

import orjson

# For each event that was stated again with nothing changed that a rule reads: its id, and that of the new event.
Restated = Mapping[str, str]


def _escaped(id_: str) -> bytes:
    return orjson.dumps(id_)[1:-1]


def mentions(text: bytes, restated: Restated) -> bool:
    """Whether JSON text holds one of the old ids as a whole word."""
    present = (id_ for id_ in map(_escaped, restated) if id_ in text)
    return any(re.search(rb"%b(?![0-9A-Za-z])" % re.escape(id_), text) for id_ in present)


def recited(text: bytes, restated: Restated) -> bytes | None:
    """The JSON text with its traces citing the new events. None if it also holds an old id somewhere else."""
    if not mentions(text, restated):
        return text
    inputs = {old: b'{"event":"%b","type":' % _escaped(old) for old in restated}
    rest = text
    for old, cited in inputs.items():
        rest, text = rest.replace(cited, b""), text.replace(cited, b'{"event":"%b","type":' % _escaped(restated[old]))
    return None if mentions(rest, restated) else text
