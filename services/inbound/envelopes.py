"""Messages as producers send them: bare JSON, behind a Schema Registry prefix, or inside a CloudEvent."""

import re
from base64 import b64decode
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from capwatch.events.codec import Fault, InvalidEvent, fact_types, load_json, printable, shown
from capwatch.services.inbound.received import Received, admit
from capwatch.services.inbound.unstamped import Unstamped

# A zero byte, then the schema's id.
_REGISTRY_PREFIX_BYTES = 5
_ATTRIBUTES = ("id", "type", "time")
_MOST_HEADERS = 50
_VERSIONED_TYPE = re.compile(r"(.+)\.v([1-9][0-9]{0,3})")


class _Unwrapped(NamedTuple):
    """An event's text or fields, and the CloudEvent's `source` if the envelope gave the event its id."""

    event: bytes | dict[str, Any]
    source: str | None = None


def headers_as_text(headers: Sequence[tuple[str, bytes | None]]) -> dict[str, str]:
    """A message's headers, bounded and safe to store.

    CloudEvents' own come first, so that others cannot crowd them out.
    """
    kept = sorted(headers, key=lambda header: not header[0].lower().startswith("ce_"))[:_MOST_HEADERS]
    return {
        printable(name.lower()): printable((value or b"").decode(errors="backslashreplace"), 1_000)
        for name, value in kept
    }


def receive_message(origin: str, value: bytes | None, headers: dict[str, str] | None = None) -> Received:
    """Unwraps and validates a message. It never raises, since one bad message must not hold up those behind it."""
    try:
        event, source = _unwrapped(value, headers or {})
        unstamped = Unstamped.from_headers(headers)
        return Received(origin, value or b"", admit(event), headers=headers, unstamped=unstamped, event_source=source)
    except InvalidEvent as error:
        reason = str(error)
    except Exception as error:
        reason = f"capwatch failed to read it: {error!r}"
    return Received(origin, value or b"", reason=reason, headers=headers)


def _refuse(cause: str, *field: str) -> InvalidEvent:
    return InvalidEvent(Fault(field, cause))


def _unwrapped(value: bytes | None, headers: Mapping[str, str]) -> _Unwrapped:
    if not value:
        raise _refuse("the message's value is null" if value is None else "the message is empty")
    if value[0] == 0 and len(value) > _REGISTRY_PREFIX_BYTES:
        value = value[_REGISTRY_PREFIX_BYTES:]
    if "ce_specversion" in headers and not headers.get("content-type", "").startswith("application/cloudevents"):
        return _merged({name: headers.get(f"ce_{name}") for name in (*_ATTRIBUTES, "source")}, load_json(value))
    if b'"specversion"' in value and isinstance(envelope := load_json(value), dict) and "specversion" in envelope:
        return _merged(envelope, _data_of(envelope))
    return _Unwrapped(value)


def _data_of(envelope: dict[str, Any]) -> object:
    if "data_base64" not in envelope:
        data = envelope.get("data")
        return load_json(data) if isinstance(data, str) else data
    try:
        decoded = b64decode(envelope["data_base64"], validate=True)
    except (TypeError, ValueError):
        raise _refuse("expected base64", "data_base64") from None
    return load_json(decoded)


def _merged(attributes: Mapping[str, Any], data: object) -> _Unwrapped:
    """A CloudEvent's data, with the envelope's id, type and time where it states none."""
    if not isinstance(data, dict):
        raise _refuse(f"expected the CloudEvent's data to be a JSON object, got {shown(data)}", "data")
    given = {name: attributes[name] for name in _ATTRIBUTES if attributes.get(name) is not None}
    if isinstance(name := given.get("type"), str) and "type" not in data:
        given |= _type_and_version(name)
    source, fields = attributes.get("source"), given | data
    return _Unwrapped(fields, source if isinstance(source, str) and fields.get("id") == given.get("id") else None)


def _type_and_version(name: str) -> dict[str, str | int]:
    """The event type and version that a CloudEvent's type names.

    A CloudEvent's type may follow a domain and end in a version, as com.example.offer.submitted.v1 does.
    """
    versioned = _VERSIONED_TYPE.fullmatch(name)
    stem = versioned[1] if versioned else name
    known = max((known for known in fact_types() if f".{stem}".endswith(f".{known}")), key=len, default=name)
    return {"type": known, "version": int(versioned[2])} if versioned else {"type": known}
