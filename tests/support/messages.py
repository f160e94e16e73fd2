"""The forms that a good event may come in, and messages that are no events. Each is a value and its headers."""

import json
from base64 import b64encode

from capwatch.services.inbound.envelopes import headers_as_text, receive_message
from support.market import offer, stamped

GOOD = stamped([offer("2025-07", "900001", (100, 0), id="good")])[0]


def encoded(fields):
    return json.dumps(fields).encode()


def received(value, headers):
    return receive_message("test", value, headers and headers_as_text(headers))


def _data(event):
    return {name: value for name, value in event.items() if name not in ("id", "type", "time")}


def _envelope(event):
    return {"specversion": "1.0", "source": "/market"} | {name: event[name] for name in ("id", "type", "time")}


def _headers(event):
    return [(f"ce_{name}", value.encode()) for name, value in _envelope(event).items()]


WRAPPINGS = {
    "bare": lambda event: (encoded(event), None),
    "odd headers": lambda event: (encoded(event), [("trace", b"\xff\x00"), ("empty", None)]),
    "byte-order mark": lambda event: (b"\xef\xbb\xbf" + encoded(event), None),
    "Schema Registry": lambda event: (b"\x00\x00\x00\x01\x7b" + encoded(event), None),
    "structured": lambda event: (
        encoded(_envelope(event) | {"data": _data(event)}),
        [("content-type", b"application/cloudevents+json")],
    ),
    "structured, whole event": lambda event: (encoded(_envelope(event) | {"id": "other", "data": event}), None),
    "structured, base64": lambda event: (
        encoded(_envelope(event) | {"data_base64": b64encode(encoded(_data(event))).decode()}),
        None,
    ),
    "binary": lambda event: (encoded(_data(event)), [*_headers(event), ("content-type", b"application/json")]),
    "binary, with a domain": lambda event: (
        encoded(_data(event)),
        _headers(event | {"type": f"com.example.{event['type']}"}),
    ),
}

# With part of the reason that each must be refused for.
BAD = {
    "null": (None, None, "value is null"),
    "empty": (b"", None, "is empty"),
    "broken JSON": (encoded(GOOD)[:-5], None, "not JSON"),
    "broken UTF-8": (encoded(GOOD).replace(b"good", b"\xff\xfe"), None, "not UTF-8"),
    "a list": (b"[]", None, "expected a JSON object"),
    "Avro": (b"\x00\x00\x00\x00\x07\x02\x10\x00", None, "not JSON"),
    "NUL": (encoded(GOOD | {"ptid": "9\x001"}), None, "ptid: "),
    "NUL in a name": (encoded(GOOD | {"a\x00": 1}), None, "unknown field"),
    "lone surrogate": (encoded(GOOD | {"ptid": "9\ud8001"}), None, "ptid: "),
    "lone surrogate in a type": (encoded(GOOD | {"type": "\udc00"}), None, "unknown event type"),
    "unknown type": (encoded(GOOD | {"type": "offer.submited"}), None, "did you mean 'offer.submitted'"),
    "one of our decisions": (encoded(GOOD | {"type": "notice.sent"}), None, "unknown event type"),
    "newer version": (encoded(GOOD | {"version": 99}), None, "newer than this release"),
    "CloudEvent without data": (encoded(_envelope(GOOD)), None, "data: "),
    "CloudEvent with bad base64": (encoded(_envelope(GOOD) | {"data_base64": "?"}), None, "expected base64"),
    "CloudEvent without an id": (
        encoded(_data(GOOD)),
        [header for header in _headers(GOOD) if header[0] != "ce_id"],
        "id: required",
    ),
    "too large": (encoded(GOOD | {"party": "x" * 1_000_000}), [("a\x00", b"\x00")], "over the limit of 1,000,000"),
    "too deep": (b"[" * 50_000, None, "more than 8 levels"),
    "too many points": (encoded(GOOD | {"points": [{"mw": 1, "price": 1}] * 1_001}), None, "limit of 1,000"),
    "too many months": (
        encoded(
            {"id": "long", "type": "delivery.failed", "time": GOOD["time"], "ptid": "1", "mw": 1}
            | {"start": "2025-01-01T00:00:00Z", "end": "2046-01-01T00:00:00Z"}
        ),
        None,
        "240 months",
    ),
}
